#pragma once

#include <algorithm>
#include <vector>

namespace ansatz::detail {

/// The cells along one axis of a chart, each with a degree of its own.
struct AxisMesh {
  std::vector<double> breaks;
  std::vector<int> degrees;
  /// How many derivatives, the value included, are continuous across a break.
  int shared = 1;
  /// Then there are at least two cells.
  bool periodic = false;
  /// Breaks that are never removed.
  std::vector<double> pinned{};

  bool operator==(const AxisMesh&) const = default;

  [[nodiscard]] int cells() const { return static_cast<int>(degrees.size()); }
  [[nodiscard]] double width(int cell) const { return breaks[cell + 1] - breaks[cell]; }
  [[nodiscard]] double length() const { return breaks.back() - breaks.front(); }
  /// From -1 to 1.
  [[nodiscard]] double local(int cell, double s) const { return 2 * (s - breaks[cell]) / width(cell) - 1; }
  [[nodiscard]] int cell_of(double s) const {
    return static_cast<int>(std::upper_bound(breaks.begin() + 1, breaks.end() - 1, s) - breaks.begin()) - 1;
  }

  /// The place of each cell's first function if neighbours share so many, and last the number of all functions.
  [[nodiscard]] std::vector<int> starts(int overlap) const {
    std::vector<int> places{0};
    for (const int degree : degrees) places.push_back(places.back() + degree + 1 - overlap);
    places.back() += overlap;
    return places;
  }
};

using MeshAxes = std::vector<AxisMesh>;

}  // namespace ansatz::detail
