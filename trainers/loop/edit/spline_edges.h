#pragma once

#include <ansatz/models/kan/edit/snapping.h>
#include <ansatz/trainers/loop/stage.h>

#include <vector>

namespace ansatz::detail {

/// An edge that is still a spline, and the functions that come closest to it.
struct SplineEdge {
  KanEdgeIndex edge;
  std::vector<EdgeFit> suggestions;
};

/// All of them, the most important first. Only the first few have suggestions, from the stages' library.
std::vector<SplineEdge> spline_edges(const PlainKan& kan, const Columns& samples, const std::vector<Stage>& stages);

bool has_splines(const PlainKan& kan);
bool has_edits(const std::vector<Stage>& stages);
bool snaps(const std::vector<Stage>& stages);

}  // namespace ansatz::detail
