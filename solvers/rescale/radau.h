// Radau IIA of order 5 for y' = f(y), after Hairer and Wanner (1996), section IV.8. The three stages are solved by a
// simplified Newton method, which splits into one real and one complex system. Like any Runge-Kutta method it keeps
// linear invariants, and so does each Newton step if the Jacobian does.
#pragma once

#include <ansatz/solvers/linalg/lu.h>

#include <functional>

namespace ansatz::detail {

struct OdeSystem {
  std::function<Eigen::VectorXd(const Eigen::VectorXd&)> rate;
  /// Central differences if there is none.
  std::function<Dense<double>(const Eigen::VectorXd&)> jacobian{};
  /// The size against which each component's error counts; by default its own, or 1 if that is more.
  std::function<Eigen::VectorXd(const Eigen::VectorXd&)> sizes{};
};

/// d f / d y by central differences, with steps in proportion to `sizes`.
Dense<double> difference_jacobian(const std::function<Eigen::VectorXd(const Eigen::VectorXd&)>& f, Eigen::VectorXd y,
                                  const Eigen::VectorXd& sizes);

class Radau {
 public:
  Radau(OdeSystem system, Eigen::VectorXd y, double tolerance);

  /// One step, not beyond `limit`. False if no step of any length works.
  bool step(double limit);
  /// Throws Error where `step` fails.
  void advance(double until);

  [[nodiscard]] double time() const { return time_; }
  [[nodiscard]] const Eigen::VectorXd& state() const { return y_; }

 private:
  using Stages = Eigen::Matrix<double, Eigen::Dynamic, 3>;

  void factor(double h);
  [[nodiscard]] Stages predict(double h) const;
  /// Returns the number of iterations, or 0 if they do not converge.
  int solve_stages(double h, const Eigen::VectorXd& weights, Stages& z);

  OdeSystem system_;
  Eigen::VectorXd y_;
  double tolerance_;
  double time_ = 0;
  double h_ = 1e-6;
  Dense<double> jacobian_;
  bool jacobian_is_fresh_ = false;
  double factored_h_ = 0;
  DenseLu<double> real_;
  DenseLu<Complex> complex_;
  Stages last_stages_;
  double last_h_ = 0;
};

}  // namespace ansatz::detail
