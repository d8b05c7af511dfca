// Where a problem is posed: its coordinates, and the parts of the domain on which conditions hold.
#pragma once

#include <ansatz/core/expr/scope.h>
#include <ansatz/core/json/config.h>
#include <ansatz/trainers/problem/region.h>

#include <string>
#include <vector>

namespace ansatz::detail {

struct Coordinate {
  std::string name;
  Expr variable;
  Interval interval;
  bool periodic = false;
};

/// Reads `domain` and `periodic`, and adds the coordinates to the scope.
std::vector<Coordinate> read_domain(const Config& document, Scope& scope);

/// The position of the coordinate of this name. If there is none, the error is placed at `place`.
std::size_t axis_named(const std::vector<Coordinate>& coordinates, const std::string& name, const Config& place);

Box box_of(const std::vector<Coordinate>& coordinates);
std::vector<bool> periodic_axes(const std::vector<Coordinate>& coordinates);

/// They stand for the components of a wall's normal.
std::vector<Expr> normal_variables(const std::vector<Coordinate>& coordinates);

/// The derivative by the stretched coordinate z, which is the plain one on a finite interval.
Expr stretched_derivative(Expr e, const Coordinate& coordinate);

/// A part of the domain on which a condition holds.
struct Face {
  Box box;
  /// It knows the outward normal if the face lies on exactly one side.
  Scope scope;
  /// Such as " at x = 0", to follow the condition's name.
  std::string description;
  /// If it is one of a region's boundary.
  std::optional<Stretch> stretch{};
};

/// Reads a condition's `at`.
std::vector<Face> read_faces(const Config& at, const std::vector<Coordinate>& coordinates, const NamedRegion& region,
                             Scope& scope);

}  // namespace ansatz::detail
