// A program on a set of points: the interface of the two back ends. x is the flat vector of the ansatz.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/models/network.h>
#include <ansatz/trainers/optim/block_objective.h>
#include <ansatz/trainers/optim/sparse_jacobian.h>
#include <ansatz/trainers/pinn/evaluate/model.h>

#include <functional>
#include <memory>
#include <vector>

namespace ansatz::detail {

class Evaluator : public virtual BlockResiduals {
 public:
  /// Takes the results of the program's `point_values`.
  virtual void load(const Columns& point_values, std::int64_t blocks) = 0;

  /// Appends its rows and residuals, if it can. Every network must be a spline.
  virtual bool append_sparse_rows(const at::Tensor& /*x*/, SparseJacobian& /*jacobian*/) { return false; }
};

// The program must outlive the evaluator.

/// For float64 on the CPU.
std::unique_ptr<Evaluator> make_fused_evaluator(const Program& program, const Networks& networks);

std::unique_ptr<Evaluator> make_tensor_evaluator(const Program& program, const Networks& networks,
                                                 const at::TensorOptions& options);

using EvaluatorFactory = std::function<std::unique_ptr<Evaluator>(const Program&)>;

/// What those two return for a program with nonlocal terms. `make` is called at once, for each of its parts.
std::unique_ptr<Evaluator> make_nonlocal_evaluator(const Program& program, const EvaluatorFactory& make,
                                                   const at::TensorOptions& options);

}  // namespace ansatz::detail
