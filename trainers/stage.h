// One run of an optimiser, and when it ends.
#pragma once

#include <ansatz/core/json.h>
#include <ansatz/trainers/optimizer_options.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

struct Stage {
  std::string type;
  OptimizerOptions optimizer;
  StoppingRule limits;
  /// Stop when the loss on fresh points has not halved in this many steps; 0 for never.
  std::int64_t patience = 0;
  /// Once that loss is below this fraction of the run's first, only quick gains are worth waiting for, and the patience
  /// drops to a fifth.
  double enough = 0;
  /// Steps between new point sets; 0 for never.
  std::int64_t resample_every = 0;
  /// Steps between rows of the history, each of which evaluates the loss on fresh points.
  std::int64_t log_every = 1;
};

/// The keys of a stage that only say when it ends, and so may change when a run is resumed.
const std::vector<std::string>& stopping_keys();

/// Reads a list of stages. `resample_every`, if given, is the default for each.
std::vector<Stage> read_stages(const Setting& list, std::optional<std::int64_t> resample_every);

}  // namespace ansatz::detail
