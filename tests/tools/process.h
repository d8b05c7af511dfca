// The program under test, as a child process.
#pragma once

#include <ansatz/core/files.h>
#include <support/scratch_folder.h>

#include <fcntl.h>
#include <gtest/gtest.h>
#include <spawn.h>
#include <sys/wait.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <string>
#include <thread>
#include <vector>

namespace ansatz::testing {

struct Finished {
  int exit_code;
  std::string out;
  std::string err;
};

class Process {
 public:
  explicit Process(std::vector<std::string> arguments, const std::string& program = ANSATZ_PROGRAM) {
    arguments.insert(arguments.begin(), program);
    std::vector<char*> argv(arguments.size() + 1);
    std::ranges::transform(arguments, argv.begin(), [](std::string& argument) { return argument.data(); });
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, out_.c_str(), O_WRONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, err_.c_str(), O_WRONLY, 0);
    EXPECT_EQ(posix_spawnp(&id_, argv[0], &actions, nullptr, argv.data(), environ), 0);
    posix_spawn_file_actions_destroy(&actions);
  }

  /// Until standard error holds this text; by default, a line.
  void wait_for_progress(std::string_view text = "\n") const {
    for (int tries = 0; tries < 6000 && detail::read_bytes(err_).find(text) == std::string::npos; ++tries)
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }

  void interrupt() const { kill(id_, SIGINT); }

  [[nodiscard]] Finished finish() const {
    int status = 0;
    waitpid(id_, &status, 0);
    return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, detail::read_bytes(out_), detail::read_bytes(err_)};
  }

 private:
  ScratchFolder streams_;
  std::filesystem::path out_ = streams_.write("out", "");
  std::filesystem::path err_ = streams_.write("err", "");
  pid_t id_ = 0;
};

inline Finished call(std::vector<std::string> arguments) { return Process(std::move(arguments)).finish(); }

}  // namespace ansatz::testing
