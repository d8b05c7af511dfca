// Spectral bases along one coordinate, for perturbations of a profile.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/data/geometry/domain.h>

#include <cstdint>
#include <span>

namespace ansatz::detail {

enum class Symmetry : std::uint8_t { kNone, kEven, kOdd };

/// Chebyshev polynomials of a variable in [-1, 1], or waves on a period. On an infinite interval that variable is a
/// tanh of the stretched coordinate, and each function decays slowly.
struct ModeAxis {
  Interval interval;
  bool periodic = false;
  /// The interval is the right half of the polynomials' own, and every field is even or odd.
  bool mirrored = false;

  /// As many as there are functions; the finite ends are among them, but not a plane of symmetry.
  [[nodiscard]] std::vector<double> nodes(int count) const;
  /// The derivatives of this order, as [function][point].
  [[nodiscard]] Columns values(int count, Symmetry symmetry, int order, const std::vector<double>& points) const;
};

}  // namespace ansatz::detail
