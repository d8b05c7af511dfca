#pragma once

#include <ATen/ATen.h>
#include <ansatz/core/random.h>
#include <ansatz/models/kan.h>

#include <algorithm>
#include <vector>

namespace ansatz::testing {

inline at::Tensor uniform_tensor(at::IntArrayRef shape, detail::RandomStream& random, double low = -1,
                                 double high = 1) {
  at::Tensor tensor = at::empty(shape, at::kDouble);
  std::generate_n(tensor.data_ptr<double>(), tensor.numel(), [&] { return random.uniform(low, high); });
  return tensor;
}

inline double largest(const at::Tensor& tensor) { return tensor.abs().max().item<double>(); }

/// The parameters and then the buffers, in one vector.
inline at::Tensor state_of(const Kan& kan) {
  std::vector<at::Tensor> tensors = kan->parameters();
  for (const at::Tensor& buffer : kan->buffers()) tensors.push_back(buffer);
  for (at::Tensor& tensor : tensors) tensor = tensor.detach().flatten();
  return at::cat(tensors);
}

}  // namespace ansatz::testing
