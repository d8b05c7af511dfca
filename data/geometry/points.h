// Sets of points in a box, a column for each coordinate.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/core/random.h>
#include <ansatz/data/geometry/domain.h>

#include <cstdint>
#include <span>
#include <vector>

namespace ansatz::detail {

/// Independent points, uniform in the stretched coordinates.
Columns uniform_points(const Box& box, std::int64_t count, RandomStream& random);

/// A randomly shifted Kronecker sequence (Roberts' R_d), graded towards the origin of each infinite interval.
Columns low_discrepancy_points(const Box& box, std::int64_t count, RandomStream& random);

/// Points near randomly chosen `centres`, at distances from a tenth of the box down to a ten-thousandth.
Columns nearby_points(const Box& box, const Columns& centres, std::int64_t count, RandomStream& random);

/// `count` of the candidates, without repeats, with chances in proportion to `scores`.
Columns choose_points(const Columns& candidates, std::span<const double> scores, std::int64_t count,
                      RandomStream& random);

/// A tensor grid of cell centres, even in the stretched coordinates. The first coordinate varies fastest.
Columns grid_points(const Box& box, int per_side);

struct Cubature {
  Columns points;
  std::vector<double> weights;
};

/// A rule for the integral over the box, with about `count` points: Gauss-Legendre on panels whose edges are drawn
/// anew each time or, beyond three dimensions, a low-discrepancy set.
Cubature cubature(const Box& box, std::int64_t count, RandomStream& random);

}  // namespace ansatz::detail
