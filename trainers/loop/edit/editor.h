// What edits are made of: change a KAN, train a little, judge, and go back if need be.
#pragma once

#include <ansatz/trainers/loop/edit/edit.h>
#include <ansatz/trainers/loop/trainable.h>

#include <exception>

namespace ansatz::detail {

/// Thrown through an edit when the run is to stop.
class EditInterrupted : public std::exception {};

/// Works on one KAN of a trainable, whose point is always the present state.
class Editor {
 public:
  struct State {
    NamedTensors model;
    /// On fresh points; infinite in place of NaN.
    double loss;
  };

  Editor(Trainable& trainable, std::size_t index, const std::function<bool(double)>& go_on)
      : trainable_(trainable), index_(index), go_on_(go_on) {}

  [[nodiscard]] Trainable& trainable() const { return trainable_; }
  [[nodiscard]] NamedKan network() const { return std::move(trainable_.kans()[index_]); }
  /// A layer without splines is given the least grid.
  void replace(PlainKan kan);
  void move_to(const at::Tensor& x);

  [[nodiscard]] State state() const;
  void restore(const State& state) { trainable_.adopt(state.model); }

  /// Spreads the knots over the activations, where they are finite.
  void follow_activations();
  /// So many steps of Levenberg-Marquardt, or as much work of L-BFGS. Returns the new state.
  State retrain(std::int64_t steps);
  [[nodiscard]] bool uses_gauss_newton() const;

  /// Whether a loss is at most `factor` times another, or no different from it but for rounding.
  [[nodiscard]] bool within(double loss, double factor, double reference) const;
  void report(double loss) const;

 private:
  Trainable& trainable_;
  std::size_t index_;
  const std::function<bool(double)>& go_on_;
};

void sparsify(Editor& editor, const SparsifyEdit& options);
void prune(Editor& editor, const PruneEdit& options);
void snap_edges(Editor& editor, const SymbolicEdit& options);

}  // namespace ansatz::detail
