#pragma once

#include <ansatz/models/kan/edit/plain_kan.h>
#include <ansatz/trainers/optim/subspace.h>
#include <ansatz/trainers/optimizer.h>

#include <cstdint>
#include <string>
#include <vector>

namespace ansatz::detail {

/// One of a task's KANs.
struct NamedKan {
  std::string name;
  PlainKan kan;
  /// Its inputs at some of the training points.
  Columns samples;
  /// Of its first parameter.
  std::int64_t offset = 0;
};

/// What `train` needs of a task.
class Trainable {
 public:
  virtual ~Trainable() = default;

  /// Where training starts.
  [[nodiscard]] virtual at::Tensor point() const = 0;
  virtual Objective& objective() = 0;
  virtual double training_loss(const at::Tensor& x) = 0;
  /// The loss on points that are never trained on.
  virtual double fresh_loss(const at::Tensor& x) = 0;
  /// Whether the loss is a sum of squares, rather than an energy whose least value is unknown.
  [[nodiscard]] virtual bool tends_to_zero() const = 0;
  [[nodiscard]] virtual bool suits_gauss_newton() const { return tends_to_zero(); }

  /// Draws new points, after which both losses are new functions.
  virtual void resample(const at::Tensor& /*x*/) {}
  /// Narrows the objective to this step's batch, until the next call of `training_loss`.
  virtual void select_batch(std::int64_t /*size*/, std::int64_t /*step*/) {}

  /// The parameters that move while these names are held; or nothing, if all do, in their own units.
  virtual std::optional<Subspace> subspace(const std::vector<std::string>& /*hold*/) { return std::nullopt; }

  // These two change the model's structure, and return the point of the new objective.

  /// Keeps the function at x; but an untrained model starts again on the new grid.
  virtual at::Tensor regrid(const at::Tensor& x, const RegridOptions& options, bool first_stage) = 0;
  virtual at::Tensor adopt(const NamedTensors& snapshot) = 0;
  /// The whole model at x, structure included.
  [[nodiscard]] virtual NamedTensors snapshot(const at::Tensor& x) const = 0;

  // For edits, which work at `point`.

  [[nodiscard]] virtual std::vector<NamedKan> kans() const { return {}; }
  /// `index` is a position among those.
  virtual void replace_kan(std::size_t /*index*/, const PlainKan& /*kan*/) {}
  /// Holds what has been learned, and starts a correction at this multiple of the residual's frequency.
  virtual void correct(double /*frequency*/) {}

  /// Quantities for the history, such as learned parameters.
  [[nodiscard]] virtual std::vector<std::string> watched_names() const { return {}; }
  [[nodiscard]] virtual std::vector<double> watched(const at::Tensor& /*x*/) const { return {}; }

  /// What a resumed run needs beside the model.
  [[nodiscard]] virtual NamedTensors state() const { return {}; }
  virtual void restore(const NamedTensors& /*state*/) {}
};

}  // namespace ansatz::detail
