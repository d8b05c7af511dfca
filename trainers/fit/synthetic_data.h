// The sources of a fit's data that need no file.
#pragma once

#include <ansatz/trainers/fit/read_data.h>

namespace ansatz::detail {

FitData sample_formula(const Setting& document, std::uint64_t seed);
FitData sample_random_field(const Setting& data, std::uint64_t seed);
FitData paint_formula(const Setting& document);

/// [width, height], at most `largest`.
ImageShape read_image_shape(const Setting& setting, ImageShape largest);

}  // namespace ansatz::detail
