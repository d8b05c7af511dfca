// A module's options as a JSON object, with every member but the dtype.
#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/models/operator_options.h>

#include <string>

namespace ansatz::detail {

/// For KanLayerOptions, NetworkOptions and its alternatives.
template <class Options>
std::string describe_options(const Options& options);

/// Throws InputError if a member is missing or of another type. The values are not validated.
template <class Options>
Options read_options(const Config& description);

}  // namespace ansatz::detail
