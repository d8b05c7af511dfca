// The profile is not smooth at pi, where the flow converges. With s = sin(x/2) and c = cos(x/2), the coordinate
// eta = -2 log c sends pi to infinity and makes that flow an outflow, on which powers of pi - x are exponentials.
// The unknowns are U = u/s and W = omega/s, which are even; psi = s c P, and D f = c (s f)_x = c^2 f/2 + s^2 f_eta.
#include <ansatz/solvers/blowup_models.h>

#include <ansatz/core/error.h>
#include <ansatz/solvers/linalg/lu.h>
#include <ansatz/solvers/rescale/chebyshev.h>

#include <fmt/format.h>

#include <cmath>
#include <numbers>

namespace ansatz::rescale {
namespace {

// Relative to the data's size. It allows for the rounding of their formula, and of pi.
constexpr double kSymmetryTolerance = 1e-10;
// A smaller slope, relative to the data, is within the error of its difference quotient.
constexpr double kLeastSlope = 1e-9;
// Smooth data have their slope, to this tolerance, over so short a distance too. A fractional power does not.
constexpr double kShortDistance = 1e-7;
constexpr double kSlopeTolerance = 1e-4;
// A slope that has fallen so many times is taken to decay for good.
constexpr double kDecayedSlope = 1e3;
// Below, a dozen nodes cannot hold the profile; above, the dense Jacobian has over 2,000 rows.
constexpr double kCoarsestHouLi = 0.1;
constexpr double kFinestHouLi = 8;

using detail::Dense;
using Eigen::ArrayXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

using std::numbers::pi;

double angle_of(double eta) { return 2 * std::atan(std::sqrt(std::expm1(eta))); }

void require_odd_and_periodic(const std::function<double(double)>& f, const char* name) {
  double size = 0;
  double even_part = 0;
  double jump = 0;
  for (int k = 0; k < 64; ++k) {
    const double x = pi * (k + 0.4) / 64;
    if (!std::isfinite(f(x))) throw InputError(fmt::format("the initial {} is not finite at x = {:.3g}", name, x));
    size = std::max(size, std::abs(f(x)));
    even_part = std::max(even_part, std::abs(f(x) + f(-x)));
    jump = std::max({jump, std::abs(f(x) - f(x + 2 * pi)), std::abs(f(pi))});
  }
  if (even_part > kSymmetryTolerance * size)
    throw InputError(fmt::format("the initial {} is not odd, which the formulation assumes", name));
  if (jump > kSymmetryTolerance * size)
    throw InputError(fmt::format("the initial {} is not periodic on [-pi, pi]", name));
}

double slope_at_origin(const std::function<double(double)>& f) { return (8 * f(1e-4) - f(2e-4)) / 6e-4; }

class HouLiEquation : public Equation {
 public:
  explicit HouLiEquation(const HouLi& model)
      : model_(model),
        n_(std::lround(128 * model.resolution) + 1),
        basis_(static_cast<int>(n_), 0, 26 * std::sqrt(model.resolution)),
        c_((-basis_.nodes() / 2).array().exp()),
        s2_(-(-basis_.nodes()).array().expm1()) {
    const Dense<double>& d = basis_.derivative();
    transport_ = s2_.matrix().asDiagonal() * d;
    transport_.diagonal() += (c_.square() / 2).matrix();
    diffusion_ = c_.square().inverse().matrix().asDiagonal() * (detail::product(d, transport_) + transport_ / 2);
    diffusion_.bottomRows(1).setZero();

    // psi_x = D P - s^2 P/2, and its derivative by eta is -c W. P is bounded at both ends.
    Dense<double> gradient = transport_;
    gradient.diagonal() -= (s2_ / 2).matrix();
    Dense<double> system = detail::product(d, gradient);
    system.bottomRows(1) = d.bottomRows(1);
    // A constant P has psi_xx = -psi, so nothing else is needed to fix it.
    const detail::DenseLu<double> lu(system);
    stream_ = Dense<double>::Zero(n_, n_);
    for (Index j = 0; j + 1 < n_; ++j) stream_.col(j) = lu.solve(-c_[j] * VectorXd::Unit(n_, j));
    strain_ = detail::product(gradient, stream_);
  }

  [[nodiscard]] Start start() const override {
    Start start{VectorXd(2 * n_), MatrixXd::Identity(1, 2 * n_), VectorXd::Zero(2)};
    for (Index i = 0; i < n_; ++i) {
      const double x = angle_of(basis_.nodes()[i]);
      start.values[i] = i == 0 ? 2 * slope_at_origin(model_.u) : model_.u(x) / std::sqrt(s2_[i]);
      start.values[n_ + i] = i == 0 ? 2 * slope_at_origin(model_.omega) : model_.omega(x) / std::sqrt(s2_[i]);
    }
    return start;
  }

  [[nodiscard]] MatrixXd terms(const VectorXd& values, const VectorXd& scales) const override {
    const VectorXd u = values.head(n_);
    const VectorXd w = values.tail(n_);
    const ArrayXd speed = 2 * model_.advection * (stream_ * w).array();
    const ArrayXd du = transport_ * u;
    MatrixXd terms(2 * n_, 2);
    terms.col(0) << 2 * (strain_ * w).array() * u.array() - speed * du,
        2 * u.array() * du / c_ - speed * (transport_ * w).array();
    if (const double viscosity = model_.viscosity * std::exp(scales[1]); viscosity > 0) {
      terms.col(0).head(n_) += viscosity * (diffusion_ * u);
      terms.col(0).tail(n_) += viscosity * (diffusion_ * w);
    }
    terms.col(1) = values;
    return terms;
  }

  [[nodiscard]] VectorXd scale_rates(const VectorXd& rates, const VectorXd& scales) const override {
    return Eigen::Vector2d(std::exp(scales[1]), rates[0]);
  }

  [[nodiscard]] std::string obstacle(const VectorXd& scales) const override {
    if (scales[1] < std::log(kDecayedSlope)) return {};
    return fmt::format(
        "the solution decays: by t = {:.3g}, u_x(0) has fallen a thousandfold; take larger data or less viscosity",
        scales[0]);
  }

  [[nodiscard]] GridFunction profile(const VectorXd& values) const override {
    const ArrayXd t = ArrayXd::LinSpaced(1500, 0, std::acosh(std::exp(basis_.nodes()[n_ - 1] / 2)));
    const VectorXd eta = t.sinh().square().log1p();
    const Dense<double> interpolation = basis_.interpolation(eta);
    const auto field = [&](const char* name, const ArrayXd& factor, const VectorXd& nodal) {
      const ArrayXd sampled = factor * (interpolation * nodal).array();
      return GridFunction::Field{name, {sampled.begin(), sampled.end()}, true};
    };
    const VectorXd x = eta.unaryExpr(&angle_of);
    return {.axes = {{"x", {x.begin(), x.end()}, true, 2 * pi}},
            .fields = {field("u", t.tanh(), values.head(n_)), field("omega", t.tanh(), values.tail(n_)),
                       field("psi", t.tanh() / t.cosh(), stream_ * values.tail(n_))},
            .degree = 7};
  }

 private:
  HouLi model_;
  Index n_;
  detail::Chebyshev basis_;
  ArrayXd c_;
  ArrayXd s2_;
  Dense<double> transport_;
  Dense<double> diffusion_;
  /// From W to P, and to psi_x.
  Dense<double> stream_;
  Dense<double> strain_;
};

}  // namespace

std::unique_ptr<Equation> make_equation(const HouLi& model) {
  if (!model.u || !model.omega || !(model.viscosity >= 0))
    throw InputError("the Hou-Li model needs initial u and omega, and a viscosity of at least 0");
  if (!(model.resolution >= kCoarsestHouLi && model.resolution <= kFinestHouLi))
    throw InputError(fmt::format("the Hou-Li model needs a resolution from {} to {}, not {:g}", kCoarsestHouLi,
                                 kFinestHouLi, model.resolution));
  if (!(model.advection > 2.0 / 3 && model.advection < 1)) {
    throw InputError(
        fmt::format("the advection is {}, but smooth data blow up without focusing only for 2/3 < a < 1; "
                    "at a = 1, ask for the profile with a `holder` exponent",
                    model.advection));
  }
  require_odd_and_periodic(model.u, "u");
  require_odd_and_periodic(model.omega, "omega");
  const double slope = slope_at_origin(model.u);
  if (std::abs(slope) <= kLeastSlope * (std::abs(model.u(1)) + std::abs(model.u(2))))
    throw InputError("the initial data are degenerate at the origin: u_x(0) is zero, so it cannot fix the amplitude");
  if (std::abs(model.u(kShortDistance) / kShortDistance - slope) > kSlopeTolerance * std::abs(slope))
    throw InputError(
        "the initial u is not smooth at the origin; for such data, ask for the profile with a `holder` exponent");
  return std::make_unique<HouLiEquation>(model);
}

}  // namespace ansatz::rescale
