#include <ansatz/models/product_spline/axis_splines.h>

#include <ansatz/core/error.h>
#include <ansatz/core/random.h>
#include <ansatz/cuda/spline_basis.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace ansatz {
namespace {

int most_repeats(const std::vector<double>& knots) {
  std::ptrdiff_t most = 1;
  for (const double knot : knots) most = std::max(most, std::ssize(std::ranges::equal_range(knots, knot)));
  return static_cast<int>(most);
}

void validate(const SplineAxis& axis) {
  const std::vector<double>& knots = axis.knots;
  if (axis.degree < 1 || axis.degree > SplineAxis::kHighestDegree) {
    throw InputError(
        fmt::format("a spline's degree must be from 1 to {}, but is {}", SplineAxis::kHighestDegree, axis.degree));
  }
  if (knots.size() < 2 || !std::ranges::all_of(knots, [](double knot) { return std::isfinite(knot); }) ||
      !std::ranges::is_sorted(knots)) {
    throw InputError("a spline needs two or more finite knots along each axis, in increasing order");
  }
  const bool periodic = axis.ends == SplineEnds::kPeriodic;
  if (knots[0] == knots[1] || (!periodic && knots.back() == knots[knots.size() - 2]))
    throw InputError("a spline's knots name each end once");
  if (most_repeats(knots) > axis.degree)
    throw InputError(fmt::format("a knot may be given at most {} times, as the spline has that degree", axis.degree));
  if (axis.size() <= axis.degree)
    throw InputError(fmt::format("a periodic spline of degree {0} needs more than {0} cells", axis.degree));
}

}  // namespace

void validate(const SplineOptions& options) {
  if (options.axes.empty() || options.axes.size() > SplineOptions::kMostAxes) {
    throw InputError(fmt::format("a spline takes from 1 to {} inputs, but this has {}", SplineOptions::kMostAxes,
                                 options.axes.size()));
  }
  if (options.outputs < 1) throw InputError("a spline needs an output");
  double count = options.outputs;
  for (const SplineAxis& axis : options.axes) {
    validate(axis);
    count *= axis.size();
  }
  if (count > std::numeric_limits<std::int32_t>::max())
    throw InputError(fmt::format("this spline has {:.2g} coefficients, which are too many to number", count));
}

std::int64_t parameter_count(const SplineOptions& options) {
  validate(options);
  std::int64_t count = options.outputs;
  for (const SplineAxis& axis : options.axes) count *= axis.size();
  return count;
}

namespace detail {

AxisSplines::AxisSplines(const SplineAxis& axis)
    : degree_(axis.degree),
      size_(axis.size()),
      ends_(axis.ends),
      last_interval_(static_cast<int>(std::ranges::lower_bound(axis.knots, axis.knots.back()) - axis.knots.begin()) -
                     1) {
  const int last = static_cast<int>(axis.knots.size()) - 1;
  const double period = axis.knots.back() - axis.knots.front();
  for (int k = -degree_; k <= last + degree_; ++k) {
    const int turns = ends_ != SplineEnds::kPeriodic ? 0 : static_cast<int>(k > last) - static_cast<int>(k < 0);
    knots_.push_back(axis.knots[std::clamp(k - turns * last, 0, last)] + turns * period);
  }
}

double AxisSplines::margin() const {
  constexpr double kRounding = 1e-14;
  return kRounding * std::max(std::abs(low()), std::abs(high()));
}

int AxisSplines::evaluate(double x, int highest, double* values) const {
  if (ends_ == SplineEnds::kPeriodic && (x < low() || x > high()))
    x -= (high() - low()) * std::floor((x - low()) / (high() - low()));
  const int live = degree_ + 1;
  std::fill_n(values, (highest + 1) * live, std::isnan(x) ? x : 0);
  if (ends_ == SplineEnds::kConstant && (x < low() - margin() || x > high() + margin())) {
    x = std::clamp(x, low(), high());
    highest = 0;
  }
  const auto inner = knots_.begin() + live;
  const auto interval = static_cast<int>(std::upper_bound(inner, inner + last_interval_, x) - inner);
  const auto raise = [&](int degree, bool differentiate, double* splines) {
    gpu::raise_degree(knots_.data(), static_cast<int>(knots_.size()) - 1, interval + degree_, degree, x, differentiate,
                      splines, 1);
  };
  values[0] = 1;
  for (int degree = 1; degree <= degree_; ++degree) {
    if (const std::ptrdiff_t order = live - degree; order <= highest) {
      std::copy_n(values, degree, values + order * live);
      for (int higher = degree; higher <= degree_; ++higher) raise(higher, true, values + order * live);
    }
    raise(degree, false, values);
  }
  return interval;
}

int highest_order(const SplineAxis& axis) { return axis.degree + 1 - most_repeats(axis.knots); }

// A spline whose coefficients are an affine function of their knots' means is that function.
std::vector<double> initial_coefficients(const SplineOptions& options) {
  constexpr double kDeviation = 0.1;
  RandomStream random(options.seed, "spline");
  const auto draw = [&] {
    std::vector<double> values(options.outputs);
    for (double& value : values) value = kDeviation * random.normal();
    return values;
  };
  std::vector<double> coefficients = draw();
  for (int a = static_cast<int>(options.axes.size()) - 1; a >= 0; --a) {
    const AxisSplines splines(options.axes[a]);
    const std::vector<double> slopes = draw();
    std::vector<double> wider;
    for (int i = 0; i < splines.size(); ++i) {
      const auto own = splines.knots().begin() + i + 1;
      const double mean = std::reduce(own, own + options.axes[a].degree) / options.axes[a].degree;
      const double place = (2 * mean - splines.low() - splines.high()) / (splines.high() - splines.low());
      for (std::size_t k = 0; k < coefficients.size(); ++k)
        wider.push_back(coefficients[k] +
                        (options.axes[a].ends == SplineEnds::kPeriodic ? 0 : slopes[k % slopes.size()] * place));
    }
    coefficients = std::move(wider);
  }
  return coefficients;
}

std::vector<MultiIndex> orders_of(const JetBasis& basis, std::size_t axes) {
  std::vector<MultiIndex> orders(basis.size());
  for (int c = 0; c < basis.size(); ++c) (orders[c] = basis[c]).resize(axes);
  return orders;
}

}  // namespace detail
}  // namespace ansatz
