// Rough formulas read off small KANs, for a local search to start from.
#pragma once

#include <ansatz/models/kan/edit/snapping.h>
#include <ansatz/trainers/symbolic/formula/budget.h>
#include <ansatz/trainers/symbolic/formula/samples.h>

#include <string>
#include <vector>

namespace ansatz::detail {

/// Trains a few shapes, with and without a multiplication node and on plain and logarithmic scales; prunes the best of
/// them, and snaps every edge. Each `attempt` takes other seeds, and all but the first take deeper shapes too.
std::vector<std::string> kan_starts(const Samples& samples, const std::vector<EdgeFunction>& library, int attempt,
                                    std::uint64_t seed, Budget& budget);

}  // namespace ansatz::detail
