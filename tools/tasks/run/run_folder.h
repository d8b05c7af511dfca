#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/tools/tasks/common/run_context.h>

#include <filesystem>

namespace ansatz::detail {

/// The folder's summary; or an empty object, if it has none that can be read.
Json read_summary(const std::filesystem::path& folder);

/// Whether the folder holds a run of this very document that has ended.
bool holds_finished_run(const std::filesystem::path& folder, const Config& document);

/// Version 0.1 solved every `pinn` by networks. To resume one of its folders, a document without stages gets the stored
/// ones, and so keeps that method.
void keep_stored_method(const std::filesystem::path& folder, const Config& document);

/// The folder of one run, locked against other runs for as long as this lives.
class RunFolder {
 public:
  /// Creates the folder if need be. Throws InputError if that fails, or if another run is using it.
  explicit RunFolder(std::filesystem::path path);
  RunFolder(const RunFolder&) = delete;
  RunFolder& operator=(const RunFolder&) = delete;
  ~RunFolder();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  /// Throws InputError if the folder holds a run, unless forced to remove that. Other files are never touched.
  void start(const Config& document, bool force) const;

  /// Throws InputError unless the folder's run is of this experiment, give or take its stopping rules.
  /// Returns false if the run ended before its first checkpoint, and so must start over.
  [[nodiscard]] bool resume(const Config& document) const;

  void write_config(const Config& document) const;

 private:
  /// With a sweep go the runs that its summary lists.
  void remove_run() const;

  std::filesystem::path path_;
  int lock_ = -1;
};

}  // namespace ansatz::detail
