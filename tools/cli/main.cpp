#include <ansatz/ansatz.h>
#include <ansatz/core/error.h>
#include <ansatz/core/memory.h>
#include <ansatz/core/text.h>
#include <ansatz/core/threads.h>
#include <ansatz/tools/cli/commands.h>
#include <ansatz/tools/cli/job.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <new>

namespace ansatz::detail {
namespace {

// More is a slip of the keyboard, and would exhaust the machine.
constexpr int kMostThreads = 1024;

void add_assignments(CLI::App& command, ExperimentArguments& arguments) {
  command
      .add_option("--set", arguments.assignments, "Change a key, as in --set parameters.lambda=0.4; may be repeated")
      ->type_name("KEY=JSON")
      ->allow_extra_args(false);
}

void add_run_options(CLI::App& command, RunArguments& arguments) {
  add_assignments(command, arguments.experiment);
  command.add_option("--out", arguments.out, "The run's folder; runs/NAME by default")->type_name("DIR");
  CLI::Option* resume = command.add_flag("--resume", arguments.resume, "Continue from the folder's checkpoint");
  command.add_flag("--force", arguments.force, "Replace the run that the folder holds")->excludes(resume);
  command.add_flag("--quiet", arguments.quiet, "Show no progress");
  command.add_option("--checkpoint-every", arguments.checkpoint_seconds, "The time between checkpoints; 30 by default")
      ->type_name("SECONDS")
      ->check(CLI::NonNegativeNumber);
}

void require_known_command(const CLI::App& app, const std::string& word) {
  std::vector<std::string> names;
  for (const CLI::App* command : app.get_subcommands({})) names.push_back(command->get_name());
  if (word.starts_with('-') || std::ranges::count(names, word) > 0) return;
  const std::string advice = did_you_mean(word, names);
  throw InputError("unknown command " + quote(word) +
                   (advice.empty() ? "; the commands are " + quote_list(names, "and") : advice));
}

int dispatch(int argc, char** argv) {
  CLI::App app("Finds functions to many digits: blowup profiles, solutions of equations, and fits of tables.",
               "ansatz");
  app.set_version_flag("--version", "ansatz " + std::string(version()));
  app.require_subcommand(1);
  int threads = thread_count();
  const auto add_threads = [&threads](CLI::App* command) {
    command->add_option("--threads", threads, "The number of threads; all cores by default")
        ->check(CLI::Range(1, kMostThreads));
  };

  RunArguments run;
  CLI::App* run_app = app.add_subcommand("run", "Run an experiment");
  run_app->add_option("FILE", run.experiment.file, "An experiment in JSON")->required();
  add_run_options(*run_app, run);
  add_threads(run_app);

  FitArguments fit;
  CLI::App* fit_app = app.add_subcommand("fit", "Fit a table, with a model chosen by validation");
  fit_app->add_option("TABLE", fit.table, "Delimited text, .npy or .npz")->required();
  fit_app->add_option("--target", fit.targets, "The column to predict; may be repeated")
      ->type_name("COLUMN")
      ->allow_extra_args(false);
  fit_app->add_flag("--formula", fit.formula, "Search for a short formula");
  fit_app->add_flag("--relations", fit.relations, "Find the equations among the columns, with no target");
  add_run_options(*fit_app, fit.run);
  add_threads(fit_app);

  PredictArguments predict;
  CLI::App* predict_app = app.add_subcommand("predict", "Print a result at given points, as CSV");
  predict_app->add_option("DIR", predict.folder, "A run's folder, or its model file")->required();
  predict_app
      ->add_option("POINTS", predict.points,
                   "A table with a column for each coordinate or input; or an operator's input array")
      ->required();
  predict_app->add_option("--columns", predict.columns, "Formulas to print, as in u,u_x; the fields by default")
      ->allow_extra_args(false);
  predict_app->add_option("--array", predict.array, "For an operator: which of the file's arrays is the input")
      ->type_name("NAME");
  predict_app->add_option("--scale", predict.scale, "For an operator: the samples' scale")->check(CLI::PositiveNumber);
  predict_app->add_option("--out", predict.out, "For an operator: the .npy file to write, in place of standard output")
      ->type_name("FILE");
  add_threads(predict_app);

  ExportArguments exported;
  CLI::App* export_app =
      app.add_subcommand("export", "Print a model as code that needs no library of ours, or for ParaView");
  export_app->add_option("DIR", exported.folder, "A run's folder, or its model file")->required();
  export_app->add_option("--to", exported.language, "The language")
      ->required()
      ->check(CLI::IsMember({"c", "python", "torch", "latex", "vtk"}));
  export_app->add_option("--columns", exported.columns, "The outputs, as for predict")->allow_extra_args(false);

  ImportArguments imported;
  CLI::App* import_app = app.add_subcommand("import", "Convert another library's model to a run folder");
  import_app->add_option("LIBRARY", "The library that saved it")->required()->check(CLI::IsMember({"pykan"}));
  import_app->add_option("PREFIX", imported.prefix, "The path of PREFIX_config.yml and PREFIX_state")->required();
  import_app
      ->add_option("--function", imported.functions, "A function that you added to pykan's library; may be repeated")
      ->type_name("NAME=FORMULA")
      ->allow_extra_args(false);
  add_run_options(*import_app, imported.run);

  ExperimentArguments check;
  CLI::App* check_app =
      app.add_subcommand("check", "Validate an experiment, and print it with its defaults and memory");
  check_app->add_option("FILE", check.file, "An experiment in JSON")->required();
  add_assignments(*check_app, check);
  app.add_subcommand("doctor", "Show versions and devices, and test each device");

  if (argc < 2) {
    std::fputs(app.help().c_str(), stderr);
    return kExitBadInput;
  }
  require_known_command(app, argv[1]);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kExitDone : kExitBadInput;
  }
  set_threads(threads);
  if (*run_app) return run_command(run);
  if (*fit_app) return fit_command(fit);
  if (*predict_app) return predict_command(predict);
  if (*export_app) return export_command(exported);
  if (*import_app) return import_command(imported);
  return *check_app ? check_command(check) : doctor_command();
}

int report_error(const char* message, int exit_code) {
  std::fprintf(stderr, "ansatz: %s\n", message);
  return exit_code;
}

int run_program(int argc, char** argv) {
  try {
    join_job();
    if (is_assisting_rank()) {
      assist_first_rank();
      return kExitDone;
    }
    const int exit_code = dispatch(argc, argv);
    if (std::fflush(stdout) != 0) throw Error(std::string("cannot write the output: ") + std::strerror(errno));
    return exit_code;
  } catch (const InputError& error) {
    return report_error(error.what(), kExitBadInput);
  } catch (const std::bad_alloc&) {
    return report_error("out of memory", kExitFailed);
  } catch (const std::exception& error) {
    return report_error(error.what(), kExitFailed);
  }
}

}  // namespace
}  // namespace ansatz::detail

int main(int argc, char** argv) {
  ansatz::detail::keep_freed_memory();
  // A limit on the size of files then fails a write, as a full disk does, instead of killing the run.
  std::signal(SIGXFSZ, SIG_IGN);
  const int exit_code = ansatz::detail::run_program(argc, argv);
  ansatz::detail::leave_job();
  return exit_code;
}
