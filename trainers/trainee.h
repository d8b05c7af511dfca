#pragma once

#include <ansatz/trainers/optimizer.h>

#include <string>
#include <vector>

namespace ansatz::detail {

/// What `train` needs of a task.
class Trainee {
 public:
  virtual ~Trainee() = default;

  [[nodiscard]] virtual at::Tensor initial_point() const = 0;
  virtual Objective& objective() = 0;
  virtual double training_loss(const at::Tensor& x) = 0;
  /// The loss on points that are never trained on.
  virtual double fresh_loss(const at::Tensor& x) = 0;
  /// Draws new points, after which both losses are new functions.
  virtual void resample(const at::Tensor& x) = 0;
  /// Whether the loss is a sum of squares, rather than an energy whose least value is unknown.
  [[nodiscard]] virtual bool tends_to_zero() const = 0;

  /// Quantities for the history, such as learned parameters.
  [[nodiscard]] virtual std::vector<std::string> watched_names() const = 0;
  [[nodiscard]] virtual std::vector<double> watched(const at::Tensor& x) const = 0;

  [[nodiscard]] virtual NamedTensors state() const = 0;
  virtual void restore(const NamedTensors& state) = 0;
};

}  // namespace ansatz::detail
