// What a fit adds to its loss:
//
//   smoothing * sum over a KAN's edges of the integral of spline''^2  +  ridge * the sum of the squared weights.
//
// The integral is taken by second differences, as if each grid were even and spanned [-1, 1]. An edge's coefficients
// count as one weight, by their mean square. Biases are free.
#pragma once

#include <ansatz/trainers/loop/network_spec.h>

#include <array>
#include <cstdint>
#include <vector>

namespace ansatz::detail {

struct Penalty {
  double smoothing = 0;
  double ridge = 0;
};

/// A residual that is linear in at most three parameters, whose columns increase.
struct PenaltyRow {
  std::array<std::int64_t, 3> columns;
  std::array<double, 3> weights;
  int entries;
};

std::vector<PenaltyRow> penalty_rows(const NetworkSpec& network, const Penalty& penalty);

}  // namespace ansatz::detail
