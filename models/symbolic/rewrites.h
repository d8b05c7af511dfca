// Other ways to write a formula, exactly or nearly. Whether one is better is for the caller to judge, by refitting.
#pragma once

#include <ansatz/models/symbolic/fitter.h>

#include <vector>

namespace ansatz::detail::algebra {

/// The formula with a part left out, straightened or rounded. None is canonical yet.
std::vector<Tree> reductions(const Tree& tree, Fitter& fitter);

/// The formula with one identity applied: expanding, factoring, and the rules of logarithms and angles.
std::vector<Tree> rearrangements(const Tree& tree);

/// A copy in which `edit` has changed the node at a position of nodes_of.
template <typename Edit>
Tree edited(Tree tree, std::size_t position, Edit edit) {
  edit(*nodes_of(tree)[position]);
  return tree;
}

}  // namespace ansatz::detail::algebra
