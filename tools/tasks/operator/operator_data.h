#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/data/array.h>

namespace ansatz::detail {

/// The inputs and targets of a data source that names one of our solvers.
std::pair<Array, Array> generate_samples(const Config& source, std::uint64_t seed);

}  // namespace ansatz::detail
