// The samples that a continuation puts between a signal's last and its first.
#pragma once

#include <ansatz/models/operator_options.h>

#include <vector>

namespace ansatz::detail {

/// [points, 2 order], row-major. It acts on the last `order` samples followed by the first `order`.
std::vector<double> gap_matrix(const Continuation& continuation);

/// The weights of samples at `nodes` in the value of their polynomial at x.
template <class Number>
std::vector<Number> lagrange_weights(const std::vector<int>& nodes, const Number& x) {
  std::vector<Number> weights(nodes.size(), 1);
  for (std::size_t j = 0; j < nodes.size(); ++j) {
    for (const int other : nodes) {
      if (other != nodes[j]) weights[j] *= (x - other) / (nodes[j] - other);
    }
  }
  return weights;
}

}  // namespace ansatz::detail
