// From a relation to an equation that can be read: one column, or its square, as a formula of the others.
#pragma once

#include <ansatz/trainers/fit/encoding.h>
#include <ansatz/trainers/symbolic/relations/experiment.h>

#include <optional>
#include <string>

namespace ansatz::detail {

struct RelationEquation {
  std::string left;
  std::string right;
  /// The RMS of their difference on the held-out rows, over the deviation of the left side.
  double error = 0;
};

/// The relation's own network, with a known function on each edge that has one. `x` has all columns, encoded.
PlainKan snapped_network(const Relation& relation, const Columns& x);

/// Nothing unless a short formula holds about as well as the relation, which is on the features of `encoding`.
std::optional<RelationEquation> find_equation(const Relation& relation, const RelationExperiment& experiment,
                                              const Encoding& encoding);

}  // namespace ansatz::detail
