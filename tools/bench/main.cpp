#include <ansatz/tools/bench/bench.h>

#include <fmt/core.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <exception>
#include <vector>

namespace ansatz::bench {
namespace {

struct Benchmark {
  std::string_view name;
  void (*run)();
  std::string_view purpose;
};

constexpr std::array kBenchmarks{
    Benchmark{"kan_layer", kan_layer, "forward plus backward of one cubic KAN layer, in five shapes"},
    Benchmark{"machine", machine, "the rate of float64 matrix products, and the memory bandwidth"},
    Benchmark{"pinn_step", pinn_step, "the loss and gradient of the thesis's Burgers run"},
    Benchmark{"ssbroyden_update", ssbroyden_update, "one SSBroyden step with 10,000 parameters"},
};

const Benchmark* find(std::string_view name) {
  const auto* found = std::ranges::find(kBenchmarks, name, &Benchmark::name);
  return found == kBenchmarks.end() ? nullptr : found;
}

int run(const std::vector<std::string_view>& names) {
  if (names.empty() || !std::ranges::all_of(names, find)) {
    fmt::print(stderr, "usage: ansatz-bench NAME...\nPrints rows of case, who and median milliseconds. The names:\n");
    for (const Benchmark& benchmark : kBenchmarks) fmt::print(stderr, "  {:18}{}\n", benchmark.name, benchmark.purpose);
    return 2;
  }
  for (const std::string_view name : names) find(name)->run();
  return 0;
}

}  // namespace

double report(std::string_view case_name, const std::function<void()>& work) {
  work();
  work();
  std::vector<double> times;
  double total = 0;
  while (times.size() < 3 || total < 2) {
    const auto start = std::chrono::steady_clock::now();
    work();
    times.push_back(std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    total += times.back();
  }
  std::ranges::sort(times);
  const double median = (times[(times.size() - 1) / 2] + times[times.size() / 2]) / 2;
  fmt::print("{}\tansatz\t{:.3f}\n", case_name, 1e3 * median);
  return median;
}

double peak_memory() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024 * static_cast<double>(usage.ru_maxrss);
}

}  // namespace ansatz::bench

int main(int argc, char** argv) {
  try {
    return ansatz::bench::run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "ansatz-bench: %s\n", error.what());
    return 1;
  }
}
