#include <ansatz/solvers/forward_models.h>

#include <ansatz/core/error.h>
#include <ansatz/core/stopwatch.h>
#include <ansatz/core/text.h>

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <spawn.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <csignal>
#include <cstring>
#include <sstream>
#include <thread>

namespace ansatz::sample {
namespace {

namespace fs = std::filesystem;
using detail::quote;

// The streams are in memory, which a program that prints without end would fill.
constexpr off_t kLongestOutput = off_t{64} << 20;

// A twentieth of the time so far, so that a quick program is not kept waiting and a slow one is not polled in vain.
std::chrono::duration<double> polling_interval(double seconds) {
  return std::chrono::duration<double>(std::clamp(seconds / 20, 1e-4, 0.02));
}

// A standard stream of the program, in memory. Unlike a pipe it never blocks either side.
class Stream {
 public:
  explicit Stream(std::string_view content = {}) : descriptor_(memfd_create("ansatz", MFD_CLOEXEC)) {
    if (descriptor_ < 0 || pwrite(descriptor_, content.data(), content.size(), 0) != std::ssize(content))
      throw Error(std::string("cannot make a stream for the command: ") + std::strerror(errno));
  }
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream() { close(descriptor_); }

  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] off_t size() const {
    struct stat status{};
    fstat(descriptor_, &status);
    return status.st_size;
  }
  [[nodiscard]] std::string text() const {
    std::string bytes(std::min(size(), kLongestOutput), '\0');
    bytes.resize(std::max<ssize_t>(0, pread(descriptor_, bytes.data(), bytes.size(), 0)));
    return bytes;
  }

 private:
  int descriptor_;
};

fs::path find_program(const Command& command) {
  const std::string& name = command.arguments[0];
  const char* search = std::getenv("PATH");
  std::istringstream folders(name.find('/') != std::string::npos || search == nullptr ? "." : search);
  for (std::string folder; std::getline(folders, folder, ':');) {
    fs::path file = fs::absolute(command.folder / folder / name);
    if (access(file.c_str(), X_OK) == 0 && !fs::is_directory(file)) return file;
  }
  throw InputError("there is no program " + quote(name) +
                   " that may be run; the command is a list of arguments, and no shell reads it");
}

// In a group of its own, so that a time limit ends its children too, and Ctrl-C lets the current step finish.
pid_t spawn(const fs::path& program, std::vector<std::string> arguments, const fs::path& folder,
            const std::array<const Stream*, 3>& streams) {
  std::vector<char*> pointers(arguments.size() + 1);
  std::ranges::transform(arguments, pointers.begin(), [](std::string& argument) { return argument.data(); });
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (int k = 0; k < 3; ++k) posix_spawn_file_actions_adddup2(&actions, streams.at(k)->descriptor(), k);
  posix_spawn_file_actions_addchdir_np(&actions, folder.c_str());
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  pid_t child = 0;
  const int failure = posix_spawn(&child, program.c_str(), &actions, &attributes, pointers.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (failure != 0) throw Error("cannot start " + quote(arguments[0]) + ": " + std::strerror(failure));
  return child;
}

Eigen::VectorXd parse_numbers(std::string text) {
  std::ranges::replace_if(text, [](char c) { return c == ',' || c == ';' || c == '[' || c == ']'; }, ' ');
  std::vector<double> numbers;
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    const char* end = word.data() + word.size();
    if (std::from_chars(word.data() + (word[0] == '+' ? 1 : 0), end, numbers.emplace_back(std::nan(""))).ptr != end)
      throw Error("the command printed " + quote(word) + ", which is no number");
  }
  return Eigen::Map<Eigen::VectorXd>(numbers.data(), std::ssize(numbers));
}

Eigen::VectorXd call(const Command& command, const fs::path& program, const Eigen::VectorXd& unknowns) {
  std::vector<std::string> arguments = command.arguments;
  for (Eigen::Index k = 0; k < std::min(std::ssize(command.names), unknowns.size()); ++k)
    std::ranges::replace(arguments, "{" + command.names[k] + "}", fmt::format("{}", unknowns[k]));
  const Stream input(fmt::format("{}\n", fmt::join(unknowns.begin(), unknowns.end(), " ")));
  const Stream output;
  const Stream errors;
  const pid_t child = spawn(program, std::move(arguments), command.folder, {&input, &output, &errors});
  const detail::Stopwatch stopwatch;
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    const bool is_late = stopwatch.seconds() > command.seconds;
    if (is_late || output.size() + errors.size() > kLongestOutput) {
      kill(-child, SIGKILL);
      waitpid(child, &status, 0);
      throw Error(is_late ? fmt::format("the command ran past its time limit of {} s", command.seconds)
                          : "the command printed over 64 MB");
    }
    std::this_thread::sleep_for(polling_interval(stopwatch.seconds()));
  }
  if (status == 0) return parse_numbers(output.text());
  std::string said = errors.text();
  said.erase(said.find_last_not_of('\n') + 1);
  throw Error(fmt::format("the command ended with {} {}, and said {}", WIFEXITED(status) ? "the code" : "the signal",
                          WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status),
                          quote(said.substr(said.rfind('\n') + 1))));
}

}  // namespace

Model make_model(const Command& command) {
  if (command.arguments.empty() || !(command.seconds > 0))
    throw InputError("a command needs a program and a positive time limit");
  return {[command, program = find_program(command)](const Eigen::VectorXd& unknowns) {
    return call(command, program, unknowns);
  }};
}

}  // namespace ansatz::sample
