// The sources of a fit's data that need no file.
#pragma once

#include <ansatz/trainers/fit/read_data.h>

namespace ansatz::detail {

FitData sample_formula(const Config& document, std::uint64_t seed);
FitData sample_random_field(const Config& data, std::uint64_t seed);
FitData paint_formula(const Config& document);

/// [width, height], at most `largest`.
ImageShape read_image_shape(const Config& config, ImageShape largest);

}  // namespace ansatz::detail
