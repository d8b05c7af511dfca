// What the runs of a sweep show together.
#pragma once

#include <ansatz/tools/tasks/run/sweep.h>

#include <filesystem>
#include <string>
#include <vector>

namespace ansatz::detail {

/// What a comparison needs of one run.
struct RunDigest {
  /// Empty if the run has not ended, or has thrown `error`.
  Json summary = Json::object();
  std::string error;
  Table history;
  /// Why a stored history could not be read.
  std::string history_error;
};

struct Comparison {
  /// Interrupted while a run is unfinished, and otherwise failed if one has failed.
  Outcome outcome;
  /// One row for each run.
  std::string csv;
};

Comparison compare_runs(const Sweep& sweep, const std::vector<RunDigest>& digests);

}  // namespace ansatz::detail
