// The training and validation points of a run, and how they change from one round of training to the next.
//
// Beside an energy, a penalty alone would only approximate a condition. So conditions keep their points, and after each
// round a shift is added to their residuals: the method of multipliers, which meets them exactly in the limit.
#pragma once

#include <ansatz/trainers/pinn/train/experiment.h>

#include <span>
#include <vector>

namespace ansatz::detail {

class Collocation {
 public:
  /// All that a resumed run needs.
  struct State {
    std::int64_t round = 0;
    std::int64_t count = 0;
    double previous_fresh_loss = 0;
    std::vector<TermPoints> training;
  };

  explicit Collocation(const PinnExperiment& experiment);

  [[nodiscard]] const State& state() const { return state_; }
  void restore(State state) { state_ = std::move(state); }

  [[nodiscard]] std::int64_t validation_count() const;
  [[nodiscard]] std::vector<TermPoints> validation() const;

  /// What each network receives at the training points; nothing for an MLP.
  [[nodiscard]] std::vector<Columns> kan_inputs(std::span<const double> x) const { return network_inputs(x, true); }
  [[nodiscard]] std::vector<Columns> network_inputs(std::span<const double> x, bool kans_only) const;

  /// Starts the next round, given the losses at the end of this one. Returns whether `validation` has changed.
  bool advance(std::span<const double> x, double training_loss, double fresh_loss);

  /// Throws InputError if a formula is not finite at one of the points.
  void require_finite_on(const std::vector<TermPoints>& points, std::span<const double> x) const;

 private:
  [[nodiscard]] bool has_multipliers(std::size_t term) const { return energy_ && term > 0; }
  /// Weighted for the first term, and plain for the others.
  [[nodiscard]] Program residuals_of(std::size_t term) const;
  [[nodiscard]] bool overfits(double training_loss, double fresh_loss) const;
  [[nodiscard]] Columns own_columns(std::size_t term, const TermPoints& points) const;
  [[nodiscard]] RandomStream stream(const char* purpose, std::size_t term, std::int64_t index) const;

  const PinnExperiment& experiment_;
  bool energy_;
  State state_;
};

}  // namespace ansatz::detail
