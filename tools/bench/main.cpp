#include <ansatz/tools/bench/bench.h>

#include <fmt/format.h>

#include <algorithm>
#include <array>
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
    Benchmark{"fno_epoch", fno_epoch, "one training epoch of an FNO on Darcy flow"},
    Benchmark{"kan_layer", kan_layer, "forward plus backward of one cubic KAN layer, in five shapes"},
    Benchmark{"machine", machine, "the rate of float64 matrix products, and the memory bandwidth"},
    Benchmark{"msfem", msfem_solves, "ExpMsFEM on a million unknowns; its peer is ansatz-cholmod"},
    Benchmark{"msfem_scaling", msfem_scaling, "its offline stage on three meshes"},
    Benchmark{"pinn_step", pinn_step, "the loss and gradient of the thesis's Burgers run"},
    Benchmark{"rescale_heat", rescale_heat, "the heat equation's blowup, against the thesis's splines"},
    Benchmark{"spline_step", spline_step, "a step of the spline solver, from 10,000 to 100,000 unknowns"},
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

}  // namespace ansatz::bench

int main(int argc, char** argv) {
  try {
    return ansatz::bench::run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "ansatz-bench: %s\n", error.what());
    return 1;
  }
}
