#include <ansatz/tools/cli/commands.h>

#include <ansatz/core/error.h>
#include <ansatz/core/files.h>
#include <ansatz/core/text.h>
#include <ansatz/core/threads.h>
#include <ansatz/tools/cli/job.h>
#include <ansatz/tools/cli/progress_display.h>
#include <ansatz/tools/tasks/common/task.h>
#include <ansatz/tools/tasks/run/run_folder.h>
#include <ansatz/tools/tasks/run/sweep_comparison.h>
#include <ansatz/trainers/loop/compute.h>

#include <fmt/core.h>

#include <array>
#include <atomic>
#include <chrono>
#include <csignal>

namespace ansatz::detail {
namespace {

namespace fs = std::filesystem;
using Clock = std::chrono::steady_clock;

struct Ending {
  const char* word;
  int exit_code;
};
// In the order of Status.
constexpr std::array<Ending, 3> kEndings{
    {{"done", kExitDone}, {"failed", kExitFailed}, {"interrupted", kExitInterrupted}}};

std::atomic<bool> stop_requested = false;

// Ctrl-C, or a job scheduler's request to end, lets the current step finish. A second Ctrl-C ends the program at once.
void catch_interruptions() {
  struct sigaction action{};
  action.sa_handler = [](int) { stop_requested = true; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &action, nullptr);
  action.sa_handler = [](int signal) {
    // `timeout` and others signal the process and then its group, so a repeat counts only after a moment.
    static Clock::time_point first;
    const auto now = Clock::now();
    if (!stop_requested.exchange(true)) first = now;
    if (now - first > std::chrono::milliseconds(300)) std::_Exit(128 + signal);
  };
  sigaction(SIGINT, &action, nullptr);
}

Outcome run_task(const Experiment& experiment, const RunFolder& folder, bool resume, const RunArguments& arguments) {
  ProgressDisplay display;
  // A resumed run's new limits are recorded only once the checkpoint has accepted them.
  bool recorded = false;
  const auto record = [&] {
    if (!std::exchange(recorded, true)) folder.write_config(experiment.document);
  };
  RunContext context{.folder = folder.path(), .resume = resume, .checkpoint_seconds = arguments.checkpoint_seconds};
  context.on_progress = [&](const Progress& progress) {
    record();
    if (!arguments.quiet) display.show(progress);
    return !on_any_rank(stop_requested);
  };
  bool shared = false;
  context.together = [&](const std::function<void()>& work) {
    shared = true;
    work_together(experiment.document, context, work);
  };
  Outcome outcome = experiment.task->run(context);
  if (!shared && job_place().ranks > 1)
    outcome.report.warnings.emplace_back("this task is not shared among ranks; the first did it alone");
  outcome.summary["ranks"] = shared ? job_place().ranks : 1;
  record();
  return outcome;
}

Json summary_of(const Outcome& outcome, double seconds, const std::vector<std::string>& plots) {
  Json summary{{"status", outcome.report.status}, {"warnings", outcome.report.warnings}, {"seconds", seconds}};
  summary.update(outcome.summary);
  summary["checks"] = Json::array();
  for (const Check& check : outcome.report.checks) {
    summary["checks"].push_back({{"name", check.name}, {"passed", check.passed}, {"detail", check.detail}});
    if (!check.passed) summary["warnings"].push_back(check.name + " failed: " + check.detail);
  }
  summary["plots"] = plots;
  summary["threads"] = thread_count();
  summary["versions"] = {{"ansatz", ANSATZ_VERSION}, {"libtorch", libtorch_version()}};
  return summary;
}

double seconds_since(Clock::time_point start) { return std::chrono::duration<double>(Clock::now() - start).count(); }

const Ending& ending_of(const Outcome& outcome) { return kEndings.at(static_cast<std::size_t>(outcome.status)); }

// Completes the report, and writes it and the summary.
void publish(Outcome& outcome, const Config& document, const fs::path& folder, Clock::time_point start) {
  Report& report = outcome.report;
  report.title = document["title"].text();
  report.status = ending_of(outcome).word;
  report.details.push_back({.title = "Experiment", .preformatted = document.dump()});
  const std::vector<std::string> plots = write_report(report, folder);
  write_atomically(folder / kSummaryFile, pretty_json(summary_of(outcome, seconds_since(start), plots)) + "\n");
}

void print(const Report& report, double seconds, const fs::path& folder) {
  fmt::print("{}: {} after {:.1f} s\n\n", report.title, report.status, seconds);
  std::size_t width = 0;
  for (const Property& property : report.answer) width = std::max(width, property.name.size());
  for (const Property& property : report.answer) fmt::print("  {:{}}  {}\n", property.name, width, property.value);
  fmt::print("\n");
  for (const Check& check : report.checks)
    fmt::print("  {:7} {}: {}\n", check.passed ? "ok" : "FAILED", check.name, check.detail);
  for (const std::string& warning : report.warnings) fmt::print("  warning {}\n", warning);
  fmt::print("\nReport: {}\n", (folder / kReportFile).string());
}

Outcome run_experiment(const Config& document, const std::string& name, const fs::path& path,
                       const RunArguments& arguments) {
  const auto start = Clock::now();
  const Experiment experiment = make_experiment(document, name);
  const RunFolder folder(path);
  catch_interruptions();
  if (!arguments.resume) folder.start(document, arguments.force);
  const bool resume = arguments.resume && folder.resume(document);
  if (arguments.resume && !resume)
    fmt::print(stderr, "{} has no checkpoint; starting from the beginning\n", path.string());

  Outcome outcome = run_task(experiment, folder, resume, arguments);
  if (outcome.status == Status::kInterrupted) {
    outcome.report.warnings.emplace_back(
        "the run was interrupted; the best model so far is saved, and --resume continues");
  }
  publish(outcome, document, path, start);
  return outcome;
}

bool is_finished(const SweepRun& run, const fs::path& path) {
  if (read_summary(path).value("status", "interrupted") == "interrupted") return false;
  // The order of keys does not count.
  const auto content = [](nlohmann::json json) {
    json.erase("title");
    return json;
  };
  return content(Config::read_file(path / kConfigFile).json()) == content(run.document.json());
}

// A sweep may change when it is resumed, so long as the runs that it has begun do not.
void open_sweep(const Sweep& sweep, const RunFolder& folder, const RunArguments& arguments) {
  const fs::path& path = folder.path();
  if (!arguments.resume || !fs::exists(path / kConfigFile)) {
    if (!arguments.force && !fs::exists(path / kConfigFile) && fs::exists(path / kRunsFile))
      throw InputError(
          fmt::format("{} already holds a {}; choose another folder with --out", path.string(), kRunsFile));
    folder.start(sweep.document, arguments.force);
  } else if (!Config::read_file(path / kConfigFile).has("sweep")) {
    throw InputError(fmt::format("cannot resume {}: it holds a single run, not a sweep", path.string()));
  }
  for (const SweepRun& run : sweep.runs) {
    if (!fs::is_directory(path / run.folder)) continue;
    const RunFolder inner(path / run.folder);
    if (arguments.resume) {
      if (!is_finished(run, inner.path())) static_cast<void>(inner.resume(run.document));
    } else {
      inner.start(run.document, arguments.force);
    }
  }
  folder.write_config(sweep.document);
}

Outcome run_sweep(const Config& document, const std::string& name, const fs::path& path,
                  const RunArguments& arguments) {
  const auto start = Clock::now();
  const Sweep sweep = read_sweep(document, name);
  link_runs(sweep, path);
  const RunFolder folder(path);
  catch_interruptions();
  open_sweep(sweep, folder, arguments);

  std::vector<std::string> errors(sweep.runs.size());
  const auto compare = [&] {
    Comparison comparison = compare_runs(sweep, path, errors);
    publish(comparison.outcome, document, path, start);
    write_atomically(path / kRunsFile, comparison.csv);
    return comparison.outcome;
  };
  std::vector<std::size_t> waiting;
  for (std::size_t i = 0; i < sweep.runs.size(); ++i) {
    if (is_finished(sweep.runs[i], path / sweep.runs[i].folder)) continue;
    waiting.push_back(i);
    // It tells of an earlier ending, and must not pass for this one.
    std::error_code absent;
    fs::remove(path / sweep.runs[i].folder / kSummaryFile, absent);
  }
  // From the start, the summary lists the folders that belong to the sweep.
  compare();
  for (const std::size_t i : waiting) {
    if (stop_requested) break;
    const SweepRun& run = sweep.runs[i];
    if (!arguments.quiet) fmt::print(stderr, "run {} of {}: {}\n", i + 1, sweep.runs.size(), quote(run.name));
    try {
      const bool begun = fs::exists(path / run.folder / kCheckpointFile);
      run_experiment(run.document, run.name, path / run.folder,
                     {.resume = begun,
                      .force = !begun,
                      .quiet = arguments.quiet,
                      .checkpoint_seconds = arguments.checkpoint_seconds});
    } catch (const std::exception& error) {
      errors[i] = error.what();
    }
  }
  return compare();
}

}  // namespace

int run_command(const RunArguments& arguments) {
  const fs::path file = arguments.experiment.file;
  const fs::path beside = fs::absolute(file).parent_path();
  RunArguments settled = arguments;
  if (arguments.out.empty() && arguments.resume && file.filename() == kConfigFile &&
      (fs::exists(beside / kCheckpointFile) || fs::exists(beside / kRunsFile))) {
    settled.out = beside;
  }
  return run_document(read_document(file, arguments.experiment.assignments), file.stem(), settled);
}

int run_document(const Config& document, const std::string& name, const RunArguments& arguments) {
  const auto start = Clock::now();
  const fs::path path = arguments.out.empty() ? fs::path("runs") / name : fs::path(arguments.out);
  const Outcome outcome = (document.has("sweep") ? run_sweep : run_experiment)(document, name, path, arguments);
  print(outcome.report, seconds_since(start), path);
  return ending_of(outcome).exit_code;
}

}  // namespace ansatz::detail
