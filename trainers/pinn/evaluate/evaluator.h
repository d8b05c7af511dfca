// A program on a set of points: the interface of the two back ends.
//
// Points come in whole blocks of kBlock. Outputs, and the rows of the Jacobian, are ordered [block][output][lane].
// x is the flat vector of the ansatz.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/models/network.h>
#include <ansatz/trainers/pinn/evaluate/model.h>

#include <functional>
#include <memory>
#include <vector>

namespace ansatz::detail {

class Evaluator {
 public:
  virtual ~Evaluator() = default;

  /// Takes the results of the program's `point_values`.
  virtual void load(const Columns& point_values, std::int64_t blocks) = 0;

  virtual void values(const at::Tensor& x, const at::Tensor& outputs) = 0;
  /// Returns the loss, and adds its gradient.
  virtual double add_gradient(const at::Tensor& x, const at::Tensor& gradient) = 0;
  virtual void add_pullback(const at::Tensor& x, const at::Tensor& seeds, const at::Tensor& gradient) = 0;
  /// Writes the rows of the blocks from `first` on: as many as fill `transposed` [parameter, row] and `outputs`.
  virtual void jacobian(const at::Tensor& x, std::int64_t first, const at::Tensor& transposed,
                        const at::Tensor& outputs) = 0;
};

// The program must outlive the evaluator.

/// For float64 on the CPU. Tensors are contiguous, and each row of `transposed` starts on 64 bytes.
std::unique_ptr<Evaluator> make_fused_evaluator(const Program& program, const Networks& networks);

std::unique_ptr<Evaluator> make_tensor_evaluator(const Program& program, const Networks& networks,
                                                 const at::TensorOptions& options);

using EvaluatorFactory = std::function<std::unique_ptr<Evaluator>(const Program&)>;

/// What those two return for a program with nonlocal terms. `make` is called at once, for each of its parts.
std::unique_ptr<Evaluator> make_nonlocal_evaluator(const Program& program, const EvaluatorFactory& make,
                                                   const at::TensorOptions& options);

}  // namespace ansatz::detail
