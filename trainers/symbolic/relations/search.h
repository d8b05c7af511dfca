// Finds the independent relations among a table's columns, each on as few columns as it needs.
#pragma once

#include <ansatz/trainers/symbolic/relations/relation.h>

#include <functional>
#include <vector>

namespace ansatz::detail {

struct RelationOptions {
  /// The largest error of a relation.
  double tolerance = 0.15;
  int grid = 12;
  /// Asked now and then; false ends the search.
  std::function<bool()> go_on;
};

struct RelationSearch {
  /// None follows from the others.
  std::vector<Relation> relations;
  /// All sets of up to so many columns were tried. Larger ones were sought by elimination, which can miss some.
  int complete_size = 1;
};

/// Both tables have their rows in random order, and values in [-1, 1].
RelationSearch find_relations(const Columns& training, const Columns& held_out, const RelationOptions& options);

}  // namespace ansatz::detail
