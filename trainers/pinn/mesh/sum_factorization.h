// Sums over the basis functions of a cell and over points in it. On a grid of points both are products along the axes,
// and summing one axis at a time costs a small fraction of the plain sums (Orszag, 1980).
#pragma once

#include <ansatz/models/spline_options.h>
#include <ansatz/solvers/linalg/matrix.h>

#include <array>
#include <span>
#include <vector>

namespace ansatz::detail {

/// A derivative of the functions of one axis at some points, in both orders.
struct BasisTable {
  Dense<double> by_point;
  Dense<double> by_function;
};

/// A derivative of a cell's basis functions. Points and functions are both in row-major order.
struct PatchBasis {
  std::array<const BasisTable*, SplineOptions::kMostAxes> tables{};
  int axes = 0;
  /// Then each table has all the points, which are no grid.
  bool scattered = false;

  /// [point, function]
  [[nodiscard]] Dense<double> matrix() const;
  /// values = matrix * coefficients
  void interpolate(const double* coefficients, double* values) const;
  /// coefficients += matrix' * values
  void integrate(const double* values, double* coefficients) const;
};

/// The matrix left' diag(first * second) right, on a grid. `second` may be null.
struct BasisProduct {
  PatchBasis left;
  PatchBasis right;
  const double* first;
  const double* second;
};

/// Adds the sum of the products, as a block of a symmetric matrix, to its upper triangle. The block's rows and columns
/// go to these places, or nowhere for -1. If they are the same list, the sum must be symmetric.
void add_products(const std::vector<BasisProduct>& products, std::span<const int> rows, std::span<const int> columns,
                  Dense<double>& upper);

}  // namespace ansatz::detail
