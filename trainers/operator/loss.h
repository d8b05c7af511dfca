// The loss of an operator is a mean over samples:
//
//   the relative error against the target  +  the sum over the residuals of mean(weight * residual^2).
#pragma once

#include <ansatz/core/random.h>
#include <ansatz/trainers/operator/term_values.h>

#include <deque>

namespace ansatz::detail {

/// For each sample, the mean over the channels. Both are [sample, grid..., channel]. H1 takes central differences on
/// the unit box, which are one-sided at the ends of an axis that has a continuation.
at::Tensor relative_errors(const at::Tensor& predicted, const at::Tensor& targets, DataLoss norm,
                           const std::vector<Continuation>& continuations);

class OperatorLoss {
 public:
  /// For samples on this grid, with the equations at these points. The experiment must outlive the loss.
  OperatorLoss(const OperatorExperiment& experiment, const std::vector<std::int64_t>& grid, GridPoints points);

  /// For each sample.
  [[nodiscard]] at::Tensor of(const OperatorSamples& samples) const;

  /// For each sample: the losses on two random windows, each taken for a whole domain.
  [[nodiscard]] at::Tensor on_sub_domains(const OperatorSamples& samples, RandomStream& random) const;
  /// For each sample: how far the prediction for the central half is from that half of the whole prediction.
  [[nodiscard]] at::Tensor on_super_domain(const OperatorSamples& samples) const;

 private:
  [[nodiscard]] at::Tensor on_window(const OperatorSamples& samples, const at::Tensor& reference, double side,
                                     const std::function<double()>& offset) const;

  const OperatorExperiment& experiment_;
  /// For each term.
  std::deque<TermValues> weighted_residuals_;
};

}  // namespace ansatz::detail
