#include <ansatz/solvers/rescale/radau.h>

#include <ansatz/core/error.h>

#include <Eigen/LU>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

using Eigen::VectorXd;

// Near the cube root of the rounding error, which balances it against the truncation of a central difference.
constexpr double kDifferenceStep = 1e-5;

// Where Newton's method needs more iterations, or shrinks its corrections less, a shorter step is cheaper.
constexpr int kMostIterations = 8;
constexpr double kSlowestContraction = 0.7;
// Of the tolerance. Any less would be below the rounding of rates that hold a fourth derivative.
constexpr double kNewtonTolerance = 0.03;
// More iterations than these renew the Jacobian; sooner if the next step needs a factorisation anyway.
constexpr int kSlowIterations = 5;
constexpr int kSlowIterationsAtNewLength = 2;
// A factorisation is only Newton's approximation, so it serves for lengths that differ by this share too.
constexpr double kSameLength = 1e-3;
// A polynomial that is continued further than so many of its steps predicts worse than a constant.
constexpr double kFarthestPrediction = 4;

// The next length aims below the tolerance, and stays near enough for the error's estimate to hold.
constexpr double kSafety = 0.8;
constexpr double kLeastGrowth = 0.2;
constexpr double kMostGrowth = 8;
// A new length costs a factorisation, which a large system repays only for a large gain.
constexpr Index kLargeSystem = 400;
constexpr double kWorthwhileGrowth = 1.3;
constexpr double kWorthwhileGrowthIfLarge = 2;
// A step stretches by this factor to reach its limit, and so leaves no sliver.
constexpr double kStretch = 1.0001;
// The search for a step ends after so many attempts, or once this share of the step no longer changes the time.
constexpr int kMostAttempts = 100;
constexpr double kResolvedShare = 0.01;

struct Tableau {
  Eigen::Vector3d nodes;
  /// The inverse of Butcher's matrix is vectors diag(gamma, mu, conj mu) vectors^-1.
  double gamma;
  Complex mu;
  Eigen::Matrix3cd vectors;
  Eigen::Matrix3cd inverse;
  Eigen::Vector3d error;

  Tableau() {
    const double r = std::sqrt(6.0);
    nodes << (4 - r) / 10, (4 + r) / 10, 1;
    error << (-13 - 7 * r) / 3, (-13 + 7 * r) / 3, -1.0 / 3;
    gamma = 3 + std::cbrt(9.0) - std::cbrt(3.0);
    mu = {3 + (std::cbrt(3.0) - std::cbrt(9.0)) / 2, (std::pow(3, 5.0 / 6) + std::pow(3, 7.0 / 6)) / 2};
    // Collocation: the matrix takes the stages' slopes of a polynomial to its values.
    Eigen::Matrix3d slopes;
    Eigen::Matrix3d values;
    for (int k = 0; k < 3; ++k) {
      slopes.col(k) = (k + 1) * nodes.array().pow(k);
      values.col(k) = nodes.array().pow(k + 1);
    }
    const Eigen::Matrix3cd matrix = (slopes * values.inverse()).cast<Complex>();
    const Eigen::Vector3cd eigenvalues(gamma, mu, std::conj(mu));
    for (int k = 0; k < 3; ++k) {
      const Eigen::Matrix3cd shifted = matrix - eigenvalues[k] * Eigen::Matrix3cd::Identity();
      vectors.col(k) << -(shifted.topLeftCorner<2, 2>().inverse() * shifted.topRightCorner<2, 1>()), 1;
    }
    inverse = vectors.inverse();
  }
};

const Tableau& tableau() {
  static const Tableau kTableau;
  return kTableau;
}

template <class Scalar>
DenseLu<Scalar> shifted_lu(const Dense<double>& jacobian, Scalar shift) {
  Dense<Scalar> matrix = -jacobian.cast<Scalar>();
  matrix.diagonal().array() += shift;
  return DenseLu<Scalar>(std::move(matrix));
}

double rms(const VectorXd& v) { return v.norm() / std::sqrt(static_cast<double>(v.size())); }

}  // namespace

Dense<double> difference_jacobian(const std::function<VectorXd(const VectorXd&)>& f, VectorXd y,
                                  const VectorXd& sizes) {
  Dense<double> jacobian;
  for (Index j = 0; j < y.size(); ++j) {
    const double here = y[j];
    const double step = kDifferenceStep * sizes[j];
    y[j] = here + step;
    const VectorXd above = f(y);
    y[j] = here - step;
    if (j == 0) jacobian.resize(above.size(), y.size());
    jacobian.col(j) = (above - f(y)) / (2 * step);
    y[j] = here;
  }
  return jacobian;
}

Radau::Radau(OdeSystem system, VectorXd y, double tolerance)
    : system_(std::move(system)), y_(std::move(y)), tolerance_(tolerance) {
  if (!system_.sizes) system_.sizes = [](const VectorXd& v) -> VectorXd { return v.cwiseAbs().cwiseMax(1.0); };
}

void Radau::factor(double h) {
  if (jacobian_.size() == 0) {
    jacobian_ = system_.jacobian ? system_.jacobian(y_) : difference_jacobian(system_.rate, y_, system_.sizes(y_));
    jacobian_is_fresh_ = true;
  } else if (std::abs(h / factored_h_ - 1) < kSameLength) {
    return;
  }
  factored_h_ = h;
  real_ = shifted_lu(jacobian_, tableau().gamma / h);
  complex_ = shifted_lu(jacobian_, tableau().mu / h);
}

// The last step's collocation polynomial, continued.
Radau::Stages Radau::predict(double h) const {
  if (last_h_ == 0 || h > kFarthestPrediction * last_h_) return Stages::Zero(y_.size(), 3);
  const Eigen::Vector3d& c = tableau().nodes;
  Eigen::Matrix3d weights;
  for (int i = 0; i < 3; ++i) {
    const double s = 1 + c[i] * h / last_h_;
    for (int j = 0; j < 3; ++j) {
      weights(j, i) = s / c[j];
      for (const int k : {(j + 1) % 3, (j + 2) % 3}) weights(j, i) *= (s - c[k]) / (c[j] - c[k]);
    }
  }
  weights.row(2).array() -= 1;
  return last_stages_.lazyProduct(weights);
}

int Radau::solve_stages(double h, const VectorXd& weights, Stages& z) {
  const Tableau& t = tableau();
  double previous = 0;
  Stages f(y_.size(), 3);
  for (int iteration = 1; iteration <= kMostIterations; ++iteration) {
    for (int i = 0; i < 3; ++i) f.col(i) = system_.rate(y_ + z.col(i));
    const auto part = [&](int k, Complex eigenvalue) -> Eigen::VectorXcd {
      return f.lazyProduct(t.inverse.row(k).transpose()) - eigenvalue / h * z.lazyProduct(t.inverse.row(k).transpose());
    };
    const VectorXd real = real_.solve(part(0, t.gamma).real());
    const Eigen::VectorXcd complex = complex_.solve(part(1, t.mu));
    double size = 0;
    for (int i = 0; i < 3; ++i) {
      const VectorXd change = t.vectors(i, 0).real() * real + 2 * (t.vectors(i, 1) * complex).real();
      z.col(i) += change;
      size += rms(change.cwiseProduct(weights)) / 3;
    }
    if (!std::isfinite(size)) return 0;
    const double ratio = iteration == 1 ? 0.5 : size / previous;
    if (size * std::min(ratio / (1 - std::min(ratio, 0.5)), 1.0) < kNewtonTolerance) return iteration;
    // An iteration that stalls within the tolerance has met the rounding of f.
    if (ratio > kSlowestContraction) return size < 1 ? iteration : 0;
    previous = size;
  }
  return 0;
}

bool Radau::step(double limit) {
  const Tableau& t = tableau();
  const VectorXd weights = (tolerance_ * system_.sizes(y_)).cwiseInverse();
  const VectorXd f = system_.rate(y_);
  for (int attempt = 0; attempt < kMostAttempts && time_ + kResolvedShare * h_ > time_; ++attempt) {
    const bool arrives = time_ + kStretch * h_ >= limit;
    const double h = arrives ? limit - time_ : h_;
    factor(h);
    Stages z = predict(h);
    const int iterations = solve_stages(h, weights, z);
    if (iterations == 0) {
      if (jacobian_is_fresh_) h_ = h / 2;
      if (!jacobian_is_fresh_) jacobian_.resize(0, 0);
      continue;
    }
    const VectorXd combined = z * t.error / h;
    VectorXd estimate = real_.solve(f + combined);
    // A second filter keeps a stiff transient from forcing ever shorter steps. It also hides the true error of stiff
    // components, so it serves only once a shorter step has been tried.
    if (attempt > 0 && rms(estimate.cwiseProduct(weights)) > 1)
      estimate = real_.solve(system_.rate(y_ + estimate) + combined);
    const double error = rms(estimate.cwiseProduct(weights));
    const double growth =
        std::isfinite(error) ? std::clamp(kSafety * std::pow(error, -0.25), kLeastGrowth, kMostGrowth) : kLeastGrowth;
    if (!(error <= 1)) {
      h_ = h * growth;
      continue;
    }
    y_ += z.col(2);
    time_ = arrives ? limit : time_ + h;
    last_stages_ = std::move(z);
    last_h_ = h;
    jacobian_is_fresh_ = false;
    const bool grows =
        growth > (y_.size() > kLargeSystem ? kWorthwhileGrowthIfLarge : kWorthwhileGrowth) && h * growth > h_;
    if (grows) h_ = h * growth;
    if (iterations > (grows ? kSlowIterationsAtNewLength : kSlowIterations)) jacobian_.resize(0, 0);
    return true;
  }
  return false;
}

void Radau::advance(double until) {
  while (time_ < until) {
    if (!step(until)) throw Error("the profile's differential equation could not be integrated");
  }
}

}  // namespace ansatz::detail
