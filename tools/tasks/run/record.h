// What is kept of a run once its task has ended, in memory and in its folder.
#pragma once

#include <ansatz/ansatz.h>
#include <ansatz/core/stopwatch.h>
#include <ansatz/tools/tasks/common/task.h>

namespace ansatz::detail {

struct RunRecord {
  /// Exactly what summary.json holds.
  Json summary;
  std::string text;
  RunProducts products;
  /// For a sweep.
  std::function<std::vector<Result>()> runs;
};

/// The word for it in summary.json.
const char* status_name(Status status);

/// Completes the report. If there is a folder, writes the report and the summary into it.
RunRecord publish(Outcome outcome, const Config& document, const std::filesystem::path& folder,
                  const Stopwatch& stopwatch);

/// For a run of a sweep that has left no summary: because of this error, or else because it has not begun.
Json summary_of_no_run(const std::string& error);
RunRecord record_of_no_run(const std::string& error = {});

/// What `publish` and the task have left in a folder.
RunRecord read_record(const std::filesystem::path& folder);

/// A table of numbers that a run wrote; with no columns if there is no such file. Throws InputError.
Table read_numbers(const std::filesystem::path& file);

}  // namespace ansatz::detail
