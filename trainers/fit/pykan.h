// Checkpoints of pykan 0.2: PREFIX_config.yml and PREFIX_state.
#pragma once

#include <ansatz/trainers/fit/model.h>

#include <filesystem>
#include <map>

namespace ansatz::detail {

/// The equal model, with inputs x1, x2, ... and outputs y1, y2, .... `prefix` may also name either file. `functions`
/// has a formula of x for each symbolic function that the user added to pykan's library. Throws InputError.
FitModel import_pykan(const std::filesystem::path& prefix, const std::map<std::string, std::string>& functions);

}  // namespace ansatz::detail
