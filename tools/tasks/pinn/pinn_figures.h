#pragma once

#include <ansatz/tools/report/report.h>
#include <ansatz/trainers/pinn/find/answer.h>
#include <ansatz/trainers/pinn/judge/exact.h>

#include <span>
#include <vector>

namespace ansatz::detail {

/// Fields, errors and residuals: curves in one dimension, and otherwise heat maps over the first two coordinates.
/// Then the diagram of each KAN.
std::vector<Figure> pinn_figures(const PinnExperiment& experiment, const std::vector<ExactField>& exact,
                                 const PinnAnswer& answer);

/// The fields at a few round points.
std::vector<Property> sample_values(const PinnModel& model, std::span<const double> x, const ErrorEstimate& estimate);

}  // namespace ansatz::detail
