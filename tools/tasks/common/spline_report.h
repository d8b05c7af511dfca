#pragma once

#include <ansatz/tools/tasks/common/task.h>
#include <ansatz/trainers/loop/edit/spline_edges.h>

namespace ansatz::detail {

/// After stages that edit: lists a KAN's remaining splines with the functions nearest to them, and warns of them if
/// they were to be snapped.
void report_splines(const std::string& network, const PlainKan& kan, const Columns& samples,
                    const std::vector<Stage>& stages, Outcome& outcome);

}  // namespace ansatz::detail
