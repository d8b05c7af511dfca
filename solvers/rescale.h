// Dynamic rescaling. A solution that blows up is followed in units that shrink with it, in a time tau that never ends:
//
//   d values / d tau = g + sum_k rate_k h_k,   with the rates chosen so that  constraints * values  stays as it is.
//
// g is the equation itself, and each h_k generates a symmetry. The units are `scales`: the physical time t, log C_u for
// the factor C_u by which the amplitude has been multiplied, and whatever else the equation needs.
#pragma once

#include <ansatz/data/grid_function.h>

#include <Eigen/Core>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace ansatz::rescale {

class Equation {
 public:
  struct Start {
    Eigen::VectorXd values;
    /// A row for each rate.
    Eigen::MatrixXd constraints;
    /// t, log C_u, and any others.
    Eigen::VectorXd scales;
  };

  virtual ~Equation() = default;

  [[nodiscard]] virtual Start start() const = 0;
  /// The columns g, h_1, h_2, ...
  [[nodiscard]] virtual Eigen::MatrixXd terms(const Eigen::VectorXd& values, const Eigen::VectorXd& scales) const = 0;
  [[nodiscard]] virtual Eigen::VectorXd scale_rates(const Eigen::VectorXd& rates,
                                                    const Eigen::VectorXd& scales) const = 0;

  /// For Method::kExplicit: the longest step for which the classical Runge-Kutta method is stable.
  [[nodiscard]] virtual double stable_step(const Eigen::VectorXd& /*rates*/, const Eigen::VectorXd& /*scales*/) const {
    return 0;
  }
  /// Why the run cannot end in a blowup, once the scales show it; otherwise empty.
  [[nodiscard]] virtual std::string obstacle(const Eigen::VectorXd& /*scales*/) const { return {}; }
  [[nodiscard]] virtual GridFunction profile(const Eigen::VectorXd& /*values*/) const { return {}; }
};

enum class Method : std::uint8_t {
  kImplicit,  ///< Radau IIA of order 5, with adaptive steps.
  kExplicit,
};

struct Options {
  double tau = 1000;
  Method method = Method::kImplicit;
  double tolerance = 1e-10;
  std::int64_t most_steps = 20'000;
  /// Called after each step; false ends the run.
  std::function<bool(double tau)> on_step{};
};

struct Moment {
  double tau = 0;
  Eigen::VectorXd rates;
  Eigen::VectorXd scales;
  Eigen::VectorXd values;
};

struct Summary {
  enum class Status : std::uint8_t { kDone, kObstacle, kStuck, kCancelled };

  Status status = Status::kDone;
  /// Why it did not reach `tau`.
  std::string message;
  std::int64_t steps = 0;
  /// From the start to the end, some 2% apart in tau, with each power of ten from 1 on.
  std::vector<Moment> history;
  /// t, and what remains if the last rates hold; infinite if the amplitude is not growing.
  double blowup_time = 0;
};

/// Throws InputError for wrong options or sizes.
Summary run(const Equation& equation, const Options& options);

/// The rates that keep the constraints.
Eigen::VectorXd rates_for(const Eigen::MatrixXd& constraints, const Eigen::MatrixXd& terms);

}  // namespace ansatz::rescale
