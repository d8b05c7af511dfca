// Where initial data peak, and how sharply, from their values alone.
#pragma once

#include <ansatz/solvers/blowup_models.h>

#include <array>

namespace ansatz::detail {

struct Peak {
  bool is_even = true;
  double centre = 0;
  std::complex<double> value;
  /// -Re(a_xx/a) in each coordinate.
  std::array<double, 2> sharpness{};
};

/// Throws InputError unless there is a smooth maximum with a curvature, at the origin if the data must be even.
Peak find_peak(const rescale::Semilinear& model);

}  // namespace ansatz::detail
