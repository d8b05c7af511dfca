// Between the module and its plain form.
#include <ansatz/models/kan/edit/plain_kan.h>

#include <ansatz/core/error.h>
#include <ansatz/models/kan.h>
#include <ansatz/models/kan/host_entries.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

namespace ansatz::detail {
namespace {

std::vector<double> row_of(const at::Tensor& host, std::int64_t row) {
  const std::int64_t size = host.size(-1);
  const double* first = host.const_data_ptr<double>() + row * size;
  return {first, first + size};
}

PlainLayer plain_layer(const KanLayerImpl& layer, const KanNodes& nodes) {
  const KanLayerOptions& options = layer.options();
  PlainLayer plain = PlainLayer::blank(options.inputs, nodes, options.grid, options.degree);
  const at::Tensor knots = as_host_doubles(layer.knots);
  const at::Tensor coefficients = as_host_doubles((layer.coefficients * layer.spline_weight.unsqueeze(1)).mT());
  const at::Tensor base_weight = as_host_doubles(layer.base_weight);
  plain.bias = row_of(as_host_doubles(layer.bias), 0);
  for (int input = 0; input < options.inputs; ++input) {
    plain.knots[input] = row_of(knots, input);
    const std::vector<double> weights = row_of(base_weight, input);
    for (int output = 0; output < options.outputs; ++output)
      plain.edges[input][output] = {row_of(coefficients, input * options.outputs + output), weights[output], {}};
  }
  return plain;
}

void require_consistent(const PlainKan& plain) {
  if (plain.layers.empty()) throw InputError("a KAN needs at least one layer");
  auto inputs = static_cast<int>(plain.input_positions().size());
  for (std::size_t l = 0; l < plain.layers.size(); ++l) {
    const PlainLayer& layer = plain.layers[l];
    bool fits = inputs > 0 && layer.inputs() == inputs && std::ssize(layer.knots) == inputs &&
                layer.outputs() == layer.nodes.subnodes();
    for (int input = 0; fits && input < inputs; ++input) {
      fits = layer.knots[input].size() == layer.knots[0].size() && layer.edges[input].size() == layer.bias.size() &&
             std::ranges::all_of(layer.edges[input], [&](const PlainEdge& edge) {
               return !edge.has_spline() || std::ssize(edge.coefficients) == layer.grid() + layer.degree;
             });
    }
    if (!fits) throw InputError(fmt::format("the knots, edges and nodes of the KAN's layer {} do not fit together", l));
    inputs = layer.nodes.count();
  }
}

void fill_layer(const PlainLayer& plain, KanLayerImpl& layer) {
  const at::Tensor knots = at::empty_like(layer.knots);
  const at::Tensor coefficients = at::zeros(layer.coefficients.sizes(), at::kDouble);
  auto coefficient = coefficients.accessor<double, 3>();
  auto base_weight = layer.base_weight.accessor<double, 2>();
  const bool has_base = layer.options().edges.base != KanBase::kNone;
  for (int input = 0; input < plain.inputs(); ++input) {
    std::ranges::copy(plain.knots[input], knots.data_ptr<double>() + input * knots.size(1));
    for (int output = 0; output < plain.outputs(); ++output) {
      const PlainEdge& edge = plain.edges[input][output];
      for (int m = 0; m < std::ssize(edge.coefficients); ++m) coefficient[input][m][output] = edge.coefficients[m];
      base_weight[input][output] = has_base && edge.has_spline() ? edge.base_weight : 0;
    }
  }
  layer.set_spline(knots, coefficients);
  layer.spline_weight.detach().fill_(1);
  std::ranges::copy(plain.bias, layer.bias.data_ptr<double>());
}

Kan filled(const PlainKan& plain, const KanOptions& options) {
  Kan kan(KanImpl::undrawn(options));
  for (std::size_t l = 0; l < plain.layers.size(); ++l) fill_layer(plain.layers[l], *kan->layers()[l]);
  for (std::size_t k = 0; k < options.symbols.size(); ++k) {
    const PlainSymbol& symbol = *plain.edge(options.symbols[k].edge).symbol;
    std::ranges::copy(std::array{symbol.a, symbol.b, symbol.c}, kan->symbols().data_ptr<double>() + 3 * k);
  }
  return kan;
}

}  // namespace

PlainKan to_plain(const KanImpl& kan) {
  const KanOptions options = kan.options();
  PlainKan plain{.style = options.edges, .used_inputs = options.used_inputs, .layers = {}};
  plain.style.extension = resolved(plain.style.extension);
  plain.used_inputs.resize(kan.inputs(), true);
  for (const KanLayer& layer : kan.layers())
    plain.layers.push_back(plain_layer(*layer, options.shape[plain.layers.size() + 1]));
  for (const KanEdgeIndex index : options.removed) plain.edge(index) = {};
  const at::Tensor affine = options.symbols.empty() ? at::Tensor() : as_host_doubles(kan.symbols());
  for (int k = 0; k < std::ssize(options.symbols); ++k) {
    const std::vector<double> abc = row_of(affine, k);
    plain.edge(options.symbols[k].edge).symbol = {options.symbols[k].function, abc[0], abc[1], abc[2]};
  }
  return plain;
}

Kan to_module(const PlainKan& plain) {
  require_consistent(plain);
  return filled(plain, plain.options());
}

Kan to_module(const PlainKan& plain, const KanImpl& original) {
  require_consistent(plain);
  const c10::InferenceMode ordinary(false);
  const KanOptions before = original.options();
  KanOptions options = plain.options();
  options.edges = before.edges;
  options.seed = before.seed;
  Kan edited = filled(plain, options);
  const at::Tensor& like = original.layers().front()->bias;
  edited->to(like.device(), like.scalar_type());
  edited->train(original.is_training());
  const auto earlier = original.named_parameters();
  for (const auto& parameter : edited->named_parameters()) {
    if (earlier.contains(parameter.key())) parameter->set_requires_grad(earlier[parameter.key()].requires_grad());
  }
  return edited;
}

}  // namespace ansatz::detail
