// One experiment, from its document to its record.
#pragma once

#include <ansatz/tools/tasks/run/progress_relay.h>
#include <ansatz/tools/tasks/run/record.h>

namespace ansatz::detail {

/// As in RunOptions.
struct FolderOptions {
  std::filesystem::path path;
  bool resume = false;
  bool force = false;
  double checkpoint_seconds = 30;
};

/// `name` is the default title.
RunRecord run_single(const Config& document, const std::string& name, const FolderOptions& folder,
                     ProgressRelay& relay);

/// Runs `work` while other processes run the `assist` of the same document.
using WorkSharing =
    std::function<void(const Config& document, const RunContext& context, const std::function<void()>& work)>;

/// For a program that has joined a job of several ranks, before its first run.
void share_work_through(WorkSharing sharing);

}  // namespace ansatz::detail
