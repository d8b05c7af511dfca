// Weighted least squares for the free numbers of a tree: the misfit is mean((w (f(x) - y))^2), minimised by
// Levenberg-Marquardt with derivatives from one reverse sweep.
#pragma once

#include <ansatz/core/least_squares.h>
#include <ansatz/models/symbolic/polish.h>
#include <ansatz/models/symbolic/tree.h>

#include <limits>
#include <span>

namespace ansatz::detail::algebra {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

using Values = std::span<const double>;

/// Rows to fit, with weights under which y has a mean square of about 1.
struct Sample {
  /// At most `most_rows` of the rows that are finite.
  Sample(const FormulaData& data, std::size_t most_rows);

  [[nodiscard]] Sample head(std::size_t count) const;
  [[nodiscard]] std::size_t rows() const { return y.size(); }
  /// For noise of a deviation proportional to hypot(level, floor).
  void weigh(Values level, double floor);

  Columns x;
  Columns log_x;
  std::vector<double> y;
  std::vector<double> weight;
  Domain domain;
};

/// The workspace of one thread. Nodes are named by their position in nodes_of.
class Fitter final : private SmallLeastSquares {
 public:
  /// The sample must outlive the fitter.
  explicit Fitter(const Sample& sample) : sample_(&sample) {}

  /// Returns the misfit, which is infinite unless the tree is finite on every row.
  double fit(Tree& tree, DescentLimits limits);
  /// The same without fitting.
  double misfit(const Tree& tree);
  /// Weighted, as `misfit` or `inspect` has left it.
  [[nodiscard]] Values residual() const { return residual_; }

  /// Returns the misfit, and prepares all that follows.
  double inspect(const Tree& tree);

  /// Of a sum; of a term without its coefficient; of a factor without its power.
  [[nodiscard]] Values values(std::size_t node) const { return {steps_[node].value, rows()}; }
  /// The derivative of the weighted output by a sum, by the logarithm of a term, or by the base of a factor.
  [[nodiscard]] Values sensitivity(std::size_t node) const { return {steps_[node].adjoint, rows()}; }
  /// The nodes whose numbers are free.
  [[nodiscard]] const std::vector<int>& unknowns() const { return unknowns_; }
  [[nodiscard]] Values derivative(std::size_t unknown) const { return {&jacobian_[unknown * rows()], rows()}; }
  /// The standard error of each unknown, for noise of this mean square, or of rounding if that is more.
  std::vector<double> standard_errors(double noise);

  [[nodiscard]] const Sample& sample() const { return *sample_; }
  [[nodiscard]] std::size_t rows() const { return sample_->rows(); }
  /// The arithmetic done so far, in units of about a second.
  [[nodiscard]] double work() const { return operations_ * kWorkOfOperation; }

 private:
  static constexpr double kWorkOfOperation = 0.6e-9;
  /// What starting a loop over the rows costs, in operations.
  static constexpr double kLoopOverhead = 20;

  struct Step {
    const Tree* node = nullptr;
    /// The position after the node's last descendant.
    int end = 0;
    /// Whether a number below the node is free.
    bool live = false;
    const double* value = nullptr;
    double* own = nullptr;
    double* adjoint = nullptr;
    /// Of a term, the product of the factors that fitting does not change.
    double* settled = nullptr;
  };

  NormalEquations& linearize() override;
  double try_step(Values step, double to_beat) override;
  std::optional<double> fit_outer_coefficients(double to_beat);

  void compile(const Tree& tree);
  void append(const Tree& node);
  double forward(bool first);
  void forward_term(int at, bool first);
  void forward_function(int at);
  void backward(bool everywhere);
  void backward_function(int at);
  void form_normal_equations();
  void count_solve();
  void count(double per_row) { operations_ += per_row * static_cast<double>(rows()) + kLoopOverhead; }

  const Sample* sample_;
  std::vector<Step> steps_;
  std::vector<int> unknowns_;
  /// The numbers being fitted, and their values before a trial.
  std::vector<double*> numbers_;
  std::vector<double> before_;
  std::vector<double> storage_;
  std::vector<double> residual_;
  std::vector<double> jacobian_;
  NormalEquations equations_;
  /// Whether the equations are those at the present numbers.
  bool is_linearized_ = false;
  double operations_ = 0;
};

}  // namespace ansatz::detail::algebra
