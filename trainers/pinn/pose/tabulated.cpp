#include <ansatz/trainers/pinn/pose/tabulated.h>

#include <ansatz/core/text.h>
#include <ansatz/data/array_file.h>
#include <ansatz/data/tables/names.h>
#include <ansatz/data/tables/sheet_source.h>
#include <ansatz/solvers/linalg/decompositions.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace ansatz::detail {
namespace {

constexpr int kCubic = 3;
// Of a side. A table's digits may round an end such as pi to just inside.
constexpr double kCoverRounding = 1e-5;
// Kriging factors a dense matrix of this side.
constexpr std::size_t kMostScattered = 4000;
// Of the kernel's diagonal. It keeps the matrix positive, and moves no value that a table's digits could show.
constexpr double kNugget = 1e-12;
// The grid is so many times finer than the scattered points, up to this many nodes.
constexpr double kGridPerScattered = 3;
constexpr double kMostGridNodes = 40'000;

// Row-major values on a tensor grid.
struct Gridded {
  std::vector<std::size_t> axes;
  Columns nodes;
  std::vector<double> values;
};

// The B-splines of a clamped knot vector that do not vanish in the cell that starts at knots[cell], by Cox and de Boor.
std::array<double, kCubic + 1> b_splines_at(const std::vector<double>& knots, int degree, int cell, double x) {
  std::array<double, kCubic + 1> b{1};
  for (int p = 1; p <= degree; ++p) {
    double carried = 0;
    for (int r = 0; r < p; ++r) {
      const double left = knots[cell + r + 1 - p];
      const double right = knots[cell + r + 1];
      const double share = b.at(r) / (right - left);
      b.at(r) = std::exchange(carried, (x - left) * share) + (right - x) * share;
    }
    b.at(p) = carried;
  }
  return b;
}

// Turns the values into coefficients along one axis, whose entries lie `stride` apart. The matrix is totally positive,
// so it needs no pivots.
SplineAxis interpolate_along(const std::vector<double>& nodes, Index stride, std::vector<double>& values) {
  const auto n = static_cast<int>(nodes.size());
  SplineAxis axis{.degree = std::min(kCubic, n - 1), .knots = {nodes.front()}};
  for (int k = 2; k + 2 < n; ++k) axis.knots.push_back(nodes[k]);
  axis.knots.push_back(nodes.back());
  const int p = axis.degree;
  std::vector<double> knots(p, nodes.front());
  knots.insert(knots.end(), axis.knots.begin(), axis.knots.end());
  knots.insert(knots.end(), p, nodes.back());

  Dense<double> band = Dense<double>::Zero(n, 2 * p + 1);
  const auto entry = [&](int row, int column) -> double& { return band(row, column - row + p); };
  for (int i = 0; i < n; ++i) {
    const auto cell = static_cast<int>(std::upper_bound(&knots[p], &knots[n], nodes[i]) - knots.data()) - 1;
    const auto b = b_splines_at(knots, p, cell, nodes[i]);
    for (int r = 0; r <= p; ++r) entry(i, cell - p + r) = b.at(r);
  }
  const auto subtract = [&](int row, double factor, int other) {
    for (Index start = 0; start < std::ssize(values); start += n * stride) {
      for (Index k = start; k < start + stride; ++k) values[k + row * stride] -= factor * values[k + other * stride];
    }
  };
  for (int j = 0; j < n; ++j) {
    for (int i = j + 1; i < std::min(n, j + p + 1); ++i) {
      const double factor = entry(i, j) / entry(j, j);
      for (int k = j; k < std::min(n, j + p + 1); ++k) entry(i, k) -= factor * entry(j, k);
      subtract(i, factor, j);
    }
  }
  for (int j = n - 1; j >= 0; --j) {
    subtract(j, 1 - 1 / entry(j, j), j);
    for (int i = std::max(0, j - p); i < j; ++i) subtract(i, entry(i, j), j);
  }
  return axis;
}

class TableReader {
 public:
  TableReader(const std::string& name, const Config& definition, const std::vector<Coordinate>& coordinates)
      : definition_(definition),
        column_(definition.has("column") ? definition["column"].text() : name),
        coordinates_(coordinates) {}

  [[nodiscard]] Gridded read() const {
    const Config source = definition_["data"];
    if (source.is_object()) source.allow({"file", "table"});
    if (source.is_text() &&
        std::set<std::string>{".npy", ".npz", ".pt", ".safetensors"}.contains(source.file().extension())) {
      NamedArrays arrays = read_arrays(source.file());
      if (std::ranges::none_of(coordinates_, [&](const Coordinate& c) { return arrays.contains(c.name); }))
        return from_array(take_array(arrays, arrays.contains(column_) ? column_ : "", source.file()));
    }
    const std::unique_ptr<Sheet> sheet = open_sheet(source);
    return sheet->is_bare_matrix() && source.is_text() ? from_array(read_array(source.file(), "")) : from_sheet(*sheet);
  }

 private:
  [[nodiscard]] const Interval& finite_side(std::size_t axis) const {
    const Coordinate& c = coordinates_[axis];
    if (c.interval.stretched)
      definition_.fail("the table does not cover the domain: " + quote(c.name) + " is infinite");
    return c.interval;
  }

  [[nodiscard]] Gridded from_array(Array array) const {
    std::erase(array.shape, 1);
    if (array.shape.size() > coordinates_.size() || array.shape.empty() || array.values.empty())
      definition_.fail(fmt::format("the array has the shape [{}], but needs one axis for each of the first coordinates",
                                   fmt::join(array.shape, ", ")));
    if (!std::ranges::all_of(array.values, [](double value) { return std::isfinite(value); }))
      definition_.fail("the array has values that are not finite");
    Gridded grid{.values = std::move(array.values)};
    for (const std::int64_t count : array.shape) {
      const Interval& side = finite_side(grid.axes.emplace_back(grid.nodes.size()));
      std::vector<double>& nodes = grid.nodes.emplace_back(count);
      for (std::int64_t k = 0; k < count; ++k)
        nodes[k] = side.evenly(static_cast<double>(k) / static_cast<double>(count - 1));
    }
    return grid;
  }

  void require_cover(const Sheet& table, std::size_t axis, const std::vector<double>& nodes, double slack) const {
    const Interval& side = finite_side(axis);
    if (nodes.size() > 1 && nodes.front() <= side.evenly(0) + slack * (side.high - side.low) &&
        nodes.back() >= side.evenly(1) - slack * (side.high - side.low))
      return;
    definition_.fail(
        fmt::format("{} does not cover the domain: its {} runs from {:g} to {:g}, and the domain's from {:g} to {:g}",
                    table.source(), quote(coordinates_[axis].name), nodes.front(), nodes.back(), side.low, side.high));
  }

  [[nodiscard]] Gridded from_sheet(const Sheet& table) const {
    const std::vector<double> values = table.numbers(table.column(column_), MissingCells::kRefuse);
    if (values.empty()) definition_.fail(table.source() + " has no rows");
    Gridded grid;
    Columns points;
    double size = 1;
    for (std::size_t axis = 0; axis < coordinates_.size(); ++axis) {
      if (matching_names(table.names(), coordinates_[axis].name).empty()) continue;
      grid.axes.push_back(axis);
      points.push_back(table.numbers(table.column(coordinates_[axis].name), MissingCells::kRefuse));
      const std::set<double> distinct(points.back().begin(), points.back().end());
      size *= static_cast<double>(grid.nodes.emplace_back(distinct.begin(), distinct.end()).size());
    }
    if (points.empty()) definition_.fail(table.source() + " needs a column for " + quote_list(names_of(coordinates_)));

    // In the order of a row-major grid.
    std::map<std::vector<double>, std::size_t> rows;
    for (std::size_t row = 0; row < values.size(); ++row) {
      std::vector<double> point;
      for (const std::vector<double>& column : points) point.push_back(column[row]);
      const std::size_t first = rows.try_emplace(point, row).first->second;
      if (values[first] != values[row])
        definition_.fail(fmt::format("{}, {}: one point has two values; write a jump with `if`", table.source(),
                                     table.place_of({first, row})));
    }
    const bool is_grid = size == static_cast<double>(rows.size());
    const double spacing = std::pow(rows.size(), -1.0 / static_cast<double>(points.size()));
    for (std::size_t a = 0; a < points.size(); ++a)
      require_cover(table, grid.axes[a], grid.nodes[a], is_grid ? kCoverRounding : spacing);
    for (const auto& [point, row] : rows) grid.values.push_back(values[row]);
    if (!is_grid) krige(rows, spacing, grid);
    return grid;
  }

  // With Matern's kernel of order 5/2, as wide as the box.
  void krige(const std::map<std::vector<double>, std::size_t>& rows, double spacing, Gridded& grid) const {
    if (rows.size() > kMostScattered)
      definition_.fail(fmt::format("the table is no full grid, and so may have at most {} rows", kMostScattered));
    const Index axes = std::ssize(grid.axes);
    Eigen::MatrixXd points(axes, rows.size());
    for (Index k = 0; const auto& [point, row] : rows) {
      for (Index a = 0; a < axes; ++a) points(a, k) = finite_side(grid.axes[a]).graded_fraction(point[a]);
      ++k;
    }
    const auto kernel = [&](const Eigen::VectorXd& place) -> Eigen::VectorXd {
      const Eigen::ArrayXd r = (points.colwise() - place).colwise().norm().transpose();
      return (1 + r + r.square() / 3) * (-r).exp();
    };
    Eigen::MatrixXd matrix(rows.size(), rows.size());
    for (Index k = 0; k < matrix.cols(); ++k) matrix.col(k) = kernel(points.col(k));
    matrix.diagonal() *= 1 + kNugget;
    const Cholesky<double> factor(std::move(matrix));
    if (!factor.is_positive_definite()) definition_.fail("some points of the table all but coincide");
    const Eigen::Map<const Eigen::ArrayXd> values(grid.values.data(), std::ssize(grid.values));
    const double mean = values.mean();
    const Eigen::VectorXd weights = factor.solve(values - mean);

    const auto count = static_cast<Index>(std::min(kGridPerScattered / spacing, std::pow(kMostGridNodes, 1.0 / axes)));
    const Eigen::VectorXd fractions = Eigen::VectorXd::LinSpaced(count, 0, 1);
    for (Index a = 0; a < axes; ++a) {
      grid.nodes[a].clear();
      for (const double fraction : fractions) grid.nodes[a].push_back(finite_side(grid.axes[a]).evenly(fraction));
    }
    grid.values.resize(std::llround(std::pow(count, axes)));
    Eigen::VectorXd place(axes);
    for (Index k = 0; k < std::ssize(grid.values); ++k) {
      for (Index a = axes - 1, rest = k; a >= 0; --a, rest /= count) place[a] = fractions[rest % count];
      grid.values[k] = mean + weights.dot(kernel(place));
    }
  }

  const Config& definition_;
  std::string column_;
  const std::vector<Coordinate>& coordinates_;
};

}  // namespace

Tabulated read_tabulated(const std::string& name, const Config& definition,
                         const std::vector<Coordinate>& coordinates) {
  definition.allow({"data", "column"});
  Gridded grid = TableReader(name, definition, coordinates).read();
  if (grid.axes.size() > SplineOptions::kMostAxes)
    definition.fail(fmt::format("a table may depend on at most {} coordinates", SplineOptions::kMostAxes));
  Tabulated table{grid.axes, {.axes = {}}, std::move(grid.values)};
  for (Index stride = std::ssize(table.coefficients); const std::vector<double>& nodes : grid.nodes)
    table.spline.axes.push_back(interpolate_along(nodes, stride /= std::ssize(nodes), table.coefficients));
  return table;
}

}  // namespace ansatz::detail
