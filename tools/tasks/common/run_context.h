// A running task's link to its caller. A task writes no file of its own unless `file` gives it a path.
#pragma once

#include <ansatz/core/progress.h>
#include <ansatz/data/arrays/tensor_file.h>
#include <ansatz/data/table.h>

#include <filesystem>
#include <functional>
#include <optional>

namespace ansatz::detail {

// The files of a run's folder, beside kModelFile.
inline constexpr const char* kSummaryFile = "summary.json";
inline constexpr const char* kConfigFile = "config.json";
inline constexpr const char* kHistoryFile = "history.csv";
inline constexpr const char* kCheckpointFile = "checkpoint.safetensors";
inline constexpr const char* kReportFile = "report.html";
inline constexpr const char* kRunsFile = "runs.csv";
inline constexpr const char* kSamplesFile = "samples.csv";
inline constexpr const char* kBasisFile = "basis.safetensors";

struct RunProducts {
  std::optional<TensorFile> model;
  Table history;
  Table samples;
};

struct RunContext {
  /// Empty if nothing is to be written.
  std::filesystem::path folder;
  bool resume = false;
  ProgressCallback on_progress;
  double checkpoint_seconds = 30;
  /// Runs the part of a task that the other ranks of a job share.
  std::function<void(const std::function<void()>&)> together = [](const std::function<void()>& work) { work(); };
  RunProducts products;

  /// Its path in the folder; empty if there is no folder.
  [[nodiscard]] std::filesystem::path file(const char* name) const;

  // Each also writes its file at once, so that a later fault cannot lose it.
  void keep_model(TensorFile model);
  void keep_history(Table history);
  void keep_samples(Table samples);
};

}  // namespace ansatz::detail
