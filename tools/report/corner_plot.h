#pragma once

#include <ansatz/core/columns.h>

#include <string>

namespace ansatz::detail {

/// A histogram of each column of samples, and below them a scatter plot of each pair, as SVG.
std::string corner_plot(const std::vector<std::string>& names, const Columns& samples);

}  // namespace ansatz::detail
