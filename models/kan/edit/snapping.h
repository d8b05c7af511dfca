// Fits c f(a x + b) + d to an edge, for functions f from a library.
#pragma once

#include <ansatz/models/kan/edit/plain_kan.h>
#include <ansatz/models/kan_edit_options.h>

#include <span>
#include <vector>

namespace ansatz::detail {

/// The fits to y(x) that are finite, with finite slopes, over the whole range of x; the most promising first, by error
/// and complexity. Time and memory are bounded however many points there are.
std::vector<EdgeFit> suggest(std::span<const double> x, std::span<const double> y,
                             const std::vector<EdgeFunction>& library);
std::vector<EdgeFit> suggest(const PlainKan& kan, KanEdgeIndex edge, const Columns& samples,
                             const std::vector<EdgeFunction>& library);

/// Puts the fit in the place of the edge, with d in the bias. The function "0" leaves no edge.
void fix_edge(PlainKan& kan, KanEdgeIndex edge, const EdgeFit& fit);

/// For optimisers that cannot take back a step: if the edge's argument comes close to the end of its function's domain,
/// the function is continued beyond it, so that log(x) becomes log(abs(x)). The values at the samples stay.
void guard_edge(PlainKan& kan, KanEdgeIndex edge, const Columns& samples);

/// Makes the edge a spline again, which follows it at the samples. If the layer had no splines, it gets this grid.
void release_edge(PlainKan& kan, KanEdgeIndex edge, const Columns& samples, int grid = 10);

}  // namespace ansatz::detail
