#include <ansatz/solvers/rescale/driver.h>

#include <ansatz/core/error.h>
#include <ansatz/solvers/rescale/radau.h>

#include <fmt/format.h>

#include <cmath>
#include <limits>

namespace ansatz::rescale {
namespace {

// The scales' rates are linear in the rates, so differences of them are exact, and a long step has the least rounding.
constexpr double kRateSize = 1e4;
// The history keeps a moment once tau has grown by this factor and this amount, which bounds its memory.
constexpr double kHistoryGrowth = 1.02;
constexpr double kHistoryGap = 1e-3;

using detail::Dense;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Status = Summary::Status;

VectorXd combine(const MatrixXd& terms, const VectorXd& rates) {
  return terms.col(0) + terms.rightCols(rates.size()) * rates;
}

// The state is the values and then the scales.
class Flow {
 public:
  explicit Flow(const Equation& equation)
      : equation_(equation), start_(equation.start()), n_(start_.values.size()), m_(start_.scales.size()) {
    const MatrixXd terms = n_ > 0 && m_ >= 2 ? equation.terms(start_.values, start_.scales) : MatrixXd();
    if (terms.rows() != n_ || start_.constraints.cols() != n_ || terms.cols() != start_.constraints.rows() + 1)
      throw InputError("an equation needs values, two or more scales, a constraint for each rate, and one term more");
    const VectorXd moving = equation.scale_rates(rates_for(start_.constraints, terms), start_.scales);
    if (moving.size() != m_ || !moving.allFinite() || !terms.allFinite())
      throw InputError("at the start, the equation's terms or the rates of its scales are missing or not finite");
    time_unit_ = std::max(std::abs(moving[0]), std::numeric_limits<double>::min());
  }

  [[nodiscard]] VectorXd start() const { return joined(start_.values, start_.scales); }

  [[nodiscard]] VectorXd rate(const VectorXd& y, VectorXd& rates) const {
    const MatrixXd terms = equation_.terms(y.head(n_), y.tail(m_));
    rates = rates_for(start_.constraints, terms);
    return joined(combine(terms, rates), equation_.scale_rates(rates, y.tail(m_)));
  }

  [[nodiscard]] VectorXd rate(const VectorXd& y) const {
    VectorXd rates;
    return rate(y, rates);
  }

  // The rates are far too sensitive to be differenced. They are held fixed, and their part is added exactly.
  [[nodiscard]] Dense<double> jacobian(const VectorXd& y) const {
    const MatrixXd terms = equation_.terms(y.head(n_), y.tail(m_));
    const VectorXd rates = rates_for(start_.constraints, terms);
    const auto frozen = [&](const VectorXd& v) {
      return joined(combine(equation_.terms(v.head(n_), v.tail(m_)), rates), equation_.scale_rates(rates, v.tail(m_)));
    };
    VectorXd steps = sizes(y);
    steps.tail(m_ - 1).setOnes();
    Dense<double> jacobian = detail::difference_jacobian(frozen, y, steps);
    Dense<double> by_rate(n_ + m_, rates.size());
    by_rate.topRows(n_) = terms.rightCols(rates.size());
    by_rate.bottomRows(m_) =
        detail::difference_jacobian([&](const VectorXd& c) { return equation_.scale_rates(c, y.tail(m_)); }, rates,
                                    VectorXd::Constant(rates.size(), kRateSize));
    const detail::DenseLu<double> response(detail::product(start_.constraints, by_rate.topRows(n_)));
    Dense<double> changes = detail::product(start_.constraints, jacobian.topRows(n_));
    for (Index j = 0; j < changes.cols(); ++j) changes.col(j) = response.solve(changes.col(j));
    detail::add_product(jacobian, -1, by_rate, changes);
    return jacobian;
  }

  [[nodiscard]] VectorXd sizes(const VectorXd& y) const {
    VectorXd result =
        joined(VectorXd::Constant(n_, y.head(n_).cwiseAbs().maxCoeff()), y.tail(m_).cwiseAbs().cwiseMax(1.0));
    result[n_] = std::abs(y[n_]) + time_unit_;
    return result;
  }

  [[nodiscard]] Moment moment(double tau, const VectorXd& y) const {
    return {tau, rates_for(start_.constraints, equation_.terms(y.head(n_), y.tail(m_))), y.tail(m_), y.head(n_)};
  }

  // Returns the length of the step.
  double runge_kutta_step(VectorXd& y, double longest) const {
    VectorXd rates;
    const VectorXd k1 = rate(y, rates);
    const double h = std::min(longest, equation_.stable_step(rates, y.tail(m_)));
    const VectorXd k2 = rate(y + h / 2 * k1);
    const VectorXd k3 = rate(y + h / 2 * k2);
    y += h / 6 * (k1 + 2 * k2 + 2 * k3 + rate(y + h * k3));
    return h;
  }

 private:
  [[nodiscard]] VectorXd joined(const VectorXd& values, const VectorXd& scales) const {
    VectorXd y(n_ + m_);
    y << values, scales;
    return y;
  }

  const Equation& equation_;
  Equation::Start start_;
  Index n_;
  Index m_;
  double time_unit_ = 1;
};

double blowup_time(const Equation& equation, const Moment& last) {
  const VectorXd moving = equation.scale_rates(last.rates, last.scales);
  const double later = equation.scale_rates(last.rates, last.scales + moving)[0];
  if (later >= moving[0] && later > 0) return std::numeric_limits<double>::infinity();
  return last.scales[0] + (later > 0 ? moving[0] / std::log(moving[0] / later) : 0);
}

}  // namespace

VectorXd rates_for(const MatrixXd& constraints, const MatrixXd& terms) {
  const MatrixXd effects = constraints.lazyProduct(terms);
  return -detail::DenseLu<double>(effects.rightCols(effects.rows())).solve(effects.col(0));
}

Summary run(const Equation& equation, const Options& options) {
  if (!(options.tau > 0) || !std::isfinite(options.tau) || !(options.tolerance >= 1e-14 && options.tolerance <= 1e-2))
    throw InputError(fmt::format("tau is {} and the tolerance {}; they must be positive, and in [1e-14, 0.01]",
                                 options.tau, options.tolerance));
  const Flow flow(equation);
  VectorXd y = flow.start();
  detail::Radau radau(
      {[&](const VectorXd& v) { return flow.rate(v); }, [&](const VectorXd& v) { return flow.jacobian(v); },
       [&](const VectorXd& v) { return flow.sizes(v); }},
      y, options.tolerance);
  Summary summary{.history = {flow.moment(0, y)}};
  const Index scales = summary.history[0].scales.size();
  double tau = 0;
  for (double milestone = 1; tau < options.tau && summary.status == Status::kDone; ++summary.steps) {
    const double limit = std::min(milestone, options.tau);
    bool moved = false;
    if (options.method == Method::kImplicit) {
      moved = radau.step(limit);
      tau = radau.time();
      y = radau.state();
    } else {
      VectorXd next = y;
      const double h = flow.runge_kutta_step(next, limit - tau);
      moved = h > 0 && next.allFinite();
      if (moved) tau = h == limit - tau ? limit : tau + h;
      if (moved) y = std::move(next);
    }
    summary.message = equation.obstacle(y.tail(scales));
    if (!summary.message.empty()) {
      summary.status = Status::kObstacle;
    } else if (!moved || (summary.steps + 1 >= options.most_steps && tau < options.tau)) {
      summary.status = Status::kStuck;
      summary.message =
          fmt::format("{} at tau = {:.6g}", moved ? "the limit of steps was reached" : "no step succeeds", tau);
    } else if (options.on_step && !options.on_step(tau)) {
      summary.status = Status::kCancelled;
    }
    if (tau == limit || tau > kHistoryGrowth * summary.history.back().tau + kHistoryGap ||
        summary.status != Status::kDone)
      summary.history.push_back(flow.moment(tau, y));
    if (tau == milestone) milestone *= 10;
  }
  summary.blowup_time = blowup_time(equation, summary.history.back());
  return summary;
}

}  // namespace ansatz::rescale

void ansatz::detail::require_sound_start(const rescale::Equation& equation) {
  static_cast<void>(rescale::Flow(equation));
}
