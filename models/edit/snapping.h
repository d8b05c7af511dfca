// Fits c f(a x + b) + d to an edge, for functions f from a library.
#pragma once

#include <ansatz/models/edit/plain_kan.h>

#include <span>
#include <string>
#include <vector>

namespace ansatz {

struct EdgeFunction {
  /// Of x.
  std::string formula;
  int complexity = 3;
};

/// c f(a x + b) + d
struct EdgeFit {
  EdgeFunction function;
  double a = 1;
  double b = 0;
  double c = 1;
  double d = 0;
  /// The RMS misfit over the edge's own deviation, which is the root of 1 - R^2.
  double error = 0;
};

/// The functions of pykan's library, each once, with its complexities.
std::vector<EdgeFunction> edge_functions();

}  // namespace ansatz

namespace ansatz::detail {

/// The fits to y(x) that are finite, with finite slopes, over the whole range of x; the most promising first, by error
/// and complexity. Time and memory are bounded however many points there are.
std::vector<EdgeFit> suggest(std::span<const double> x, std::span<const double> y,
                             const std::vector<EdgeFunction>& library);
std::vector<EdgeFit> suggest(const PlainKan& kan, KanEdgeIndex edge, const Columns& samples,
                             const std::vector<EdgeFunction>& library);

/// Puts the fit in the place of the edge, with d in the bias. The function "0" leaves no edge.
void fix_edge(PlainKan& kan, KanEdgeIndex edge, const EdgeFit& fit);

/// Makes the edge a spline again, which follows it at the samples. If the layer had no splines, it gets this grid.
void release_edge(PlainKan& kan, KanEdgeIndex edge, const Columns& samples, int grid = 10);

}  // namespace ansatz::detail
