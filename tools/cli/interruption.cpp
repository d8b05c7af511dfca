#include <ansatz/tools/cli/interruption.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <utility>

namespace ansatz::detail {
namespace {

// `timeout` and others signal the process and then its group, so a repeat within this time is the same request.
constexpr std::chrono::milliseconds kEcho(300);
// Shells report a process that a signal ended by this plus the signal's number.
constexpr int kExitBySignal = 128;

std::atomic<bool> interrupted = false;

void on_control_c(int signal) {
  static std::chrono::steady_clock::time_point first;
  const auto now = std::chrono::steady_clock::now();
  if (!interrupted.exchange(true)) first = now;
  if (now - first > kEcho) std::_Exit(kExitBySignal + signal);
}

}  // namespace

void catch_interruptions() {
  static bool catching = false;
  if (std::exchange(catching, true)) return;
  struct sigaction action{};
  action.sa_flags = SA_RESTART;
  action.sa_handler = [](int) { interrupted = true; };
  sigaction(SIGTERM, &action, nullptr);
  action.sa_handler = on_control_c;
  sigaction(SIGINT, &action, nullptr);
}

bool is_interrupted() { return interrupted; }

}  // namespace ansatz::detail
