// A tape run in ATen operators: on any device, in either precision, and differentiable by autograd.
#pragma once

#include <ansatz/core/expr/tape.h>

#include <ATen/core/Tensor.h>

#include <functional>
#include <vector>

namespace ansatz::detail {

/// Registers are tensors that broadcast against each other, so constants and uniform values stay scalars.
class TensorTape {
 public:
  /// Returns the call's results, along the first axis; or nothing if it has none.
  using CallHandler = std::function<at::Tensor(int tag, const std::vector<at::Tensor>& arguments)>;

  /// The tape must outlive this.
  TensorTape(const Tape& tape, const at::TensorOptions& options);

  /// Returns the first `count` outputs.
  [[nodiscard]] std::vector<at::Tensor> run(const std::vector<at::Tensor>& inputs, int count,
                                            const CallHandler& handler = {}) const;

 private:
  const Tape* tape_;
  std::vector<at::Tensor> initial_registers_;
};

}  // namespace ansatz::detail
