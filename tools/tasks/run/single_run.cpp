#include <ansatz/tools/tasks/run/single_run.h>

#include <ansatz/core/ranks.h>
#include <ansatz/tools/tasks/run/prepare.h>
#include <ansatz/tools/tasks/run/run_folder.h>

#include <utility>

namespace ansatz::detail {
namespace {

WorkSharing work_sharing;

// `on_first_step` is called once the task has begun, or else when it ends.
Outcome run_task(Task& task, const Config& document, RunContext& context, ProgressRelay& relay,
                 const std::function<void()>& on_first_step) {
  bool begun = false;
  const auto begin = [&] {
    if (!std::exchange(begun, true)) on_first_step();
  };
  context.on_progress = [&](const Progress& progress) {
    begin();
    return !on_any_rank(!relay.report(progress));
  };
  bool shared = false;
  context.together = [&](const std::function<void()>& work) {
    shared = true;
    work_sharing ? work_sharing(document, context, work) : work();
  };
  Outcome outcome = task.run(context);
  if (!shared && !outcome.needs_no_ranks && job_place().ranks > 1)
    outcome.report.warnings.emplace_back("this task is not shared among ranks; the first did it alone");
  outcome.summary["ranks"] = shared ? job_place().ranks : 1;
  begin();
  return outcome;
}

const char* interruption_warning(const RunContext& context) {
  if (context.folder.empty()) return "the run was interrupted; this is the best result so far";
  return std::filesystem::exists(context.file(kCheckpointFile))
             ? "the run was interrupted; the best model so far is saved, and --resume continues"
             : "the run was interrupted; its result so far is saved, but it has no checkpoint, so --resume starts over";
}

}  // namespace

RunRecord run_single(const Config& document, const std::string& name, const FolderOptions& folder,
                     ProgressRelay& relay) {
  const Stopwatch stopwatch;
  if (folder.resume) keep_stored_method(folder.path, document);
  const std::unique_ptr<Task> task = prepare(document, name);
  RunContext context{.folder = folder.path, .checkpoint_seconds = folder.checkpoint_seconds};
  std::optional<RunFolder> locked;
  if (!folder.path.empty()) {
    locked.emplace(folder.path);
    if (!folder.resume) locked->start(document, folder.force);
    context.resume = folder.resume && locked->resume(document);
  }
  // If the caller refuses, the task stops at its first report, and still leaves a result.
  relay.announce(context.resume);
  // A resumed run's new limits are recorded only once the checkpoint has accepted them.
  Outcome outcome = run_task(*task, document, context, relay, [&] {
    if (locked) locked->write_config(document);
  });
  if (outcome.status == Status::kInterrupted) outcome.report.warnings.emplace_back(interruption_warning(context));

  RunRecord record = publish(std::move(outcome), document, folder.path, stopwatch);
  record.products = std::move(context.products);
  return record;
}

void share_work_through(WorkSharing sharing) { work_sharing = std::move(sharing); }

}  // namespace ansatz::detail
