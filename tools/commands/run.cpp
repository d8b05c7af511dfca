#include <ansatz/tools/commands.h>

#include <ansatz/core/files.h>
#include <ansatz/core/threads.h>
#include <ansatz/tools/progress_display.h>
#include <ansatz/tools/run_folder.h>
#include <ansatz/tools/task.h>
#include <ansatz/trainers/compute.h>

#include <fmt/core.h>

#include <array>
#include <atomic>
#include <chrono>
#include <csignal>

namespace ansatz::detail {
namespace {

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
    static std::chrono::steady_clock::time_point first;
    const auto now = std::chrono::steady_clock::now();
    if (!stop_requested.exchange(true)) first = now;
    if (now - first > std::chrono::milliseconds(300)) std::_Exit(128 + signal);
  };
  sigaction(SIGINT, &action, nullptr);
}

Outcome run_task(const Experiment& experiment, const RunFolder& folder, bool resume, bool quiet) {
  ProgressDisplay display;
  // A resumed run's new limits are recorded only once the checkpoint has accepted them.
  bool recorded = false;
  const auto record = [&] {
    if (!std::exchange(recorded, true)) folder.write_config(experiment.document);
  };
  Outcome outcome = experiment.task->run({folder.path(), resume, [&](const Progress& progress) {
                                            record();
                                            if (!quiet) display.show(progress);
                                            return !stop_requested;
                                          }});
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

void print(const Report& report, double seconds, const std::filesystem::path& folder) {
  fmt::print("{}: {} after {:.1f} s\n\n", report.title, report.status, seconds);
  std::size_t width = 0;
  for (const Fact& fact : report.answer) width = std::max(width, fact.name.size());
  for (const Fact& fact : report.answer) fmt::print("  {:{}}  {}\n", fact.name, width, fact.value);
  fmt::print("\n");
  for (const Check& check : report.checks)
    fmt::print("  {:7} {}: {}\n", check.passed ? "ok" : "FAILED", check.name, check.detail);
  for (const std::string& warning : report.warnings) fmt::print("  warning {}\n", warning);
  fmt::print("\nReport: {}\n", (folder / kReportFile).string());
}

}  // namespace

int run_command(const RunArguments& arguments) {
  namespace fs = std::filesystem;
  const fs::path file = arguments.experiment.file;
  const fs::path beside = fs::absolute(file).parent_path();
  RunArguments settled = arguments;
  if (arguments.out.empty() && arguments.resume && file.filename() == kConfigFile &&
      fs::exists(beside / kCheckpointFile)) {
    settled.out = beside;
  }
  return run_document(read_document(file, arguments.experiment.assignments), file.stem(), settled);
}

int run_document(const Setting& document, const std::string& name, const RunArguments& arguments) {
  namespace fs = std::filesystem;
  const auto start = std::chrono::steady_clock::now();
  const Experiment experiment = make_experiment(document, name);
  const fs::path path = arguments.out.empty() ? fs::path("runs") / name : fs::path(arguments.out);
  const RunFolder folder(path);
  catch_interruptions();
  if (!arguments.resume) folder.start(experiment.document, arguments.force);
  const bool resume = arguments.resume && folder.resume(experiment.document);
  if (arguments.resume && !resume)
    fmt::print(stderr, "{} has no checkpoint; starting from the beginning\n", path.string());

  Outcome outcome = run_task(experiment, folder, resume, arguments.quiet);
  const Ending& ending = kEndings.at(static_cast<std::size_t>(outcome.status));
  Report& report = outcome.report;
  report.title = experiment.title;
  report.status = ending.word;
  if (outcome.status == Status::kInterrupted) {
    report.warnings.emplace_back("the run was interrupted; the best model so far is saved, and --resume continues");
  }
  report.details.push_back({.title = "Experiment", .preformatted = experiment.document.dump()});
  const std::vector<std::string> plots = write_report(report, path);
  const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  write_atomically(path / kSummaryFile, pretty_json(summary_of(outcome, seconds, plots)) + "\n");
  print(report, seconds, path);
  return ending.exit_code;
}

}  // namespace ansatz::detail
