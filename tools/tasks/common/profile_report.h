// What a report says of a profile beyond its residuals.
#pragma once

#include <ansatz/tools/tasks/common/task.h>
#include <ansatz/trainers/pinn/judge/stability.h>

namespace ansatz::detail {

void report_far_field(const PinnModel& model, std::span<const double> x, Outcome& outcome);
void report_spectrum(const Spectrum& spectrum, Outcome& outcome);

}  // namespace ansatz::detail
