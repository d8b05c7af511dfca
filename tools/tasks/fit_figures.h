#pragma once

#include <ansatz/tools/report/report.h>
#include <ansatz/trainers/fit/assessment.h>

#include <vector>

namespace ansatz::detail {

/// Those that suit the data: a curve with its spectrum, an image, predicted against true, or a confusion matrix; and
/// the validation error against the size of the models that were tried.
std::vector<Figure> fit_figures(const FitExperiment& experiment, const FitResult& result,
                                const FitAssessment& assessment);

}  // namespace ansatz::detail
