// Where the search starts, and the steps that it takes. The trees returned are neither canonical nor fitted.
#pragma once

#include <ansatz/core/random.h>
#include <ansatz/trainers/symbolic/local/screen.h>

namespace ansatz::detail::algebra {

/// A constant, a product of powers, and g(sum of a few monomials) for some invertible functions g.
std::vector<Tree> first_guesses(const Sample& sample, const Dictionary& dictionary, double& work);

/// A random selection of the formulas that differ from a fitted one in one part. `visit` counts the earlier calls for
/// this tree: the first takes the most promising steps.
std::vector<Tree> neighbours(const Tree& tree, int visit, const Dictionary& dictionary, Fitter& fitter,
                             RandomStream& random, double& work);

}  // namespace ansatz::detail::algebra
