// What the runs of a sweep show together. It is made from their folders alone.
#pragma once

#include <ansatz/tools/tasks/run/sweep.h>

#include <filesystem>
#include <string>
#include <vector>

namespace ansatz::detail {

struct Comparison {
  /// Interrupted while a run is unfinished, and otherwise failed if one has failed.
  Outcome outcome;
  /// One row for each run.
  std::string csv;
};

/// `errors` has an entry for each run: why it ended without a summary, or nothing.
Comparison compare_runs(const Sweep& sweep, const std::filesystem::path& folder,
                        const std::vector<std::string>& errors);

}  // namespace ansatz::detail
