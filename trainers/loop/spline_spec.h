// A spline network in an experiment file.
#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/models/spline_options.h>

#include <string>
#include <vector>

namespace ansatz::detail {

/// `known` is as in NetworkDefaults.
SplineOptions read_spline(const Config& config, int inputs, int outputs, std::vector<SplineAxis> known);

/// What read_spline reads back exactly.
Json spline_description(const SplineOptions& options);

std::string spline_summary(const SplineOptions& options);

}  // namespace ansatz::detail
