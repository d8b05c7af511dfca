// The commands that take an experiment: run, fit, import and check.
#include <ansatz/ansatz.h>
#include <ansatz/core/text.h>
#include <ansatz/tools/cli/commands.h>
#include <ansatz/tools/cli/interruption.h>
#include <ansatz/tools/cli/progress_display.h>
#include <ansatz/tools/tasks/common/run_context.h>

#include <fmt/format.h>

#include <utility>

namespace ansatz::detail {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::ordered_json;

Experiment with_assignments(Experiment experiment, const ExperimentArguments& arguments) {
  for (const std::string& assignment : arguments.assignments) experiment.assign(assignment);
  return experiment;
}

Experiment from_command_line(const char* task, const std::string& title) {
  return Experiment::parse("{}", "the command line").set("task", task).set("title", title);
}

Result run_with_display(const Experiment& experiment, const fs::path& folder, const RunArguments& arguments) {
  ProgressDisplay display;
  const auto on_progress = [&](const Progress& progress) {
    // Until the run has begun, Ctrl-C loses nothing by ending the program at once.
    catch_interruptions();
    if (arguments.resume && progress.activity == Progress::kStarting && progress.run_name.empty())
      fmt::print(stderr, "{} has no checkpoint; starting from the beginning\n", folder.string());
    if (!arguments.quiet) display.show(progress);
    return !is_interrupted();
  };
  return run(experiment, {.folder = folder,
                          .on_progress = on_progress,
                          .resume = arguments.resume,
                          .force = arguments.force,
                          .checkpoint_seconds = arguments.checkpoint_seconds});
}

// `folder` serves unless the arguments name one.
int run_and_print(const Experiment& experiment, const fs::path& folder, const RunArguments& arguments) {
  const Result result = run_with_display(with_assignments(experiment, arguments.experiment),
                                         arguments.out.empty() ? folder : fs::path(arguments.out), arguments);
  fmt::print("{}", result.text());
  switch (result.status()) {
    case Status::kDone: return kExitDone;
    case Status::kFailed: return kExitFailed;
    case Status::kInterrupted: break;
  }
  return kExitInterrupted;
}

}  // namespace

int run_command(const RunArguments& arguments) {
  const fs::path file = arguments.experiment.file;
  const fs::path beside = fs::absolute(file).parent_path();
  const bool resumes_in_place = arguments.resume && file.filename() == kConfigFile &&
                                (fs::exists(beside / kCheckpointFile) || fs::exists(beside / kRunsFile));
  return run_and_print(Experiment::load(file), resumes_in_place ? beside : "runs" / file.stem(), arguments);
}

int fit_command(const FitArguments& arguments) {
  const fs::path table = fs::absolute(arguments.table);
  Experiment experiment = from_command_line("fit", table.stem()).set("data.file", table.string());
  if (!arguments.targets.empty())
    experiment.set("data.target", arguments.targets.size() == 1 ? Json(arguments.targets[0]) : Json(arguments.targets));
  if (arguments.formula) experiment.set("formula", Json::object());
  if (arguments.relations) experiment.set("relations", Json::object());
  return run_and_print(experiment, "runs" / table.stem(), arguments.run);
}

int import_command(const ImportArguments& arguments) {
  Json functions = Json::object();
  for (const std::string& definition : arguments.functions) {
    const std::size_t sign = definition.find('=');
    if (sign == std::string::npos) throw InputError("--function needs NAME=FORMULA, not " + quote(definition));
    functions[definition.substr(0, sign)] = definition.substr(sign + 1);
  }
  const fs::path name = fs::path(arguments.prefix).filename();
  RunArguments run = arguments.run;
  if (!std::exchange(run.experiment.assignments, {}).empty())
    fmt::print(stderr, "warning: --set has no effect on an import\n");
  return run_and_print(from_command_line("import", name).set("pykan", arguments.prefix).set("functions", functions),
                       "runs" / name, run);
}

int check_command(const ExperimentArguments& arguments) {
  fmt::print("{}", check(with_assignments(Experiment::load(arguments.file), arguments)));
  return kExitDone;
}

}  // namespace ansatz::detail
