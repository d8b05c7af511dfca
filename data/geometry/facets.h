// A closed surface of flat pieces: segments in the plane, or triangles in space.
#pragma once

#include <ansatz/data/geometry/shape.h>

#include <string>

namespace ansatz::detail {

struct Facets {
  /// Far more than a spline can follow; it bounds the memory that a file can ask for.
  static constexpr std::size_t kMost = 2'000'000;

  struct Facet {
    /// Positions in `vertices`, as many as there are axes.
    std::array<int, 3> corners{};
    /// A position in `names`, or -1.
    int group = -1;
  };

  std::size_t axes = 2;
  std::vector<Point> vertices;
  std::vector<Facet> facets;
  std::vector<std::string> names;
};

/// With equal vertices joined, and without unused ones or facets of no size. Throws InputError, without a place, unless
/// the surface is closed.
Facets welded(const Facets& loose);

/// Its inside is what an odd number of facets surround, so their orientation does not matter. The shape has at least as
/// many axes as the facets, and is a cylinder along the further ones.
std::shared_ptr<const Shape> facet_shape(Facets facets);

}  // namespace ansatz::detail
