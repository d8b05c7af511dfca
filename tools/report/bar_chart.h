#pragma once

#include <string>
#include <vector>

namespace ansatz::detail {

struct Bar {
  std::string name;
  /// Finite, and not negative.
  double value = 0;
};

/// Level bars, from the top down.
struct BarChart {
  std::string title;
  std::string axis;
  std::vector<Bar> bars;
};

std::string to_svg(const BarChart& chart);

}  // namespace ansatz::detail
