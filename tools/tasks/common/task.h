// What `run` needs of each kind of experiment.
#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/tools/report/report.h>
#include <ansatz/tools/tasks/common/run_context.h>

#include <nlohmann/json.hpp>

#include <memory>
#include <vector>

namespace ansatz::detail {

struct Outcome {
  Status status = Status::kDone;
  /// The task's part of summary.json: `parameters`, `metrics`, `formulas`, `device` and whatever else it has.
  Json summary;
  /// The answer, checks, plots and details. Failed checks need not be repeated among the warnings.
  Report report;
  /// Then it is no cause for a warning if the other ranks of a job had nothing to do.
  bool needs_no_ranks = false;
};

/// An experiment that has been read and found sound.
class Task {
 public:
  virtual ~Task() = default;

  /// What `ansatz check` says of it: its size and its memory.
  [[nodiscard]] virtual std::vector<Property> describe() const = 0;

  /// Hands the model, the history and the samples to the context as soon as it has them.
  virtual Outcome run(RunContext& context) = 0;

  /// What the other ranks do while `run` is inside `together`.
  virtual void assist(const RunContext& /*context*/) {}
};

std::unique_ptr<Task> make_certify_task(const Config& document);
std::unique_ptr<Task> make_fit_task(const Config& document);
std::unique_ptr<Task> make_import_task(const Config& document);
std::unique_ptr<Task> make_msfem_task(const Config& document);
std::unique_ptr<Task> make_operator_task(const Config& document);
std::unique_ptr<Task> make_pinn_task(const Config& document);
std::unique_ptr<Task> make_rescale_task(const Config& document);
std::unique_ptr<Task> make_sample_task(const Config& document);

}  // namespace ansatz::detail
