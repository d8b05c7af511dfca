#pragma once

#include <ansatz/tools/report/report.h>
#include <ansatz/trainers/fit/assessment.h>

#include <vector>

namespace ansatz::detail {

/// Those that suit the data: a curve with its spectrum, an image, predicted against true, or a confusion matrix; a
/// KAN's diagram and importances; and the validation error against the size of the models that were tried.
std::vector<Figure> fit_figures(const FitExperiment& experiment, const FitResult& result,
                                const FitAssessment& assessment);

/// The scores for summary.json, and for people.
Json metrics_of(const Scores& scores, const Dataset& data);
void add_properties(std::vector<Property>& properties, const Scores& scores, const Dataset& data);

/// A KAN's attribution to each input, summed over the categories of a text. Nothing for an MLP.
std::vector<double> fit_importances(const FitModel& model, const Dataset& sample);

}  // namespace ansatz::detail
