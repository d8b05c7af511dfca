#pragma once

#include <vector>

namespace ansatz::detail {

/// The integral of f is the sum of weights[i] * f(nodes[i]).
struct QuadratureRule {
  std::vector<double> nodes;
  std::vector<double> weights;
};

/// Gauss-Legendre with `count` nodes on each panel between consecutive `edges`; exact up to degree 2 count - 1.
QuadratureRule gauss_legendre(int count, const std::vector<double>& edges);

}  // namespace ansatz::detail
