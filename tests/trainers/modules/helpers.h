#pragma once

#include <ansatz/models/kan.h>

#include <ATen/ATen.h>
#include <support/seeded.h>
#include <torch/serialize.h>

#include <filesystem>
#include <sstream>

namespace ansatz::testing {

inline double gap(const at::Tensor& a, const at::Tensor& b) {
  return (a.to(at::kDouble) - b.to(at::kDouble)).abs().max().item<double>();
}

inline at::Tensor points(int rows, int columns = 2) { return 2 * at::rand({rows, columns}, at::kDouble) - 1; }

inline at::Tensor weights_of(const torch::nn::Module& module) {
  std::vector<at::Tensor> pieces = module.parameters();
  for (at::Tensor& piece : pieces) piece = piece.detach().flatten();
  return at::cat(pieces);
}

template <class Saved>
std::string bytes_of(const Saved& saved) {
  std::ostringstream stream;
  torch::save(saved, stream);
  return stream.str();
}

template <class Loaded>
bool load_bytes(Loaded& loaded, const std::string& bytes) {
  torch::load(loaded, bytes.data(), bytes.size());
  return true;
}

inline std::filesystem::path fixture(const std::string& name) {
  return std::filesystem::path(ANSATZ_SOURCE_DIR) / "tests/fixtures" / name;
}

inline Kan small_kan() { return Kan(KanOptions{.shape = {2, 3, 1}}); }

}  // namespace ansatz::testing
