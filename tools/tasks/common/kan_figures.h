// Figures that explain a KAN. `samples` has a column for each of its inputs, used or not, as the network takes them.
// However many rows there are, only so many are used as take a moment.
#pragma once

#include <ansatz/models/kan/edit/plain_kan.h>
#include <ansatz/tools/report/report.h>

#include <string>
#include <vector>

namespace ansatz::detail {

/// One for each input, used or not, and for each output.
struct KanNames {
  std::vector<std::string> inputs;
  std::vector<std::string> outputs;
};

/// Each edge's curve, faded by attribution and named where snapped. Of a wide network, the strongest paths.
Figure kan_diagram(const PlainKan& kan, const Columns& samples, const KanNames& names,
                   const std::string& title = "The network", const std::string& stem = "kan");

/// The attribution of each input.
std::vector<double> input_importances(const PlainKan& kan, const Columns& samples);

/// The most important first.
Figure importance_figure(const std::vector<std::string>& names, const std::vector<double>& importances);

}  // namespace ansatz::detail
