#include <ansatz/tools/cli/progress_display.h>

#include <ansatz/core/text.h>

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <string>

namespace ansatz::detail {
namespace {

using namespace std::chrono_literals;
// A duration takes the next larger unit where it would need three digits.
constexpr double kThreeDigits = 100;

constexpr const char* kClearLine = "\r\033[K";
constexpr int kBarWidth = 16;
// Often enough to look alive, and seldom enough to keep a log short.
constexpr auto kRedrawEvery = 100ms;
constexpr auto kLogEvery = 5000ms;

std::string duration_text(double seconds) {
  if (seconds < kThreeDigits) return fmt::format("{:.0f} s", seconds);
  return seconds / 60 < kThreeDigits ? fmt::format("{:.0f} min", seconds / 60)
                                     : fmt::format("{:.1f} h", seconds / 3600);
}

}  // namespace

ProgressDisplay::ProgressDisplay() : terminal_(isatty(STDERR_FILENO) != 0) {}

ProgressDisplay::~ProgressDisplay() { clear(); }

void ProgressDisplay::clear() {
  if (terminal_ && stage_ >= 0) std::fputs(kClearLine, stderr);
  stage_ = -1;
}

void ProgressDisplay::show(const Progress& progress) {
  if (progress.activity == Progress::kStarting || progress.activity == Progress::kResuming) {
    clear();
    if (!progress.run_name.empty())
      fmt::print(stderr, "run {} of {}: {}\n", progress.run + 1, progress.runs, quote(progress.run_name));
    return;
  }
  const auto now = std::chrono::steady_clock::now();
  if (progress.stage == stage_ && now - last_shown_ < (terminal_ ? kRedrawEvery : kLogEvery)) return;
  stage_ = progress.stage;
  last_shown_ = now;

  std::string line(progress.activity);
  if (progress.stages > 1) line += fmt::format(" {}/{}", progress.stage + 1, progress.stages);
  if (terminal_) {
    const int done = std::clamp(static_cast<int>(progress.fraction * kBarWidth), 0, kBarWidth);
    line += fmt::format(" [{}{}]", std::string(done, '#'), std::string(kBarWidth - done, '.'));
  }
  line += fmt::format("  step {}", progress.step);
  if (!std::isnan(progress.loss)) line += fmt::format("  loss {:.3e}", progress.loss);
  if (progress.fraction > 0) {
    line += fmt::format("  at most {} left", duration_text(progress.seconds * (1 / progress.fraction - 1)));
  }
  std::fputs((terminal_ ? kClearLine + line : line + "\n").c_str(), stderr);
}

}  // namespace ansatz::detail
