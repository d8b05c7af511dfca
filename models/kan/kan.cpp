#include <ansatz/core/error.h>
#include <ansatz/models/jets/tensor_tape.h>
#include <ansatz/models/kan.h>
#include <ansatz/models/kan/fused_kan.h>
#include <ansatz/models/kan/host_entries.h>
#include <ansatz/models/kan/kept_edges.h>
#include <ansatz/models/kan/knots.h>
#include <ansatz/models/kan/layout.h>
#include <ansatz/models/kan/move_grid.h>
#include <ansatz/models/kan/tensor_kan.h>
#include <ansatz/models/module/call_scope.h>
#include <ansatz/models/module/structured_module-inl.h>
#include <ansatz/models/symbolic/symbol_function.h>

#include <ATen/ATen.h>
#include <ATen/TracerMode.h>
#include <fmt/format.h>

#include <algorithm>
#include <ostream>
#include <span>
#include <utility>

namespace ansatz {
namespace {

std::vector<double> host_values(const at::Tensor& tensor) {
  const at::Tensor host = detail::as_host_doubles(tensor);
  return {detail::host_entries(host).begin(), detail::host_entries(host).end()};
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

}  // namespace

KanImpl::KanImpl(KanOptions options) : StructuredModule(std::move(options)) { reset(); }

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
  // A layer may have been loaded from a file of its own.
  current.edges = layers_[0]->options().edges;
  for (std::size_t l = 0; l < layers_.size(); ++l) {
    const KanLayerOptions& own = layers_[l]->options();
    if (own.inputs != current.shape[l].count() || own.outputs != current.shape[l + 1].subnodes() ||
        resolved(own.edges.extension) != resolved(current.edges.extension) || own.edges.base != current.edges.base ||
        own.edges.learn_spline_weight != current.edges.learn_spline_weight) {
      throw InputError(
          fmt::format("layer {} of the KAN no longer fits its shape, or differs from layer 0 in its "
                      "extension, base or spline weights; give the KAN the options of the layers that "
                      "are loaded into it",
                      l));
    }
  }
  return current;
}

KanOptions KanImpl::present_options() const { return layers_.empty() ? options_ : options(); }

void KanImpl::declare(detail::Parts& parts) {
  const auto count = std::ssize(options_.symbols);
  symbols_ = count > 0 ? parts.parameter("symbols", {count, detail::kSymbolParameters}) : at::Tensor();
  layers_.clear();
  kept_.clear();
  for (const detail::KanLayout& layout : detail::kan_layouts(options_)) {
    const std::size_t l = layers_.size();
    layers_.emplace_back(parts.child<KanLayerImpl>(fmt::format("layer_{}", l), layout.options));
    kept_.emplace_back();
    if (!layout.removed.empty())
      kept_[l] = parts.buffer(fmt::format("kept_{}", l), detail::kept_edges(layout).to(parts.options()));
  }
}

void KanImpl::reset_parameters() {
  const at::NoGradGuard no_grad;
  if (symbols_.defined()) symbols_.copy_(at::tensor({1.0, 0.0, 1.0}, at::kDouble));
  for (std::size_t l = 0; l < layers_.size(); ++l) {
    layers_[l]->reset_parameters();
    wake_products(options_.shape[l + 1], layers_[l]->bias);
  }
}

void KanImpl::check_values() const {
  const std::vector<detail::KanLayout> layouts = detail::kan_layouts(options_);
  for (std::size_t l = 0; l < layers_.size(); ++l) {
    layers_[l]->check_values();
    if (kept_[l].defined() && !detail::as_host_doubles(kept_[l]).equal(detail::kept_edges(layouts[l])))
      throw InputError(fmt::format("the saved KAN lacks other edges in layer {} than the option `removed` lists", l));
  }
}

void KanImpl::pretty_print(std::ostream& stream) const {
  stream << fmt::format("ansatz::Kan(inputs={}, outputs={}", inputs(), outputs());
  if (!options_.removed.empty()) stream << ", removed=" << options_.removed.size();
  if (!options_.symbols.empty()) stream << ", symbols=" << options_.symbols.size();
  stream << ')';
}

at::Tensor KanImpl::select_inputs(const at::Tensor& x) const {
  detail::require_last_axis(x, inputs(), "KAN");
  if (options_.used_inputs.empty()) return x;
  const at::Tensor positions = [&] {
    // A trace would record the tensor's allocation, and not its values.
    const at::tracer::impl::NoTracerDispatchMode untraced;
    return at::tensor(detail::input_positions(options_));
  }();
  return x.index_select(-1, positions.to(x.device()));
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
  const detail::FullPrecision precision(x, layers_[0]->bias);
  at::Tensor h = precision.operand(select_inputs(x));
  for (std::size_t layer = 0; layer < layers_.size(); ++layer) h = advance(layer, h);
  return precision.result(h);
}

std::vector<at::Tensor> KanImpl::activations(const at::Tensor& x) {
  const detail::FullPrecision precision(x, layers_[0]->bias);
  std::vector<at::Tensor> result{precision.operand(select_inputs(x))};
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
  detail::require_last_axis(samples, inputs(), "KAN");
  detail::validate_regrid(options, layers_.size());
  KanOptions target = this->options();
  if (!options.grid.empty()) target.grid = options.grid;
  const std::vector<detail::KanLayout> layouts = detail::kan_layouts(target);

  const int widest = std::ranges::max(target.shape, {}, &KanNodes::subnodes).subnodes();
  for (std::size_t layer = 0; layer < layers_.size(); ++layer) {
    const auto up_to_layer = [&](const at::Tensor& rows) {
      at::Tensor h = select_inputs(rows).to(layers_[0]->knots.options());
      if (layer > 0) h = h.index({h.isfinite().all(1)});
      for (std::size_t before = 0; before < layer; ++before) h = advance(before, h);
      return h;
    };
    detail::move_grid(*layers_[layer],
                      {samples.reshape({-1, inputs()}), up_to_layer, widest, fmt::format("layer {} of the KAN", layer)},
                      layouts[layer].options.grid, options,
                      keep_function ? detail::Splines::kRefitted : detail::Splines::kStretched);
  }
}

template class StructuredModule<KanImpl, KanOptions>;

}  // namespace ansatz
