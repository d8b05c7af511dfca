// The `stages` of an experiment.
#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/trainers/loop/stage.h>

namespace ansatz::detail {

/// The keys of a stage that only say when it ends, and so may change when a run is resumed.
const std::vector<std::string>& stopping_keys();

struct StageDefaults {
  std::optional<std::int64_t> resample_every;
  /// The training rows of a fit, whose stages have batches instead of resampling; 0 for other tasks.
  std::int64_t rows = 0;
  std::uint64_t seed = 0;
};

std::vector<Stage> read_stages(const Config& list, const StageDefaults& defaults);

}  // namespace ansatz::detail
