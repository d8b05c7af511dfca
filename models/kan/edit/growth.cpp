#include <ansatz/models/kan/edit/growth.h>

#include <ansatz/core/error.h>
#include <ansatz/core/random.h>
#include <ansatz/models/kan/edit/samples.h>
#include <ansatz/models/kan/edit/spline_edges.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

void fill_with_zero_splines(const PlainLayer& layer, std::vector<PlainEdge>& edges) {
  for (PlainEdge& edge : edges) edge.coefficients.resize(layer.grid() + layer.degree);
}

/// A slope and a bend, so that new nodes differ, with a little roughness.
PlainEdge random_edge(const PlainLayer& layer, RandomStream& random) {
  const int count = layer.grid() + layer.degree;
  const double scale = 0.5 / std::sqrt(layer.inputs());
  const double slope = random.normal();
  const double bend = 0.5 * random.normal();
  PlainEdge edge{.coefficients = std::vector<double>(count)};
  for (int m = 0; m < count; ++m) {
    const double t = 2.0 * m / (count - 1) - 1;
    edge.coefficients[m] = scale * (slope * t + bend * t * t + 0.1 * random.normal() / count);
  }
  return edge;
}

void insert_subnode(PlainLayer& layer, int position, double bias, RandomStream& random) {
  layer.bias.insert(layer.bias.begin() + position, bias);
  for (std::vector<PlainEdge>& edges : layer.edges) edges.insert(edges.begin() + position, random_edge(layer, random));
}

}  // namespace

void widen(PlainKan& kan, int column, const KanNodes& added, const Columns& samples, const GrowthOptions& options) {
  const int depth = static_cast<int>(kan.layers.size());
  if (depth == 1) throw InputError("the KAN has no hidden column to widen; deepen it first");
  if (column < 1 || column >= depth)
    throw InputError(fmt::format("the column {} is not hidden; give one from 1 to {}", column, depth - 1));
  if (added.sums < 0 || std::ranges::any_of(added.products, [](int arity) { return arity < 2; }))
    throw InputError("the number of added sums must be at least 0, and each product needs at least 2 factors");
  PlainLayer& before = kan.layers[column - 1];
  PlainLayer& after = kan.layers[column];
  place_free_knots(before, bounded_trace(kan, samples).nodes[column - 1], options.grid);

  // Random edges lead in and zero edges lead out: the function stays, and its gradient by the latter is not zero.
  RandomStream random(options.seed, fmt::format("widen column {}", column), before.outputs());
  std::vector<int> new_nodes;
  new_nodes.reserve(added.count());
  for (int k = 0; k < added.sums; ++k) {
    new_nodes.push_back(before.nodes.sums);
    insert_subnode(before, before.nodes.sums++, 0, random);
  }
  for (const int arity : added.products) {
    new_nodes.push_back(before.nodes.count());
    before.nodes.products.push_back(arity);
    for (int factor = 0; factor < arity; ++factor) insert_subnode(before, before.outputs(), factor > 0 ? 1 : 0, random);
  }
  const std::vector<double> some_knots = after.knots.front();
  for (const int node : new_nodes) {
    after.edges.emplace(after.edges.begin() + node, after.outputs());
    after.knots.insert(after.knots.begin() + node, some_knots);
  }
  place_free_knots(after, bounded_trace(kan, samples).nodes[column], options.grid);
  for (const int node : new_nodes) fill_with_zero_splines(after, after.edges[node]);
}

void deepen(PlainKan& kan, const Columns& samples, const GrowthOptions& options) {
  PlainLayer layer = PlainLayer::blank(kan.outputs(), kan.outputs(), 1, kan.layers.back().degree);
  place_free_knots(layer, bounded_trace(kan, samples).nodes.back(), options.grid);
  for (int node = 0; node < layer.inputs(); ++node) {
    fill_with_zero_splines(layer, layer.edges[node]);
    // The coefficients of x are the means of each B-spline's inner knots (Greville).
    auto inner = layer.knots[node].begin();
    for (double& coefficient : layer.edges[node][node].coefficients) {
      ++inner;
      coefficient = std::accumulate(inner, inner + layer.degree, 0.0) / layer.degree;
    }
  }
  kan.layers.push_back(std::move(layer));
}

void add_splines(PlainKan& kan, const Columns& samples, const GrowthOptions& options) {
  const KanTrace trace = bounded_trace(kan, samples);
  for (std::size_t l = 0; l < kan.layers.size(); ++l) {
    PlainLayer& layer = kan.layers[l];
    place_free_knots(layer, trace.nodes[l], options.grid);
    for (std::vector<PlainEdge>& edges : layer.edges) fill_with_zero_splines(layer, edges);
  }
}

}  // namespace ansatz::detail
