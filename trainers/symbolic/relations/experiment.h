#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/trainers/symbolic/relations/search.h>

#include <cstdint>
#include <string>
#include <vector>

namespace ansatz::detail {

/// A `fit` experiment with `relations`, read and found sound. docs/relations.md describes the keys.
struct RelationExperiment {
  /// Of the columns of numbers that vary.
  std::vector<std::string> names;
  /// Complete rows in random order, in the user's units.
  Columns training;
  Columns held_out;
  RelationOptions options;
  bool formulas = true;
  std::uint64_t seed = 0;
  std::vector<std::string> warnings;
};

/// Fills the defaults into the document. Throws InputError.
RelationExperiment read_relations(const Config& document);

}  // namespace ansatz::detail
