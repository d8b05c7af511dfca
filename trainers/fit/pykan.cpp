// A layer of pykan computes
//
//   s_o = sum_i [ mask (scale_base base(x_i) + scale_sp spline(x_i)) + symbolic_mask (c f(a x_i + b) + d) ],
//
// scales and shifts each s_o, multiplies those of each product node, and then scales and shifts each node.
#include <ansatz/trainers/fit/pykan.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/piecewise.h>
#include <ansatz/core/expr/print.h>
#include <ansatz/core/files.h>
#include <ansatz/core/text.h>
#include <ansatz/data/arrays/torch_file.h>
#include <ansatz/models/spline/pieces.h>
#include <ansatz/models/symbolic/symbol_function.h>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

using Functions = std::map<std::string, std::string>;
using Shape = std::vector<std::int64_t>;

Functions with_library(Functions functions) {
  for (const char* name :
       {"0", "x", "x^2", "x^3", "x^4", "x^5", "1/x", "1/x^2", "1/x^3", "1/x^4", "1/x^5", "x^1.5", "1/sqrt(x)"})
    functions.emplace(name, name);
  for (const std::string name : {"sqrt", "exp", "log", "abs", "sin", "cos", "tan", "tanh"})
    functions.emplace(name, name + "(x)");
  for (const std::string name : {"sin", "cos", "tan", "tanh"}) functions.emplace("arc" + name, "a" + name + "(x)");
  functions.insert({{"x^0.5", "sqrt(x)"}, {"1/x^0.5", "1/sqrt(x)"}, {"sgn", "sign(x)"}, {"gaussian", "exp(-x^2)"}});
  return functions;
}

// The spline on one interval, in powers of x - knots[interval]. pykan's recursion makes a whole B-spline zero if either
// of its denominators is, where the textbook's keeps the other term.
std::vector<double> piece_of(std::span<const double> knots, std::span<const double> coefficients,
                             std::size_t interval) {
  const std::size_t degree = knots.size() - coefficients.size() - 1;
  Columns basis(knots.size() - 1, std::vector<double>(degree + 1));
  basis[interval][0] = 1;
  for (std::size_t level = 1; level <= degree; ++level) {
    for (std::size_t m = 0; m + level + 1 < knots.size(); ++m) {
      const double rise = knots[m + level] - knots[m];
      const double fall = knots[m + level + 1] - knots[m + 1];
      std::vector<double> next(degree + 1);
      for (std::size_t power = 0; power < level && rise > 0 && fall > 0; ++power) {
        const double left = basis[m][power] / rise;
        const double right = basis[m + 1][power] / fall;
        next[power] += (knots[interval] - knots[m]) * left + (knots[m + level + 1] - knots[interval]) * right;
        next[power + 1] += left - right;
      }
      basis[m] = std::move(next);
    }
  }
  std::vector<double> sum(degree + 1);
  for (std::size_t m = 0; m < coefficients.size(); ++m) {
    for (std::size_t power = 0; power <= degree; ++power) sum[power] += coefficients[m] * basis[m][power];
  }
  return sum;
}

// Our splines need distinct knots and a degree from 1 to 7. Any other joins the edge's symbol, as a formula.
void move_spline_to_symbol(PlainEdge& edge, std::span<const double> knots) {
  Graph graph;
  const Expr x = graph.variable("x");
  std::vector<double> breaks{knots[0]};
  std::vector<Expr> pieces{graph.constant(0)};
  for (std::size_t j = 0; j + 1 < knots.size(); ++j) {
    if (knots[j] == knots[j + 1]) continue;
    breaks.push_back(knots[j + 1]);
    pieces.push_back(polynomial(x - knots[j], piece_of(knots, edge.coefficients, j)));
  }
  pieces.push_back(graph.constant(0));
  Expr whole = piecewise(x, breaks, pieces);
  if (const auto& f = edge.symbol) whole = whole + f->c * apply_function(f->function, f->b + f->a * x);
  edge.symbol = whole.is(0) ? std::nullopt : std::optional(PlainSymbol{to_text(whole, {}, std::string::npos)});
}

class Checkpoint {
 public:
  Checkpoint(const YAML::Node& config, NamedArrays state, Functions functions)
      : config_(config), state_(std::move(state)), functions_(with_library(std::move(functions))) {}

  PlainKan convert() {
    const YAML::Node widths = entry("width");
    if (!widths.IsSequence() || widths.size() < 2) throw InputError("`width` must list at least two columns of nodes");
    PlainKan kan{.style = {.extension = SplineExtension::kZero, .base = base()}};
    int inputs = nodes_at(0).count();
    for (int layer = 0; layer + 1 < static_cast<int>(widths.size()); ++layer) {
      add_layer(layer, inputs, kan);
      inputs = kan.layers.back().nodes.count();
    }
    kan.used_inputs.assign(kan.layers[0].inputs(), true);
    return kan;
  }

 private:
  [[nodiscard]] YAML::Node entry(const std::string& key) const {
    if (!config_.IsMap() || !config_[key]) throw InputError("the configuration has no " + quote(key));
    return config_[key];
  }

  [[nodiscard]] KanBase base() const {
    const auto name = entry("base_fun_name").as<std::string>();
    if (name == "silu") return KanBase::kSilu;
    if (name == "identity") return KanBase::kIdentity;
    if (name == "zero") return KanBase::kNone;
    throw InputError("`base_fun_name` is " + quote(name) + "; it must be `silu`, `identity` or `zero`");
  }

  [[nodiscard]] KanNodes nodes_at(int column) const {
    // A damaged file must not ask for a huge network.
    static constexpr int kMost = 1 << 14;
    const auto count = [](const YAML::Node& node, int least) {
      const int value = node.as<int>();
      if (value < least || value > kMost)
        throw InputError(fmt::format("a width or arity is {}; it must be from {} to {}", value, least, kMost));
      return value;
    };
    const YAML::Node width = entry("width")[column];
    if (width.IsScalar()) return {count(width, 1)};
    const YAML::Node arity = entry("mult_arity");
    std::vector<int> products(count(width[1], 0));
    for (std::size_t k = 0; k < products.size(); ++k)
      products[k] = count(arity.IsScalar() ? arity : arity[column][k], 2);
    const int sums = count(width[0], products.empty() ? 1 : 0);
    return {sums, std::move(products)};
  }

  // A size of -1 admits any.
  [[nodiscard]] const Array& tensor(const std::string& name, const Shape& shape) const {
    const auto found = state_.find(name);
    if (found == state_.end()) throw InputError("the state has no " + quote(name) + "; was it saved by pykan 0.2?");
    const Array& array = found->second;
    if (!std::ranges::equal(shape, array.shape, [](auto wanted, auto size) { return wanted < 0 || wanted == size; })) {
      throw InputError(fmt::format("{} has the shape [{}], but the configuration needs [{}]", quote(name),
                                   fmt::join(array.shape, ", "), fmt::join(shape, ", ")));
    }
    if (!std::ranges::all_of(array.values, [](double value) { return std::isfinite(value); }))
      throw InputError(quote(name) + " holds NaN or infinity, so the model had diverged");
    return array;
  }

  // pykan does not save those of a layer that `expand_depth` appended.
  [[nodiscard]] std::vector<double> affine(std::string_view stem, int layer, int size, double neutral) const {
    const std::string name = fmt::format("{}_{}", stem, layer);
    return state_.contains(name) ? tensor(name, {size}).values : std::vector(size, neutral);
  }

  void read_symbols(int position, const std::vector<double>& scales, PlainLayer& layer) const {
    if (!entry("symbolic_enabled").as<bool>()) return;
    const std::string stem = fmt::format("symbolic_fun.{}.", position);
    const std::vector<double>& mask = tensor(stem + "mask", {layer.outputs(), layer.inputs()}).values;
    const std::vector<double>& abcd = tensor(stem + "affine", {layer.outputs(), layer.inputs(), 4}).values;
    for (std::size_t k = 0; k < mask.size(); ++k) {
      if (mask[k] == 0) continue;
      const std::size_t output = k / layer.inputs();
      const std::size_t input = k % layer.inputs();
      const auto name = entry(fmt::format("symbolic.funs_name.{}", position))[output][input].as<std::string>();
      if (!functions_.contains(name)) {
        throw InputError(
            fmt::format("{} is not in pykan's library, and a checkpoint keeps only its name; give its "
                        "formula of x with --function NAME=FORMULA",
                        quote(name)));
      }
      const double scale = scales[output] * mask[k];
      layer.bias[output] += scale * abcd[4 * k + 3];
      if (name != "0")
        layer.edges[input][output].symbol = {functions_.at(name), abcd[4 * k], abcd[4 * k + 1],
                                             scale * abcd[4 * k + 2]};
    }
  }

  [[nodiscard]] PlainLayer read_layer(int position, int inputs, const KanNodes& nodes,
                                      const std::vector<double>& scales) const {
    const std::string stem = fmt::format("act_fun.{}.", position);
    const int outputs = nodes.subnodes();
    const Array& grids = tensor(stem + "grid", {inputs, -1});
    const Array& coefficients = tensor(stem + "coef", {inputs, outputs, -1});
    const auto count = static_cast<int>(coefficients.shape[2]);
    const int degree = static_cast<int>(grids.shape[1]) - count - 1;
    if (degree < 0 || count <= degree) throw InputError(quote(stem + "grid") + " does not fit its coefficients");
    const std::vector<double>& mask = tensor(stem + "mask", {inputs, outputs}).values;
    const std::vector<double>& base_scale = tensor(stem + "scale_base", {inputs, outputs}).values;
    const std::vector<double>& spline_scale = tensor(stem + "scale_sp", {inputs, outputs}).values;

    PlainLayer layer = PlainLayer::blank(inputs, nodes, count - degree, std::clamp(degree, 1, kMaxSplineDegree));
    read_symbols(position, scales, layer);
    for (std::size_t input = 0; input < layer.edges.size(); ++input) {
      const auto knots = std::span(grids.values).subspan(input * grids.shape[1], grids.shape[1]);
      if (!std::ranges::is_sorted(knots))
        throw InputError("the knots of " + quote(stem + "grid") + " are not in order");
      const bool is_regular = degree == layer.degree && std::ranges::adjacent_find(knots) == knots.end();
      if (is_regular) layer.knots[input].assign(knots.begin(), knots.end());
      for (int output = 0; output < outputs; ++output) {
        const std::size_t k = input * outputs + output;
        if (mask[k] == 0) continue;
        PlainEdge& edge = layer.edges[input][output];
        edge.base_weight = scales[output] * mask[k] * base_scale[k];
        for (const double value : std::span(coefficients.values).subspan(k * count, count))
          edge.coefficients.push_back(scales[output] * mask[k] * spline_scale[k] * value);
        if (is_regular) continue;
        move_spline_to_symbol(edge, knots);
        edge.coefficients.assign(layer.grid() + layer.degree, 0);
      }
    }
    return layer;
  }

  // A node's scale goes into its first subnode. A product's shift cannot, and takes a layer of its own.
  void add_layer(int position, int inputs, PlainKan& kan) const {
    const KanNodes nodes = nodes_at(position + 1);
    static_cast<void>(tensor(fmt::format("act_fun.{}.mask", position), {inputs, nodes.subnodes()}));
    std::vector<double> scales = affine("subnode_scale", position, nodes.subnodes(), 1);
    std::vector<double> shifts = affine("subnode_bias", position, nodes.subnodes(), 0);
    const std::vector<double> node_scales = affine("node_scale", position, nodes.count(), 1);
    std::vector<double> node_shifts = affine("node_bias", position, nodes.count(), 0);
    for (int node = 0, subnode = 0; node < nodes.count(); ++node) {
      const bool is_sum = node < nodes.sums;
      scales[subnode] *= node_scales[node];
      shifts[subnode] = shifts[subnode] * node_scales[node] + (is_sum ? std::exchange(node_shifts[node], 0) : 0);
      subnode += is_sum ? 1 : nodes.products[node - nodes.sums];
    }
    PlainLayer& layer = kan.layers.emplace_back(read_layer(position, inputs, nodes, scales));
    std::ranges::transform(layer.bias, shifts, layer.bias.begin(), std::plus{});
    if (std::ranges::count(node_shifts, 0) == nodes.count()) return;
    PlainLayer& shift = kan.layers.emplace_back(PlainLayer::blank(nodes.count(), nodes.count(), 1, 1));
    shift.bias = node_shifts;
    for (int node = 0; node < nodes.count(); ++node) shift.edges[node][node].symbol = {"x"};
  }

  YAML::Node config_;
  NamedArrays state_;
  Functions functions_;
};

std::vector<std::string> numbered(char letter, int count) {
  std::vector<std::string> names(count);
  for (int k = 0; k < count; ++k) names[k] = fmt::format("{}{}", letter, k + 1);
  return names;
}

}  // namespace

FitModel import_pykan(const std::filesystem::path& prefix, const Functions& functions) {
  std::string stem = prefix.string();
  for (const std::string_view ending : {"_config.yml", "_state", "_cache_data"}) {
    if (stem.ends_with(ending) && std::filesystem::is_regular_file(stem)) stem.erase(stem.rfind(ending));
  }
  const std::string config = read_text(stem + "_config.yml");
  NamedArrays state = parse_torch_file(read_bytes(stem + "_state"), stem + "_state");
  try {
    const PlainKan kan = Checkpoint(YAML::Load(config), std::move(state), functions).convert();
    std::vector<std::array<double, 2>> ranges;
    const PlainLayer& first = kan.layers[0];
    for (const std::vector<double>& knots : first.knots)
      ranges.push_back({knots[first.degree], knots[first.degree + first.grid()]});
    return {Encoding::identity(numbered('x', kan.inputs()), numbered('y', kan.outputs()), ranges), kan};
  } catch (const YAML::Exception& error) {
    throw InputError(fmt::format("{}_config.yml: it is not a configuration of pykan: {}", stem, quote(error.what())));
  } catch (const InputError& error) {
    throw InputError(stem + ": " + error.what());
  }
}

}  // namespace ansatz::detail
