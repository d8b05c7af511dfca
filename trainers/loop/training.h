// Runs stages in order. Each starts from the best point so far, judged on points that are never trained on.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/core/progress.h>
#include <ansatz/data/arrays/formats.h>
#include <ansatz/trainers/loop/stage.h>
#include <ansatz/trainers/optim/stop.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace ansatz::detail {

class Trainable;

struct TrainingControl {
  ProgressCallback on_progress;
  /// Written now and then, on an interruption and at the end; empty for none.
  std::filesystem::path checkpoint;
  double checkpoint_seconds = 30;
  /// Continue from the checkpoint, with the same bits as an unbroken run on as many threads.
  bool resume = false;
};

struct StageSummary : DescentTotals {
  std::int64_t parameters = 0;
  /// The lowest of this stage.
  double fresh_loss = 0;
  Stop stop = Stop::kRunning;
};

/// One row for each logged step.
struct History {
  /// The columns that every history has. The trainable's watched quantities follow.
  enum Column : std::uint8_t { kStage, kStep, kSeconds, kLoss, kFreshLoss, kWatched };

  std::vector<std::string> names;
  Columns columns;

  /// With no rows yet.
  static History with(const std::vector<std::string>& watched);
};

struct TrainingSummary {
  /// Those that were started.
  std::vector<StageSummary> stages;
  History history;
  /// Of the model that the trainable is left with, which may be that of an earlier, coarser grid.
  std::vector<double> best;
  /// Of the best point, on the last training points and on the validation points.
  double loss = 0;
  double fresh_loss = 0;
  /// So many of the first stages trained a model that another has replaced. How they fared no longer matters.
  std::size_t superseded = 0;

  [[nodiscard]] bool interrupted() const { return stages.back().stop == Stop::kInterrupted; }
};

/// Whether a checkpoint has the state of `train`, beside whatever else.
bool holds_training(const std::filesystem::path& checkpoint);

TrainingSummary train(Trainable& trainable, const std::vector<Stage>& stages, const TrainingControl& control);

}  // namespace ansatz::detail
