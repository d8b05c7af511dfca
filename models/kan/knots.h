#pragma once

#include <ansatz/models/kan_options.h>

#include <array>
#include <span>
#include <vector>

namespace ansatz::detail {

struct KnotRequest {
  int grid;
  int degree;
  double uniformity = 1;
  double margin = 0;
  /// The knots must stay well apart when rounded to float32.
  bool single_precision = false;
  /// Of the old grid. It lends its width if the samples have none.
  std::array<double, 2> old_range{-1, 1};
};

/// The grid + 2 degree + 1 strictly increasing knots for some sorted, finite samples. The outer ones continue the
/// spacing of the end intervals. Throws InputError if the knots overflow.
std::vector<double> place_knots(std::span<const double> samples, const KnotRequest& request);

/// Throws InputError for a wrong option.
void validate_regrid(const RegridOptions& options, std::size_t layers);

}  // namespace ansatz::detail
