#include <ansatz/models/operator/layout.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ansatz::detail {

std::vector<std::int64_t> wavenumbers(const FnoOptions& options, std::size_t axis) {
  const int modes = options.axes[axis].modes;
  const bool is_last = axis + 1 == options.axes.size();
  std::vector<std::int64_t> numbers(is_last ? modes / 2 + 1 : modes);
  std::iota(numbers.begin(), numbers.end(), is_last ? 0 : -(modes / 2));
  return numbers;
}

std::vector<TensorLayout> fno_layout(const FnoOptions& options) {
  std::vector<TensorLayout> tensors;
  const auto add_linear = [&](const std::string& name, std::int64_t inputs, std::int64_t outputs, double bias = 0) {
    const double deviation = 1 / std::sqrt(3.0 * static_cast<double>(inputs));
    tensors.push_back({name + "_weight", {outputs, inputs}, deviation});
    tensors.push_back({name + "_bias", {outputs}, deviation, bias});
  };
  const std::int64_t width = options.width;
  std::vector<std::int64_t> spectrum(options.axes.size());
  for (std::size_t axis = 0; axis < spectrum.size(); ++axis) spectrum[axis] = std::ssize(wavenumbers(options, axis));
  spectrum.insert(spectrum.end(), {width, width, 2});

  add_linear("lift_0", options.inputs + std::ranges::count(options.axes, true, &FnoAxis::coordinate), 2 * width);
  add_linear("lift_1", 2 * width, width);
  for (int layer = 0; layer < options.layers; ++layer) {
    const auto named = [layer](const char* part) { return fmt::format("block_{}_{}", layer, part); };
    tensors.push_back({named("spectrum"), spectrum, 1 / std::sqrt(2.0 * options.width)});
    add_linear(named("mlp_0"), width, (width + 1) / 2);
    add_linear(named("mlp_1"), (width + 1) / 2, width);
    if (options.scale_informed) {
      add_linear(named("scale_0"), kScalePowers * (std::ssize(options.axes) + 1), width);
      add_linear(named("scale_1"), width, width, 1);
    } else {
      add_linear(named("skip"), width, width);
      tensors.push_back({named("gate"), {width}, 0, 1});
    }
  }
  add_linear("project_0", width, 2 * width);
  add_linear("project_1", 2 * width, options.outputs);
  return tensors;
}

}  // namespace ansatz::detail
