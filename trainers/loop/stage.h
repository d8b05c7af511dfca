// One run of an optimiser, and when it ends; or one edit of the model.
#pragma once

#include <ansatz/models/kan_options.h>
#include <ansatz/trainers/optimizer_options.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

class Trainable;

/// A stage that changes the model in one step, instead of running an optimiser.
class StageEdit {
 public:
  virtual ~StageEdit() = default;
  /// Changes the model at its point. `go_on` is told of each loss; if it refuses, nothing changes and this is false.
  virtual bool apply(Trainable& trainable, const std::function<bool(double loss)>& go_on) const = 0;
};

struct Stage {
  std::string type;
  OptimizerOptions optimizer;
  StoppingRule limits;
  /// Stop when the loss on fresh points has not halved in this many steps; 0 for never.
  std::int64_t patience = 0;
  /// Once that loss is below this fraction of the run's first, only quick gains are worth waiting for, and the patience
  /// drops to a tenth.
  double enough = 0;
  /// Stop after a step that lowers the training loss by less than this fraction.
  double least_gain = 0;
  /// End with the last point rather than the best on fresh points, so that those stay an unbiased judge.
  bool keep_last = false;
  /// Steps between new point sets; 0 for never.
  std::int64_t resample_every = 0;
  /// Steps between rows of the history, each of which evaluates the loss on fresh points.
  std::int64_t log_every = 1;
  /// Rows of data for each step; 0 for all.
  std::int64_t batch = 0;
  /// Applied before the first step. An entry with `grids` becomes one stage for each.
  std::optional<RegridOptions> regrid;
  /// The position of that entry in the file.
  std::size_t origin = 0;
  /// If there is one, it is the stage's only step.
  std::shared_ptr<const StageEdit> edit;
  /// The names of learned parameters and networks that do not move.
  std::vector<std::string> hold;
};

}  // namespace ansatz::detail
