#include <ansatz/models/kan/move_grid.h>

#include <ansatz/core/threads.h>
#include <ansatz/models/kan/host_entries.h>
#include <ansatz/models/kan/knots.h>
#include <ansatz/models/kan/refit.h>
#include <ansatz/models/kan/sample_summary.h>
#include <ansatz/models/module/call_scope.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

/// Bounds the memory of a pass over the samples.
constexpr std::int64_t kChunkEntries = 1 << 20;

/// Enough samples for the quantiles of a grid, and to show where the activations are.
constexpr std::int64_t kFewestSubsamples = 4096;
constexpr std::int64_t kSubsamplesPerInterval = 16;

std::int64_t subsample_size(int grid) { return std::max(kFewestSubsamples, kSubsamplesPerInterval * grid); }

SampleSummary summarize(const LayerSamples& samples, int inputs, int grid) {
  const at::NoGradGuard no_grad;
  const std::int64_t count = samples.rows.size(0);
  const std::int64_t chunk = std::max<std::int64_t>(1, kChunkEntries / samples.widest);
  SampleSummary summary(inputs, subsample_size(grid));
  for (std::int64_t row = 0; row < count; row += chunk)
    summary.add(host_entries(as_host_doubles(samples.advance(samples.rows.slice(0, row, row + chunk)))));
  if (summary.empty()) {
    throw InputError(
        fmt::format("none of the {} samples is finite at {}; a grid needs at least one", count, samples.place));
  }
  return summary;
}

}  // namespace

void move_grid(KanLayerImpl& layer, const LayerSamples& inputs, int grid, const RegridOptions& options, Splines how) {
  adopt_thread_limit();
  const SampleSummary summary = summarize(inputs, layer.options().inputs, grid);
  const KanLayerOptions old = layer.options();
  const at::Tensor old_knots = as_host_doubles(layer.knots);
  const at::Tensor old_coefficients = as_host_doubles(layer.coefficients);
  const at::Tensor knots = at::empty({old.inputs, grid + 2 * old.degree + 1}, at::kDouble);
  const at::Tensor coefficients = at::empty({old.inputs, grid + old.degree, old.outputs}, at::kDouble);
  const auto move_input = [&](int input) {
    const auto row = [&](const at::Tensor& host) {
      const std::size_t size = host.numel() / old.inputs;
      return host_entries(host).subspan(input * size, size);
    };
    const InputSplines splines{.degree = old.degree,
                               .extension = layer.spec().extension,
                               .knots = row(old_knots),
                               .coefficients = row(old_coefficients)};
    const std::vector<double> samples = summary.column(input);
    const KnotRequest request{.grid = grid,
                              .degree = old.degree,
                              .uniformity = options.uniformity,
                              .margin = options.margin,
                              .single_precision = layer.knots.scalar_type() != at::kDouble,
                              .old_range = {splines.knots[old.degree], splines.knots[old.degree + old.grid]}};
    std::ranges::copy(place_knots(samples, request), row(knots).begin());
    std::ranges::copy(how == Splines::kRefitted ? refit(splines, row(knots), samples) : stretch(splines, grid),
                      row(coefficients).begin());
  };
  parallel_shares(old.inputs, thread_count(), [&](int, std::int64_t begin, std::int64_t end) {
    for (auto input = static_cast<int>(begin); input < end; ++input) move_input(input);
  });
  layer.set_spline(knots, coefficients);
}

}  // namespace ansatz::detail
