#pragma once

#include <ansatz/core/expr/graph.h>
#include <ansatz/data/geometry/domain.h>

#include <string>
#include <vector>

namespace ansatz::detail {

struct Coordinate {
  std::string name;
  Expr variable;
  Interval interval;
  bool periodic = false;
};

class Config;

/// The position of the coordinate of this name. If there is none, the error is placed at `place`.
std::size_t axis_named(const std::vector<Coordinate>& coordinates, const std::string& name, const Config& place);

}  // namespace ansatz::detail
