// An experiment's `region`: the part of its box where every entry holds.
#pragma once

#include <ansatz/core/expr/scope.h>
#include <ansatz/core/json/config.h>
#include <ansatz/data/geometry/region.h>

#include <memory>
#include <string>
#include <vector>

namespace ansatz::detail {

struct Coordinate;

struct NamedRegion {
  struct NamedStretch {
    std::string name;
    Stretch stretch;
  };

  /// Null for the whole box.
  std::shared_ptr<const Region> region;
  /// The entries, and the groups of their meshes.
  std::vector<NamedStretch> stretches;
  /// JSON from which the same region is read without any file.
  std::string description;
};

/// Throws InputError.
NamedRegion read_region(const Config& document, const std::vector<Coordinate>& coordinates, Scope& scope);

}  // namespace ansatz::detail
