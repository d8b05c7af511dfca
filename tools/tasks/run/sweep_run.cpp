#include <ansatz/tools/tasks/run/sweep_run.h>

#include <ansatz/core/files.h>
#include <ansatz/core/text.h>
#include <ansatz/data/arrays/formats.h>
#include <ansatz/tools/tasks/run/run_folder.h>
#include <ansatz/tools/tasks/run/sweep_comparison.h>

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace ansatz::detail {
namespace {

namespace fs = std::filesystem;

// A sweep may change when it is resumed, so long as the runs that it has begun do not.
void open_sweep(const Sweep& sweep, const RunFolder& folder, const FolderOptions& options) {
  const fs::path& path = folder.path();
  if (!options.resume || !fs::exists(path / kConfigFile)) {
    if (!options.force && !fs::exists(path / kConfigFile) && fs::exists(path / kRunsFile))
      throw InputError(
          fmt::format("{} already holds a {}; choose another folder with --out", path.string(), kRunsFile));
    folder.start(sweep.document, options.force);
  } else if (!Config::read_file(path / kConfigFile).has("sweep")) {
    throw InputError(fmt::format("cannot resume {}: it holds a single run, not a sweep", path.string()));
  }
  for (const SweepRun& run : sweep.runs) {
    if (!fs::is_directory(path / run.folder)) continue;
    const RunFolder inner(path / run.folder);
    if (options.resume) {
      if (!holds_finished_run(inner.path(), run.document)) static_cast<void>(inner.resume(run.document));
    } else {
      inner.start(run.document, options.force);
    }
  }
  folder.write_config(sweep.document);
}

RunDigest digest_of(const RunRecord& record) { return {.summary = record.summary, .history = record.products.history}; }

// Calls `run_one` for each of these runs until the caller stops the sweep, and notes those that throw.
void run_each(const Sweep& sweep, const std::vector<std::size_t>& waiting, ProgressRelay& relay,
              std::vector<RunDigest>& digests, const std::function<RunDigest(std::size_t)>& run_one) {
  for (const std::size_t i : waiting) {
    relay.enter_run(static_cast<int>(i), static_cast<int>(sweep.runs.size()), sweep.runs[i].name);
    // A run that the caller refuses must leave no folder.
    if (!relay.announce(/*resuming=*/false)) break;
    try {
      digests[i] = run_one(i);
    } catch (const std::exception& error) {
      digests[i] = {.error = error.what()};
    }
  }
}

RunRecord run_in_memory(const Sweep& sweep, ProgressRelay& relay, const Stopwatch& stopwatch) {
  std::vector<RunDigest> digests(sweep.runs.size());
  std::vector<RunRecord> records(sweep.runs.size());
  std::vector<std::size_t> all(sweep.runs.size());
  std::iota(all.begin(), all.end(), 0);
  run_each(sweep, all, relay, digests, [&](std::size_t i) {
    const SweepRun& run = sweep.runs[i];
    if (run.predecessor) {
      const std::string& name = sweep.runs[*run.predecessor].name;
      const std::optional<TensorFile>& model = records[*run.predecessor].products.model;
      if (!model) throw Error(fmt::format("it starts from {}, which left no model", quote(name)));
      attach_model(run.document, name, *model);
      run.document.set("start", name);
    }
    records[i] = run_single(run.document, run.name, {}, relay);
    return digest_of(records[i]);
  });

  RunRecord record = publish(compare_runs(sweep, digests).outcome, sweep.document, {}, stopwatch);
  std::vector<Result> results;
  results.reserve(all.size());
  for (const std::size_t i : all)
    results.emplace_back(digests[i].summary.empty() ? record_of_no_run(digests[i].error) : std::move(records[i]));
  record.runs = [results = std::move(results)] { return results; };
  return record;
}

RunDigest read_digest(const fs::path& folder) {
  RunDigest digest{.summary = read_summary(folder)};
  try {
    digest.history = read_numbers(folder / kHistoryFile);
  } catch (const InputError& error) {
    digest.history_error = error.what();
  }
  return digest;
}

RunRecord run_in_folder(const Sweep& sweep, const FolderOptions& options, ProgressRelay& relay,
                        const Stopwatch& stopwatch) {
  const fs::path& path = options.path;
  std::vector<fs::path> folders;
  for (const SweepRun& run : sweep.runs) {
    folders.push_back(fs::absolute(path / run.folder).lexically_normal());
    if (run.predecessor) run.document.set("start", folders[*run.predecessor].string());
  }
  const RunFolder folder(path);
  open_sweep(sweep, folder, options);

  std::vector<RunDigest> digests(sweep.runs.size());
  std::vector<std::size_t> waiting;
  for (std::size_t i = 0; i < sweep.runs.size(); ++i) {
    if (holds_finished_run(folders[i], sweep.runs[i].document)) {
      digests[i] = read_digest(folders[i]);
      continue;
    }
    waiting.push_back(i);
    // It tells of an earlier ending, and must not pass for this one.
    std::error_code absent;
    fs::remove(folders[i] / kSummaryFile, absent);
  }
  const auto compare = [&] {
    const Comparison comparison = compare_runs(sweep, digests);
    RunRecord record = publish(comparison.outcome, sweep.document, path, stopwatch);
    write_atomically(path / kRunsFile, comparison.csv);
    return record;
  };
  // From the start, the summary lists the folders that belong to the sweep.
  compare();
  run_each(sweep, waiting, relay, digests, [&](std::size_t i) {
    const SweepRun& run = sweep.runs[i];
    const bool begun = fs::exists(folders[i] / kCheckpointFile);
    const FolderOptions inner{path / run.folder, begun, !begun, options.checkpoint_seconds};
    return digest_of(run_single(run.document, run.name, inner, relay));
  });

  RunRecord record = compare();
  // A sweep may have a thousand models, so they stay on the disk until they are asked for.
  std::vector<std::string> errors(digests.size());
  std::ranges::transform(digests, errors.begin(), &RunDigest::error);
  record.runs = [folders = std::move(folders), errors = std::move(errors)] {
    std::vector<Result> results;
    results.reserve(folders.size());
    for (std::size_t i = 0; i < folders.size(); ++i)
      results.emplace_back(errors[i].empty() ? read_record(folders[i]) : record_of_no_run(errors[i]));
    return results;
  };
  return record;
}

}  // namespace

RunRecord run_sweep(const Config& document, const std::string& name, const FolderOptions& folder,
                    ProgressRelay& relay) {
  const Stopwatch stopwatch;
  const Sweep sweep = read_sweep(document, name);
  return folder.path.empty() ? run_in_memory(sweep, relay, stopwatch) : run_in_folder(sweep, folder, relay, stopwatch);
}

}  // namespace ansatz::detail
