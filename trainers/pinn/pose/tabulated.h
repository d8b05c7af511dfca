// A function of the coordinates that is given by its values: the cubic spline through them, with the not-a-knot
// condition at its ends. Scattered values are first carried to a grid by kriging.
#pragma once

#include <ansatz/models/spline_options.h>
#include <ansatz/trainers/problem/domain.h>

namespace ansatz::detail {

struct Tabulated {
  /// The coordinates on which it depends, in order.
  std::vector<std::size_t> axes;
  SplineOptions spline;
  std::vector<double> coefficients;
};

/// From a definition {"data": ...} of this name. Throws InputError.
Tabulated read_tabulated(const std::string& name, const Config& definition, const std::vector<Coordinate>& coordinates);

}  // namespace ansatz::detail
