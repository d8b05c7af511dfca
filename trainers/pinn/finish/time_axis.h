// A coordinate is a time if its conditions all stand at one point, and are as many as the equations' orders along it.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

namespace ansatz::detail {

class PosedProblem;

struct TimeAxis {
  std::size_t axis;
  /// Where the conditions stand. The march goes both ways from there.
  double start;
  /// Of each unknown.
  std::vector<int> orders;
  /// Not if the equations are singular at an end, or if there seem to be too many or too few conditions.
  bool is_sure;
  /// Where a window must end.
  std::vector<double> knots{};
};

/// It needs the problem's terms and unknowns alone.
std::optional<TimeAxis> find_time_axis(const PosedProblem& problem);

}  // namespace ansatz::detail
