#include <ansatz/ansatz.h>
#include <ansatz/data/tables/sheet_source.h>
#include <ansatz/tools/tasks/run/prepare.h>
#include <ansatz/tools/tasks/run/single_run.h>
#include <ansatz/tools/tasks/run/sweep.h>
#include <ansatz/tools/tasks/run/sweep_run.h>
#include <ansatz/trainers/loop/compute.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz {
namespace {

// Readers write their defaults into a document, and those must not outlive this use of the experiment.
detail::Config working_copy(const detail::Config& document, const std::map<std::string, Table>& tables) {
  detail::Config copy = document.clone();
  detail::attach_tables(copy, tables);
  return copy;
}

void require_sound(const RunOptions& options) {
  if (options.resume && options.folder.empty()) throw InputError("`resume` needs the `folder` of the run to continue");
  if (options.resume && options.force) throw InputError("set `resume` or `force`, not both");
  if (!(options.checkpoint_seconds >= 0))
    throw InputError(fmt::format("`checkpoint_seconds` must be at least 0, not {}", options.checkpoint_seconds));
}

// The remarks are comments, so that the text is an experiment file too.
std::string remarks(const std::vector<detail::Property>& properties) {
  std::string text;
  for (const auto& [name, value] : properties) {
    std::string line = fmt::format("// {}: {}", name, value);
    std::ranges::replace_if(line, [](char c) { return c == '\n' || c == '\r' || c == '\0'; }, ' ');
    text += line + '\n';
  }
  return text;
}

}  // namespace

Result run(const Experiment& experiment, const RunOptions& options) {
  require_sound(options);
  const detail::Config document = working_copy(*experiment.document_, options.tables);
  detail::ProgressRelay relay(options.on_progress);
  const detail::FolderOptions folder{options.folder, options.resume, options.force, options.checkpoint_seconds};
  Result result(document.has("sweep") ? run_sweep(document, experiment.name_, folder, relay)
                                      : run_single(document, experiment.name_, folder, relay));
  relay.rethrow();
  return result;
}

std::string check(const Experiment& experiment, const std::map<std::string, Table>& tables) {
  const detail::Config document = working_copy(*experiment.document_, tables);
  std::string text;
  if (document.has("sweep")) {
    const detail::Sweep sweep = read_sweep(document, experiment.name_);
    for (std::size_t i = 0; i < sweep.runs.size(); ++i) {
      text += remarks({{fmt::format("run {} of {}", i + 1, sweep.runs.size()), sweep.runs[i].name}});
      text += remarks(sweep.runs[i].properties) + '\n';
    }
  } else {
    text = remarks(prepare(document, experiment.name_)->describe());
  }
  return text + document.dump() + '\n';
}

void set_threads(int count) {
  if (count < 1) throw InputError(fmt::format("the number of threads must be at least 1, not {}", count));
  detail::use_threads(count);
}

std::string_view version() { return ANSATZ_VERSION; }

}  // namespace ansatz
