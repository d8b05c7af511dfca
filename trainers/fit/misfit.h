// A network's misfit on some rows of data: the interface of the two back ends.
//
// Its residuals are ordered [block][target][lane], with zeros in the last block's spare lanes, and are scaled so that
// their squares add up to the mean squared error or the mean cross-entropy.
#pragma once

#include <ansatz/trainers/fit/encoded_data.h>
#include <ansatz/trainers/loop/live_network.h>
#include <ansatz/trainers/optim/block_objective.h>

#include <memory>

namespace ansatz::detail {

class Misfit : public virtual BlockResiduals {
 public:
  /// From now on uses `count` rows from `first` on, in the order that `reorder` last gave.
  virtual void select(std::int64_t first, std::int64_t count) = 0;
  virtual void reorder(const Rows& order) = 0;
  /// As LeastSquares::add_normal_equations.
  virtual bool add_normal_equations(const at::Tensor& /*x*/, const at::Tensor& /*normal*/) { return false; }
};

// The data must outlive the misfit, which starts with all its rows selected. It must be made again after a regrid.

std::unique_ptr<Misfit> make_fused_misfit(const LiveNetwork& network, const EncodedData& data, const Rows& rows);

/// Runs the module's own forward and autograd, and so the spline operator, on any device.
std::unique_ptr<Misfit> make_tensor_misfit(const LiveNetwork& network, const EncodedData& data, const Rows& rows,
                                           const at::TensorOptions& options);

/// [row, column]
at::Tensor gather_rows(const Columns& columns, const Rows& rows);

}  // namespace ansatz::detail
