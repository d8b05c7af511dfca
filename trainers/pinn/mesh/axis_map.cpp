#include <ansatz/trainers/pinn/mesh/axis_map.h>

#include <ansatz/core/quadrature.h>
#include <ansatz/solvers/linalg/householder.h>
#include <ansatz/trainers/pinn/mesh/cell_basis.h>

#include <cmath>
#include <functional>
#include <numeric>

namespace ansatz::detail {
namespace {

// The first and the last cell of `from` that meet a cell of `to`.
std::pair<int, int> cells_under(const AxisMesh& from, const AxisMesh& to, int cell) {
  const int last = from.cell_of(to.breaks[cell + 1]);
  return {from.cell_of(to.breaks[cell]), from.breaks[last] == to.breaks[cell + 1] ? last - 1 : last};
}

Dense<double> overlap_of(const AxisMesh& from, int source, const AxisMesh& to, int cell) {
  if (from.breaks[source] == to.breaks[cell] && from.breaks[source + 1] == to.breaks[cell + 1])
    return Dense<double>::Identity(to.degrees[cell] + 1, from.degrees[source] + 1);
  const double low = std::max(from.breaks[source], to.breaks[cell]);
  const double high = std::min(from.breaks[source + 1], to.breaks[cell + 1]);
  const int count = (from.degrees[source] + to.degrees[cell]) / 2 + 1;
  const QuadratureRule there = gauss_legendre(count, {from.local(source, low), from.local(source, high)});
  const QuadratureRule here = gauss_legendre(count, {to.local(cell, low), to.local(cell, high)});
  Dense<double> weighted = legendre_values(there.nodes, from.degrees[source]);
  for (int i = 0; i < count; ++i) weighted.row(i) *= here.weights[i] / 2;
  return product(legendre_values(here.nodes, to.degrees[cell]).transpose(), weighted);
}

// [order, n]: the derivatives by the chart's variable at s.
Dense<double> derivatives_at(const AxisMesh& mesh, int cell, double s, int orders) {
  const int degree = mesh.degrees[cell];
  const Dense<double> derivative = legendre_derivative(degree) * (2 / mesh.width(cell));
  Dense<double> rows(orders, degree + 1);
  rows.row(0) = legendre_values(std::array{mesh.local(cell, s)}, degree);
  for (int order = 1; order < orders; ++order) rows.row(order) = product(rows.middleRows(order - 1, 1), derivative);
  return rows;
}

// The x that makes a x nearest to b.
Dense<double> fitted(const Dense<double>& a, const Dense<double>& b) {
  Dense<double> both(a.rows(), a.cols() + b.cols());
  both << a, b;
  const Dense<double> triangle = triangle_of(both);
  Dense<double> x = triangle.topRightCorner(a.cols(), b.cols());
  for (Index i = a.cols() - 1; i >= 0; --i) {
    for (Index j = i + 1; j < a.cols(); ++j) x.row(i) -= triangle(i, j) * x.row(j);
    x.row(i) /= triangle(i, i);
  }
  return x;
}

}  // namespace

Index Coefficients::before(std::size_t axis) const {
  return std::reduce(shape.begin(), shape.begin() + static_cast<Index>(axis), Index{1}, std::multiplies());
}

Coefficients AxisMap::along(std::size_t axis, const Coefficients& tensor) const {
  const Index size = tensor.shape[axis];
  if (size == 1) return tensor;
  const Index before = tensor.before(axis);
  const Index after = tensor.after(axis);
  Coefficients result{tensor.shape, Vector<double>::Zero(before * rows * after)};
  result.shape[axis] = rows;
  for (const auto& [row, column, matrix] : blocks) {
    if (after == 1) {
      add_product(Eigen::Map<Dense<double>>(result.values.data(), before, rows).middleCols(row, matrix.rows()), 1,
                  Eigen::Map<const Dense<double>>(tensor.values.data(), before, size).middleCols(column, matrix.cols()),
                  Dense<double>(matrix.transpose()));
      continue;
    }
    for (Index k = 0; k < before; ++k) {
      add_product(Eigen::Map<Dense<double>>(&result.values[(k * rows + row) * after], matrix.rows(), after), 1, matrix,
                  Eigen::Map<const Dense<double>>(&tensor.values[(k * size + column) * after], matrix.cols(), after));
    }
  }
  return result;
}

AxisMap to_legendre(const AxisMesh& mesh) {
  const std::vector<int> rows = mesh.starts(0);
  const std::vector<int> columns = mesh.starts(mesh.shared);
  AxisMap map{rows.back(), {}};
  for (int cell = 0; cell < mesh.cells(); ++cell)
    map.blocks.push_back(
        {rows[cell], columns[cell], cell_basis(mesh.degrees[cell], mesh.shared, mesh.width(cell) / 2)});
  return map;
}

AxisMap reprojection(const AxisMesh& from, const AxisMesh& to) {
  const std::vector<int> rows = to.starts(0);
  const std::vector<int> columns = from.starts(0);
  AxisMap map{rows.back(), {}};
  for (int cell = 0; cell < to.cells(); ++cell) {
    const auto [first, last] = cells_under(from, to, cell);
    Dense<double> matrix(to.degrees[cell] + 1, columns[last + 1] - columns[first]);
    for (int source = first; source <= last; ++source)
      matrix.middleCols(columns[source] - columns[first], from.degrees[source] + 1) =
          overlap_of(from, source, to, cell);
    map.blocks.push_back({rows[cell], columns[first], std::move(matrix)});
  }
  return map;
}

AxisMap to_cell_basis(const AxisMesh& from, const AxisMesh& to) {
  const int shared = to.shared;
  const std::vector<int> rows = to.starts(shared);
  AxisMap map = reprojection(from, to);
  map.rows = rows.back();
  for (int cell = 0; AxisMap::Block& block : map.blocks) {
    const auto [first, last] = cells_under(from, to, cell);
    const int degree = to.degrees[cell];
    const Dense<double> basis = cell_basis(degree, shared, to.width(cell) / 2);
    Dense<double> matrix = Dense<double>::Zero(degree + 1, block.matrix.cols());
    matrix.topLeftCorner(shared, from.degrees[first] + 1) = derivatives_at(from, first, to.breaks[cell], shared);
    matrix.bottomRightCorner(shared, from.degrees[last] + 1) = derivatives_at(from, last, to.breaks[cell + 1], shared);
    const int inner = degree + 1 - 2 * shared;
    matrix.middleRows(shared, inner) = fitted(basis.middleCols(shared, inner), block.matrix - product(basis, matrix));
    block.row = rows[cell];
    block.matrix = matrix.topRows(rows[cell + 1] - rows[cell]);
    ++cell;
  }
  return map;
}

AxisMap continuation(const AxisMesh& from, const AxisMesh& to, int terms) {
  const double joint = from.breaks[from.breaks[1] == to.breaks[0] ? 1 : 0];
  const Dense<double> powers = derivatives_at(to, 0, joint, terms).leftCols(terms);
  return {to.degrees[0] + 1, {{0, 0, fitted(powers, derivatives_at(from, 0, joint, terms))}}};
}

SplineAxis spline_axis(const AxisMesh& mesh, SplineEnds ends) {
  SplineAxis axis{.degree = std::ranges::max(mesh.degrees), .knots = {mesh.breaks[0]}, .ends = ends};
  for (int cell = 1; cell <= mesh.cells(); ++cell)
    axis.knots.insert(axis.knots.end(), cell < mesh.cells() || mesh.periodic ? axis.degree : 1, mesh.breaks[cell]);
  return axis;
}

// Between knots that are repeated `degree` times, B-splines are Bernstein's polynomials.
AxisMap to_b_splines(const AxisMesh& mesh) {
  const Index degree = std::ranges::max(mesh.degrees);
  const std::vector<int> columns = mesh.starts(0);
  AxisMap map{degree * mesh.cells() + (mesh.periodic ? 0 : 1), {}};
  for (int cell = 0; cell < mesh.cells(); ++cell) {
    const Index own = cell + 1 < mesh.cells() ? degree : map.rows - cell * degree;
    map.blocks.push_back({cell * degree, columns[cell],
                          bernstein_of_legendre(mesh.degrees[cell], static_cast<int>(degree)).topRows(own)});
  }
  return map;
}

}  // namespace ansatz::detail
