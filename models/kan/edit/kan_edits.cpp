#include <ansatz/models/kan_edits.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/print.h>
#include <ansatz/core/expr/scope.h>
#include <ansatz/core/text.h>
#include <ansatz/models/jets/tensor_tape.h>
#include <ansatz/models/kan/edit/attribution.h>
#include <ansatz/models/kan/edit/growth.h>
#include <ansatz/models/kan/edit/kan_formula.h>
#include <ansatz/models/kan/edit/pruning.h>
#include <ansatz/models/kan/edit/snapping.h>
#include <ansatz/models/kan/kept_edges.h>
#include <ansatz/models/module/call_scope.h>
#include <ansatz/models/symbolic/symbol_function.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace ansatz {
namespace {

/// Shared nodes are written out, so the text grows exponentially with the depth.
constexpr std::size_t kLongestFormula = 10'000'000;

const at::Tensor& some_parameter(const Kan& kan) { return kan->layers().front()->bias; }

at::Tensor as_rows(const Kan& kan, const at::Tensor& samples) {
  if (samples.dim() == 0 || samples.size(-1) != kan->inputs() || samples.numel() == 0) {
    throw InputError(fmt::format("the samples have the shape {}; the KAN needs at least one row of {} inputs",
                                 c10::str(samples.sizes()), kan->inputs()));
  }
  return samples.reshape({-1, kan->inputs()});
}

detail::Columns columns_of(const Kan& kan, const at::Tensor& samples) {
  detail::adopt_thread_limit();
  const at::Tensor rows = as_rows(kan, samples.detach());
  detail::Columns columns(kan->inputs());
  for (int input = 0; input < kan->inputs(); ++input) {
    columns[input].resize(rows.size(0));
    at::from_blob(columns[input].data(), {rows.size(0)}, at::kDouble).copy_(rows.select(1, input));
  }
  return columns;
}

std::vector<detail::Expr> bind_inputs(detail::Scope& scope, const std::vector<std::string>& names) {
  std::vector<detail::Expr> variables(names.size());
  std::ranges::transform(names, variables.begin(), [&](const std::string& name) { return scope.add_coordinate(name); });
  return variables;
}

/// [in, out]: the mean of each edge's magnitude at the layer's inputs x.
at::Tensor edge_sizes(const KanImpl& kan, const KanOptions& options, int position, const at::Tensor& x,
                      const at::Tensor& kept) {
  const KanLayerImpl& layer = *kan.layers()[position];
  std::vector<at::Tensor> sizes(x.size(1));
  for (int input = 0; input < x.size(1); ++input) {
    const auto row = [&](const at::Tensor& tensor) { return tensor.narrow(0, input, 1); };
    at::Tensor edges =
        spline_layer(x.narrow(1, input, 1), row(layer.knots), row(layer.coefficients),
                     row(layer.base_weight) * row(kept), row(layer.spline_weight) * row(kept), layer.spec());
    for (int k = 0; k < std::ssize(options.symbols); ++k) {
      const auto& [edge, function] = options.symbols[k];
      if (edge.layer != position || edge.input != input) continue;
      const at::Tensor abc = kan.symbols()[k];
      const detail::Tape tape = detail::function_tape(function, 0);
      const at::Tensor f = detail::TensorTape(tape, x.options()).run({abc[0] * x.select(1, input) + abc[1]}, 1)[0];
      edges = edges.select_scatter(edges.select(1, edge.output) + abc[2] * f, 1, edge.output);
    }
    sizes[input] = edges.abs().mean(0);
  }
  return at::stack(sizes);
}

}  // namespace

KanAttribution attribute(const Kan& kan, const at::Tensor& samples) {
  const detail::PlainAttribution plain = detail::attribute(detail::to_plain(*kan), columns_of(kan, samples));
  const auto tensors = [&](const detail::Columns& rows) {
    std::vector<at::Tensor> converted(rows.size());
    std::ranges::transform(rows, converted.begin(), [&](const std::vector<double>& row) {
      return at::tensor(row, at::kDouble).to(some_parameter(kan).options());
    });
    return converted;
  };
  KanAttribution scores{.nodes = tensors(plain.nodes), .inputs = tensors({plain.inputs})[0]};
  scores.edges.reserve(plain.edges.size());
  for (const detail::Columns& layer : plain.edges) scores.edges.push_back(at::stack(tensors(layer)));
  return scores;
}

at::Tensor sparsity_penalty(const Kan& kan, const at::Tensor& x, const SparsityWeights& weights) {
  // Keeps 0 log 0, and its gradient, finite in float32.
  constexpr double kTiny = 1e-15;
  const KanOptions options = kan->options();
  const std::vector<at::Tensor> inputs = kan.ptr()->activations(as_rows(kan, x).to(some_parameter(kan).options()));
  const std::vector<detail::KanLayout> layouts = detail::kan_layouts(options);
  at::Tensor penalty = some_parameter(kan).new_zeros({});
  for (int position = 0; position < std::ssize(kan->layers()); ++position) {
    const KanLayerImpl& layer = *kan->layers()[position];
    const at::Tensor kept = detail::kept_edges(layouts[position]).to(layer.bias.options());
    const at::Tensor sizes = edge_sizes(*kan, options, position, inputs[position], kept);
    const at::Tensor shares = sizes / sizes.sum().clamp_min(kTiny);
    const at::Tensor roughness = (layer.coefficients.diff(1, 1).abs().mean(1) * kept).sum();
    penalty = penalty + weights.l1 * sizes.sum() - weights.entropy * (shares * shares.clamp_min(kTiny).log()).sum() +
              weights.smoothness * roughness;
  }
  return penalty;
}

Kan prune(const Kan& kan, const at::Tensor& samples, const PruneOptions& options) {
  return detail::to_module(detail::pruned(detail::to_plain(*kan), columns_of(kan, samples), options), *kan);
}

std::vector<EdgeFit> suggest_symbols(const Kan& kan, KanEdgeIndex edge, const at::Tensor& samples,
                                     const std::vector<EdgeFunction>& library) {
  return detail::suggest(detail::to_plain(*kan), edge, columns_of(kan, samples), library);
}

Kan fix_edge(const Kan& kan, KanEdgeIndex edge, const EdgeFit& fit, const at::Tensor& samples) {
  detail::PlainKan plain = detail::to_plain(*kan);
  detail::fix_edge(plain, edge, fit);
  detail::guard_edge(plain, edge, columns_of(kan, samples));
  return detail::to_module(plain, *kan);
}

Kan release_edge(const Kan& kan, KanEdgeIndex edge, const at::Tensor& samples, int grid) {
  detail::PlainKan plain = detail::to_plain(*kan);
  detail::release_edge(plain, edge, columns_of(kan, samples), grid);
  return detail::to_module(plain, *kan);
}

Kan kan_from_formula(const std::vector<std::string>& outputs, const std::vector<std::string>& inputs) {
  detail::Graph graph;
  detail::Scope scope(graph);
  const std::vector<detail::Expr> variables = bind_inputs(scope, inputs);
  std::vector<detail::Expr> roots(outputs.size());
  std::ranges::transform(outputs, roots.begin(), [&](const std::string& text) {
    return scope.expression({text, "the formula " + detail::quote(text)});
  });
  return detail::to_module(detail::compile_to_kan(roots, variables));
}

std::vector<std::string> formulas(const Kan& kan, const std::vector<std::string>& inputs) {
  detail::Graph graph;
  detail::Scope scope(graph);
  std::vector<std::string> texts;
  texts.reserve(kan->outputs());
  for (const detail::Expr output : detail::kan_formulas(detail::to_plain(*kan), bind_inputs(scope, inputs))) {
    texts.push_back(detail::to_text(output, {}, kLongestFormula));
    if (texts.back().ends_with("..."))
      throw InputError(fmt::format("the KAN's formula exceeds {} characters; prune it first", kLongestFormula));
  }
  return texts;
}

Kan widen(const Kan& kan, int column, const KanNodes& added, const at::Tensor& samples, const GrowthOptions& options) {
  detail::PlainKan plain = detail::to_plain(*kan);
  detail::widen(plain, column, added, columns_of(kan, samples), options);
  return detail::to_module(plain, *kan);
}

Kan deepen(const Kan& kan, const at::Tensor& samples, const GrowthOptions& options) {
  detail::PlainKan plain = detail::to_plain(*kan);
  detail::deepen(plain, columns_of(kan, samples), options);
  return detail::to_module(plain, *kan);
}

}  // namespace ansatz
