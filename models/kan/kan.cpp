#include <ansatz/core/error.h>
#include <ansatz/core/threads.h>
#include <ansatz/models/jets/tensor_tape.h>
#include <ansatz/models/kan.h>
#include <ansatz/models/kan/fused_kan.h>
#include <ansatz/models/kan/host_entries.h>
#include <ansatz/models/kan/knots.h>
#include <ansatz/models/kan/layout.h>
#include <ansatz/models/kan/refit.h>
#include <ansatz/models/kan/sample_summary.h>
#include <ansatz/models/kan/tensor_kan.h>
#include <ansatz/models/symbolic/symbol_function.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <utility>

namespace ansatz {
namespace {

/// Bounds the memory of a pass over the samples.
constexpr std::int64_t kChunkEntries = 1 << 20;

/// Enough samples for the quantiles of a grid, and to show where the activations are.
constexpr std::int64_t kFewestSubsamples = 4096;
constexpr std::int64_t kSubsamplesPerInterval = 16;

std::int64_t subsample_size(int grid) { return std::max(kFewestSubsamples, kSubsamplesPerInterval * grid); }

std::vector<double> host_values(const at::Tensor& tensor) {
  const at::Tensor host = detail::as_host_doubles(tensor);
  return {detail::host_entries(host).begin(), detail::host_entries(host).end()};
}

void require_last_axis(const at::Tensor& x, int inputs) {
  if (x.dim() == 0 || x.size(-1) != inputs) {
    throw InputError(fmt::format("the KAN's input has the shape {}; its last axis must have the length {}",
                                 c10::str(x.sizes()), inputs));
  }
}

/// A product of small random factors would have almost no value and no gradient. With all factors but the first near
/// one, it starts as a sum node does.
void wake_products(const KanNodes& nodes, const at::Tensor& bias) {
  int first = nodes.sums;
  for (const int arity : nodes.products) {
    bias.detach().narrow(0, first + 1, arity - 1).fill_(1);
    first += arity;
  }
}

void move_grid(KanLayerImpl& layer, const detail::SampleSummary& summary, int grid, const RegridOptions& options,
               bool keep_function) {
  const KanLayerOptions old = layer.options();
  const at::Tensor old_knots = detail::as_host_doubles(layer.knots);
  const at::Tensor old_coefficients = detail::as_host_doubles(layer.coefficients);
  const at::Tensor knots = at::empty({old.inputs, grid + 2 * old.degree + 1}, at::kDouble);
  const at::Tensor coefficients = at::empty({old.inputs, grid + old.degree, old.outputs}, at::kDouble);
  const auto move_input = [&](int input) {
    const auto row = [&](const at::Tensor& host) {
      const std::size_t size = host.numel() / old.inputs;
      return detail::host_entries(host).subspan(input * size, size);
    };
    const detail::InputSplines splines{.degree = old.degree,
                                       .extension = old.edges.extension,
                                       .knots = row(old_knots),
                                       .coefficients = row(old_coefficients)};
    const std::vector<double> samples = summary.column(input);
    const detail::KnotRequest request{.grid = grid,
                                      .degree = old.degree,
                                      .uniformity = options.uniformity,
                                      .margin = options.margin,
                                      .single_precision = layer.knots.scalar_type() != at::kDouble,
                                      .old_range = {splines.knots[old.degree], splines.knots[old.degree + old.grid]}};
    std::ranges::copy(detail::place_knots(samples, request), row(knots).begin());
    std::ranges::copy(keep_function ? detail::refit(splines, row(knots), samples) : detail::stretch(splines, grid),
                      row(coefficients).begin());
  };
  detail::parallel_shares(old.inputs, detail::thread_count(), [&](int, std::int64_t begin, std::int64_t end) {
    for (auto input = static_cast<int>(begin); input < end; ++input) move_input(input);
  });
  layer.set_spline(knots, coefficients);
}

}  // namespace

KanImpl::KanImpl(KanOptions options) : options_(std::move(options)) { reset(); }

KanOptions KanImpl::options() const {
  KanOptions current = options_;
  const auto update = [&](std::vector<int>& values, int KanLayerOptions::* member) {
    const bool shared = values.size() == 1;
    values.clear();
    for (const KanLayer& layer : layers_) values.push_back(layer->options().*member);
    if (shared && std::ranges::min(values) == std::ranges::max(values)) values.resize(1);
  };
  update(current.grid, &KanLayerOptions::grid);
  update(current.degree, &KanLayerOptions::degree);
  return current;
}

void KanImpl::reset() {
  // A clone arrives here with the original's layers, which may have been edited.
  if (!layers_.empty()) options_ = options();
  layers_.clear();
  kept_.clear();
  if (!options_.symbols.empty()) {
    const at::Tensor identity = at::tensor({1.0, 0.0, 1.0}, at::kDouble);
    symbols_ = register_parameter("symbols", identity.repeat({std::ssize(options_.symbols), 1}));
  }
  for (const detail::KanLayout& layout : detail::kan_layouts(options_)) {
    layers_.emplace_back(register_module(fmt::format("layer_{}", layers_.size()), KanLayer(layout.options)));
    wake_products(layout.nodes, layers_.back()->bias);
    at::Tensor& kept = kept_.emplace_back();
    if (layout.removed.empty()) continue;
    kept = register_buffer(fmt::format("kept_{}", kept_.size() - 1), at::ones_like(layers_.back()->spline_weight));
    for (const KanEdgeIndex edge : layout.removed) kept.accessor<double, 2>()[edge.input][edge.output] = 0;
  }
}

at::Tensor KanImpl::select_inputs(const at::Tensor& x) const {
  require_last_axis(x, inputs());
  if (options_.used_inputs.empty()) return x;
  return x.index_select(-1, at::tensor(detail::input_positions(options_)).to(x.device()));
}

at::Tensor KanImpl::sum_edges(std::size_t layer, const at::Tensor& x) {
  KanLayerImpl& edges = *layers_[layer];
  const at::Tensor& kept = kept_[layer];
  at::Tensor sums = kept.defined() ? spline_layer(x, edges.knots, edges.coefficients, edges.base_weight * kept,
                                                  edges.spline_weight * kept, edges.spec()) +
                                         edges.bias
                                   : edges.forward(x);
  std::vector<at::Tensor> outputs;
  for (int k = 0; k < std::ssize(options_.symbols); ++k) {
    const auto& [edge, function] = options_.symbols[k];
    if (std::cmp_not_equal(edge.layer, layer)) continue;
    if (outputs.empty()) outputs = sums.unbind(-1);
    const detail::Tape tape = detail::function_tape(function, 0);
    const at::Tensor argument = symbols_[k][0] * x.select(-1, edge.input) + symbols_[k][1];
    outputs[edge.output] =
        outputs[edge.output] + symbols_[k][2] * detail::TensorTape(tape, x.options()).run({argument}, 1)[0];
  }
  return outputs.empty() ? sums : at::stack(outputs, -1);
}

at::Tensor KanImpl::advance(std::size_t layer, const at::Tensor& x) {
  at::Tensor subnodes = sum_edges(layer, x);
  const KanNodes& nodes = options_.shape[layer + 1];
  if (nodes.products.empty()) return subnodes;
  std::vector<at::Tensor> values{subnodes.narrow(-1, 0, nodes.sums)};
  int next = nodes.sums;
  for (const int arity : nodes.products) {
    // The gradient of at::prod searches for zeros, and so waits for the device.
    at::Tensor product = subnodes.narrow(-1, next++, 1);
    for (int factor = 1; factor < arity; ++factor) product = product * subnodes.narrow(-1, next++, 1);
    values.push_back(std::move(product));
  }
  return at::cat(values, -1);
}

at::Tensor KanImpl::forward(const at::Tensor& x) {
  at::Tensor h = select_inputs(x);
  for (std::size_t layer = 0; layer < layers_.size(); ++layer) h = advance(layer, h);
  return h;
}

std::vector<at::Tensor> KanImpl::activations(const at::Tensor& x) {
  std::vector<at::Tensor> result{select_inputs(x)};
  while (result.size() < layers_.size()) result.push_back(advance(result.size() - 1, result.back()));
  return result;
}

std::unique_ptr<detail::FusedJets> KanImpl::fused_jets(const detail::JetBasis& basis) const {
  std::vector<detail::KanBuffers> buffers;
  buffers.reserve(layers_.size());
  for (const KanLayer& layer : layers_) {
    buffers.push_back({.knots = host_values(layer->knots), .spline_weight = host_values(layer->spline_weight)});
  }
  return detail::make_fused_kan(options(), buffers, basis);
}

std::unique_ptr<detail::TensorJets> KanImpl::tensor_jets(const detail::JetBasis& basis) const {
  return detail::make_tensor_kan(options(), layers_, basis);
}

void KanImpl::regrid(const at::Tensor& samples, const RegridOptions& options) { move_grids(samples, options, true); }

void KanImpl::reset_grids(const at::Tensor& samples, const RegridOptions& options) {
  move_grids(samples, options, false);
}

void KanImpl::move_grids(const at::Tensor& samples, const RegridOptions& options, bool keep_function) {
  require_last_axis(samples, inputs());
  detail::validate_regrid(options, layers_.size());
  KanOptions target = this->options();
  if (!options.grid.empty()) target.grid = options.grid;
  const std::vector<detail::KanLayout> layouts = detail::kan_layouts(target);

  const at::NoGradGuard no_grad;
  const at::Tensor rows = samples.reshape({-1, inputs()});
  const int widest = std::ranges::max(target.shape, {}, &KanNodes::subnodes).subnodes();
  const std::int64_t chunk = std::max<std::int64_t>(1, kChunkEntries / widest);
  for (std::size_t layer = 0; layer < layers_.size(); ++layer) {
    const KanLayerOptions& wanted = layouts[layer].options;
    detail::SampleSummary summary(wanted.inputs, subsample_size(wanted.grid));
    for (std::int64_t row = 0; row < rows.size(0); row += chunk) {
      at::Tensor h = select_inputs(rows.slice(0, row, row + chunk)).to(layers_[0]->knots.options());
      if (layer > 0) h = h.index({h.isfinite().all(1)});
      for (std::size_t before = 0; before < layer; ++before) h = advance(before, h);
      summary.add(detail::host_entries(detail::as_host_doubles(h)));
    }
    if (summary.empty()) {
      throw InputError(fmt::format("none of the {} samples is finite at layer {} of the KAN; a grid needs at least one",
                                   rows.size(0), layer));
    }
    move_grid(*layers_[layer], summary, wanted.grid, options, keep_function);
  }
}

}  // namespace ansatz
