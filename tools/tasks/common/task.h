// What the program needs of each kind of experiment.
#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/core/progress.h>
#include <ansatz/tools/report/report.h>

#include <nlohmann/json.hpp>

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

namespace ansatz::detail {

enum class Status : std::uint8_t { kDone, kFailed, kInterrupted };

struct Outcome {
  Status status = Status::kDone;
  /// The task's part of summary.json: `parameters`, `metrics`, `formulas`, `device` and whatever else it has.
  Json summary;
  /// The answer, checks, plots and details. Failed checks need not be repeated among the warnings.
  Report report;
};

struct RunContext {
  std::filesystem::path folder;
  bool resume = false;
  ProgressCallback on_progress;
  double checkpoint_seconds = 30;
  /// Runs the part of a task that the other ranks of a job share.
  std::function<void(const std::function<void()>&)> together = [](const std::function<void()>& work) { work(); };
};

/// An experiment that has been read and found sound.
class Task {
 public:
  virtual ~Task() = default;

  /// What `ansatz check` says of it: its size and its memory.
  [[nodiscard]] virtual std::vector<Property> describe() const = 0;
  /// Writes the model, the history and the checkpoint into the folder.
  virtual Outcome run(const RunContext& context) = 0;
  /// What the other ranks do while `run` is inside `together`.
  virtual void assist(const RunContext& /*context*/) {}
};

struct Experiment {
  /// With every default filled in.
  Config document;
  std::string title;
  std::unique_ptr<Task> task;
};

/// Reads a file, and applies "key.path=JSON" assignments. Throws InputError.
Config read_document(const std::filesystem::path& file, const std::vector<std::string>& assignments);

/// Prepares the document's task. `name` is the default title. Throws InputError.
Experiment make_experiment(const Config& document, const std::string& name);

std::unique_ptr<Task> make_fit_task(const Config& document);
std::unique_ptr<Task> make_import_task(const Config& document);
std::unique_ptr<Task> make_pinn_task(const Config& document);
std::unique_ptr<Task> make_operator_task(const Config& document);
std::unique_ptr<Task> make_rescale_task(const Config& document);
std::unique_ptr<Task> make_certify_task(const Config& document);
std::unique_ptr<Task> make_msfem_task(const Config& document);
std::unique_ptr<Task> make_sample_task(const Config& document);

}  // namespace ansatz::detail
