#pragma once

#include <ansatz/tools/tasks/run/single_run.h>

namespace ansatz::detail {

/// Runs those of a sweep's runs that are not finished, and compares all. A run that throws counts as failed.
RunRecord run_sweep(const Config& document, const std::string& name, const FolderOptions& folder, ProgressRelay& relay);

}  // namespace ansatz::detail
