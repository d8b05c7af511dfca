#include <ansatz/tools/tasks/run/run_folder.h>

#include <ansatz/core/error.h>
#include <ansatz/core/files.h>
#include <ansatz/core/json/parse.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/loop/training.h>
#include <ansatz/trainers/problem/read_stages.h>

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>
#include <nlohmann/json.hpp>

#include <array>
#include <cerrno>

namespace ansatz::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::array kRunFiles{kSummaryFile, kConfigFile, kHistoryFile, kModelFile, kCheckpointFile, kReportFile};

// By path, so that the order of keys does not count. Nor does the title.
std::map<std::string, Json> leaves(Json content) {
  content.erase("title");
  return content.flatten().get<std::map<std::string, Json>>();
}

// The leaves that a resumed run may not change.
std::map<std::string, Json> essentials(Json content) {
  if (content.contains("method") && content["method"].is_object()) content["method"].erase("steps");
  content.erase("accuracy");
  if (content.contains("stages")) {
    for (Json& stage : content["stages"]) {
      for (const std::string& key : stopping_keys()) stage.erase(key);
      stage.erase("epochs");
    }
  }
  return leaves(std::move(content));
}

}  // namespace

Json read_summary(const fs::path& folder) {
  if (!fs::is_regular_file(folder / kSummaryFile)) return Json::object();
  const std::string text = read_bytes(folder / kSummaryFile);
  try {
    const Json summary = parse_json(text, kSummaryFile);
    return summary.is_object() ? summary : Json::object();
  } catch (const InputError&) {
    return Json::object();
  }
}

bool holds_finished_run(const fs::path& folder, const Config& document) {
  return read_summary(folder).value("status", "interrupted") != "interrupted" &&
         leaves(Config::read_file(folder / kConfigFile).json()) == leaves(document.json());
}

void keep_stored_method(const fs::path& folder, const Config& document) {
  if (!fs::exists(folder / kConfigFile) || !document.is_object() || document.has("stages") || document.has("find"))
    return;
  const Json stored = Config::read_file(folder / kConfigFile).json();
  if (stored.is_object() && stored.value("task", Json()) == "pinn" && stored.contains("stages") &&
      !stored.contains("find"))
    document.set("stages", stored["stages"]);
}

RunFolder::RunFolder(fs::path path) : path_(std::move(path)) {
  std::error_code error;
  fs::create_directories(path_, error);
  if (!error && access(path_.c_str(), W_OK) != 0) error.assign(errno, std::generic_category());
  if (error) throw InputError(fmt::format("cannot use {} as the run's folder: {}", path_.string(), error.message()));
  lock_ = open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  // Any other failure means a file system without locks, which is no reason to refuse.
  if (flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    close(lock_);
    throw InputError(fmt::format("another run is writing to {}; choose another folder with --out", path_.string()));
  }
  // What a killed run was writing.
  for (const fs::path& folder : {path_, path_ / "plots"}) {
    for (const fs::directory_entry& entry : fs::directory_iterator(folder, error)) {
      const fs::path& file = entry.path();
      if (file.filename().string().starts_with(".ansatz-") && file.extension() == ".tmp") fs::remove(file, error);
    }
  }
}

RunFolder::~RunFolder() { close(lock_); }

void RunFolder::start(const Config& document, bool force) const {
  for (const char* name : kRunFiles) {
    if (force || !fs::exists(path_ / name)) continue;
    throw InputError(
        fmt::format("{} already holds a run ({}); continue it with --resume, replace it with --force, "
                    "or choose another folder with --out",
                    path_.string(), name));
  }
  remove_run();
  write_config(document);
}

bool RunFolder::resume(const Config& document) const {
  if (!fs::exists(path_ / kConfigFile)) {
    start(document, false);
    return false;
  }
  auto before = essentials(Config::read_file(path_ / kConfigFile).json());
  auto now = essentials(document.json());
  for (const auto& entry : before) now.try_emplace(entry.first);
  for (auto& [pointer, value] : now) {
    if (before[pointer] == value) continue;
    std::string key = pointer.substr(1);
    std::ranges::replace(key, '/', '.');
    const auto show = [](const Json& v) { return v.is_null() ? "absent" : quote(compact_json(v)); };
    throw InputError(fmt::format(
        "cannot resume {}: {} was {} and is now {}; only `accuracy` and a stage's {} may change, so restore it with "
        "--set",
        path_.string(), quote(key), show(before[pointer]), show(value), quote_list(stopping_keys(), "and")));
  }
  const bool has_checkpoint = fs::exists(path_ / kCheckpointFile);
  // A run that was cut short in a part without checkpoints may have a model, and loses nothing by starting over.
  const bool interrupted = read_summary(path_).value("status", "interrupted") == "interrupted";
  if (!has_checkpoint && !interrupted && fs::exists(path_ / kModelFile)) {
    throw InputError(
        fmt::format("cannot resume {}: it has no {}; start over with --force", path_.string(), kCheckpointFile));
  }
  return has_checkpoint;
}

void RunFolder::write_config(const Config& document) const {
  write_atomically(path_ / kConfigFile, document.dump() + "\n");
}

void RunFolder::remove_run() const {
  const auto file_name = [](const Json& text) {
    return text.is_string() ? fs::path(text.get<std::string>()).filename() : fs::path();
  };
  const Json summary = read_summary(path_);
  for (const Json& run : summary.value("runs", Json::array())) {
    const fs::path name = run.contains("folder") ? file_name(run["folder"]) : fs::path();
    const fs::path inner = path_ / name;
    if (name.empty() || name == "." || name == ".." || !fs::is_directory(fs::symlink_status(inner))) continue;
    RunFolder(inner).remove_run();
    // A folder that holds anything else stays.
    rmdir((inner / "plots").c_str());
    rmdir(inner.c_str());
  }
  if (summary.contains("runs")) fs::remove(path_ / kRunsFile);
  for (const Json& file : summary.value("files", Json::array())) {
    if (file == kSamplesFile || file == kBasisFile) fs::remove(path_ / file_name(file));
  }
  for (const Json& plot : summary.value("plots", Json::array())) {
    if (file_name(plot).extension() == ".svg") fs::remove(path_ / "plots" / file_name(plot));
  }
  for (const char* name : kRunFiles) fs::remove(path_ / name);
}

}  // namespace ansatz::detail
