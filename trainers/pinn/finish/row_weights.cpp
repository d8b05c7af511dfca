#include <ansatz/trainers/pinn/finish/row_weights.h>

#include <cmath>
#include <limits>
#include <numeric>

namespace ansatz::detail {
namespace {

// Derivatives are sized over these shares of a finite interval, and of a unit of the stretched coordinate. They make
// conditions weigh about as much as the wiggles that a cell can hold.
constexpr double kFiniteLength = 0.125;
constexpr double kStretchedLength = 0.5;
// Of the size at which an unknown rivals the others in an equation. A function that is smaller is taken for zero. A
// parameter's size also limits its steps, so that stays larger.
constexpr double kLeastFunctionSize = 1e-6;
constexpr double kLeastParameterSize = 1e-2;
// A function that shrinks by this factor on one mesh is on its way to zero.
constexpr double kVanishing = 1e-9;
// Of a row's value. Below this, its slopes say nothing of its size.
constexpr double kFlatRow = 1e-14;
// Beside an energy. Each step updates the multipliers, and gains about the square of this in the conditions.
constexpr double kPenalty = 1e3;
// A function still has some slope at the reach. That biases the answer by the square of this.
constexpr double kFarFieldWeight = 1e-5;

double natural_span(const Interval& side, double x) {
  return side.stretched ? kStretchedLength * std::hypot(side.scale, x - side.origin)
                        : kFiniteLength * (side.high - side.low);
}

double mean_square_in(const Patch& patch, const std::vector<double>& values, const PointSet& points) {
  const Eigen::Map<const Eigen::ArrayXd> weights(&points.weights[patch.first], patch.count);
  return (weights * Eigen::Map<const Eigen::ArrayXd>(&values[patch.first], patch.count).square()).sum() / weights.sum();
}

// A slope, times what its input is for a function of size one.
std::vector<double> natural_slope(const TermSamples& samples, std::size_t slope, const MeshProblem& problem) {
  std::vector<double> values = samples.slopes()[slope];
  const int input = samples.form().slopes[slope].input;
  if (input >= std::ssize(samples.form().jets)) {
    std::ranges::transform(values, samples.input(input), values.begin(), std::multiplies());
    return values;
  }
  for (std::size_t a = 0; a < problem.charts.size(); ++a) {
    for (int order = 0; order < samples.form().jets[input].orders[a]; ++order) {
      for (std::size_t i = 0; i < values.size(); ++i)
        values[i] /= natural_span(problem.charts[a].coordinate().interval, samples.points().columns[a][i]);
    }
  }
  return values;
}

Vector<double> squared_sizes(const std::vector<double>& sizes) {
  Vector<double> squares = Vector<double>::Ones(std::ssize(sizes) + 1);
  std::ranges::transform(sizes, squares.begin(), [](double size) { return size * size; });
  return squares;
}

// Whether each function in a differential equation has a higher derivative in another, as in the continuity of a flow.
bool is_constraint_on_others(const JetForm& form, int row) {
  std::map<int, std::array<int, 2>> orders;
  for (const auto& [own, input] : form.slopes) {
    if (input >= std::ssize(form.jets)) continue;
    const JetForm::Jet& jet = form.jets[input];
    int& order = orders.try_emplace(jet.function, std::array{-1, -1}).first->second.at(own == row ? 0 : 1);
    order = std::max(order, std::reduce(jet.orders.begin(), jet.orders.end()));
  }
  return std::ranges::any_of(orders, [](const auto& entry) { return entry.second[0] > 0; }) &&
         std::ranges::all_of(orders, [](const auto& entry) { return entry.second[0] < entry.second[1]; });
}

// A thin cell could break such an equation at little cost, and shift the pressure. The whole inverse of its width would
// mend that too, but spoil the normal equations.
double thinness(const Patch& patch) {
  if (patch.axes.size() == 1 || patch.scattered) return 1;
  return 1 / std::sqrt(std::ranges::min(patch.axes, {}, &AxisSites::share)->share);
}

RowWeights energy_weights(const TermSamples& samples, const MeshProblem& problem, const std::vector<double>& sizes) {
  const std::vector<Dense<double>> rows = sensitivities(samples, problem);
  const PointSet& points = samples.points();
  double size = 0;
  for (std::size_t j = 0; const JetForm::Jet& jet : samples.form().jets) {
    const Vector<double> by_patch = rows[j++] * squared_sizes(sizes);
    for (Index p = 0; const Patch& patch : points.patches) {
      double own = sizes[jet.function] * std::sqrt(by_patch[p++]) * patch.share;
      for (std::size_t a = 0; a < jet.orders.size(); ++a)
        own /= std::pow(natural_span(problem.charts[a].coordinate().interval, points.columns[a][patch.first]),
                        jet.orders[a]);
      size += own;
    }
  }
  const std::vector<double> units(points.patches.size(), 1);
  return {Columns(rows.size(), std::vector(units.size(), size > 0 ? 1 / size : 1)), units};
}

}  // namespace

std::vector<Dense<double>> sensitivities(const TermSamples& samples, const MeshProblem& problem) {
  const JetForm& form = samples.form();
  const PointSet& points = samples.points();
  const Index unknowns = std::ssize(problem.extents);
  std::vector<Dense<double>> rows(form.rows, Dense<double>::Zero(std::ssize(points.patches), unknowns + 1));
  for (std::size_t k = 0; k < form.slopes.size(); ++k) {
    const auto [row, input] = form.slopes[k];
    const std::vector<double> slope = natural_slope(samples, k, problem);
    const Index column = input < std::ssize(form.jets) ? form.jets[input].function : unknowns;
    for (Index p = 0; const Patch& patch : points.patches)
      rows[row](p++, column) += mean_square_in(patch, slope, points);
  }
  return rows;
}

std::vector<double> largest_in_patches(const Columns& rows, const PointSet& points) {
  std::vector<double> largest(rows.size());
  for (std::size_t k = 0; k < rows.size(); ++k) {
    for (const Patch& patch : points.patches)
      largest[k] = std::max(largest[k], std::sqrt(mean_square_in(patch, rows[k], points)));
  }
  return largest;
}

std::vector<double> unknown_sizes(const std::vector<double>& measured, const TermSamples& domain,
                                  const MeshProblem& problem, const std::vector<double>& earlier) {
  std::vector<double> sizes = measured;
  const std::vector<Dense<double>> rows = sensitivities(domain, problem);
  for (Index k = 0; k < std::ssize(sizes); ++k) {
    Vector<double> others = squared_sizes(measured);
    others[k] = 0;
    double rival = std::numeric_limits<double>::infinity();
    for (const Dense<double>& row : rows) {
      if (const double own = row.col(k).sum(); own > 0) rival = std::min(rival, std::sqrt((row * others).sum() / own));
    }
    const bool is_number = std::ranges::count(problem.extents[k], true) == 0;
    if (std::isfinite(rival))
      sizes[k] = std::max(sizes[k], rival * (is_number ? kLeastParameterSize : kLeastFunctionSize));
    if (measured[k] == 0 || (!earlier.empty() && !(sizes[k] > kVanishing * earlier[k])))
      sizes[k] = earlier.empty() || earlier[k] == 0 ? 1 : earlier[k];
  }
  return sizes;
}

Columns RowWeights::scales(const PointSet& points, bool is_energy) const {
  Columns scales(factors.size(), std::vector<double>(points.size()));
  for (std::size_t p = 0; const Patch& patch : points.patches) {
    for (Index i = patch.first; i < patch.first + patch.count; ++i) {
      const double weight = is_energy ? points.weights[i] : std::sqrt(points.weights[i]);
      for (std::size_t row = 0; row < factors.size(); ++row) scales[row][i] = factors[row][p] * weight;
    }
    ++p;
  }
  return scales;
}

RowWeights row_weights(const TermSamples& samples, const Columns& values, MeshTerm::Role role,
                       const MeshProblem& problem, const std::vector<double>& sizes) {
  if (samples.form().is_energy) return energy_weights(samples, problem, sizes);
  const PointSet& points = samples.points();
  double squared_shares = 0;
  for (const Patch& patch : points.patches) squared_shares += patch.share * patch.share;
  RowWeights weights;
  for (const Patch& patch : points.patches) {
    const double volume = Eigen::Map<const Vector<double>>(&points.weights[patch.first], patch.count).sum();
    const double unit = problem.has_energy() ? kPenalty : patch.share / std::sqrt(squared_shares * volume);
    weights.units.push_back(
        role == MeshTerm::Role::kData ? 1 : unit * (role == MeshTerm::Role::kFarField ? kFarFieldWeight : 1));
  }
  for (std::size_t row = 0; const Dense<double>& sensitivity : sensitivities(samples, problem)) {
    Vector<double> squares = sensitivity * squared_sizes(sizes);
    if (role == MeshTerm::Role::kData) squares.setConstant(squares.maxCoeff());
    std::vector<double>& factors = weights.factors.emplace_back(weights.units);
    for (std::size_t p = 0; p < factors.size(); ++p) {
      const double value = std::sqrt(mean_square_in(points.patches[p], values[row], points));
      const double size = std::sqrt(squares[static_cast<Index>(p)]);
      if (role == MeshTerm::Role::kDomain && is_constraint_on_others(samples.form(), static_cast<int>(row)))
        factors[p] *= thinness(points.patches[p]);
      factors[p] /= size > kFlatRow * value ? size : (value > 0 ? value : 1);
    }
    ++row;
  }
  return weights;
}

}  // namespace ansatz::detail
