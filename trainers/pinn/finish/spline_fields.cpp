#include <ansatz/trainers/pinn/finish/spline_fields.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/expr/piecewise.h>
#include <ansatz/core/json/parse.h>
#include <ansatz/data/geometry/points.h>
#include <ansatz/trainers/loop/spline_spec.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

// Arguments and their mirror images may differ by this fraction through rounding.
constexpr double kMirrorTolerance = 1e-12;

bool is_network_output(Expr e, const Ansatz& ansatz) { return e->op == Op::kOutput && ansatz.is_trained(e[0]->index); }

// Those that are not merely inside the arguments of another.
std::vector<Expr> outer_outputs(const std::vector<Expr>& roots, const Ansatz& ansatz) {
  const auto is_other = [&](Expr e) { return !is_network_output(e, ansatz); };
  std::vector<Expr> all = nodes_below(roots);
  std::erase_if(all, is_other);
  std::vector<Expr> outer = nodes_below(roots, all);
  std::erase_if(outer, is_other);
  return outer;
}

bool is_even_in(Expr call, std::size_t axis, const PinnModel& model) {
  Ansatz& ansatz = model.ansatz();
  const Coordinate& c = ansatz.coordinates()[axis];
  if (!c.periodic && !c.interval.contains(0)) return false;
  RandomStream random(0, "parity");
  Columns points = low_discrepancy_points(core_of(ansatz.box()), kBlock, random);
  const Program program(ansatz, call->operands);
  const Columns here = model.evaluate(program, model.point(), points);
  for (double& x : points[axis]) x = -x;
  const auto agree = [](double a, double b) { return std::abs(a - b) <= kMirrorTolerance * (1 + std::abs(a)); };
  return std::ranges::equal(here, model.evaluate(program, model.point(), points),
                            [&](const auto& a, const auto& b) { return std::ranges::equal(a, b, agree); });
}

}  // namespace

SplineFields::SplineFields(const PinnExperiment& experiment)
    : experiment_(experiment), ansatz_(experiment.model->ansatz()) {
  if (ansatz_.coordinates().size() > SplineOptions::kMostAxes) {
    obstacle_ = fmt::format("splines serve at most {} coordinates", SplineOptions::kMostAxes);
    return;
  }
  if (has_energy(experiment.terms) && has_nonlocal_terms(experiment.terms))
    obstacle_ = "splines do not take an energy with nonlocal terms";
  find_functions();
  choose_charts();
}

void SplineFields::find_functions() {
  std::vector<Expr> roots;
  for (const Field& field : ansatz_.fields()) roots.push_back(ansatz_.expand(field.symbol));
  for (const Term& term : experiment_.terms) {
    for (const Residual& residual : term.residuals) {
      roots.push_back(residual.value);
      called_directly_ =
          called_directly_ || (!residual.derived && !outer_outputs({residual.symbolic}, ansatz_).empty());
    }
  }
  Graph& graph = ansatz_.graph();
  std::map<int, Expr> first_calls;
  for (const Expr e : outer_outputs(roots, ansatz_)) {
    // A correction is called as the network that it corrects, whose spline serves for both.
    if (ansatz_.level_of(e[0]->index) > 0 || function_of(e) != nullptr) continue;
    Function function{.output = graph.output(e[0], e->index)};
    const std::vector<Expr> inside = nodes_below(e[0]->operands);
    std::vector<Expr> arguments;
    for (const Expr x : ansatz_.coordinate_variables()) {
      function.extent.push_back(std::ranges::binary_search(inside, x));
      function.even.push_back(function.extent.back() && is_even_in(e[0], function.even.size(), *experiment_.model));
      if (function.extent.back()) arguments.push_back(x);
    }
    function.call = graph.call(fmt::format("(spline {})", functions_.size()), arguments, -1);
    freer_ = freer_ || first_calls.try_emplace(e[0]->index, e[0]).first->second != e[0] ||
             arguments.size() > e[0]->operands.size() ||
             std::ranges::any_of(inside, [this](Expr node) { return is_network_output(node, ansatz_); });
    functions_.push_back(std::move(function));
  }
}

void SplineFields::choose_charts() {
  for (std::size_t axis = 0; const Coordinate& c : ansatz_.coordinates()) {
    // Among several coordinates an integral is a function of its own, which is odd.
    const bool folds =
        !functions_.empty() && !has_line_integrals(experiment_.terms) &&
        std::ranges::all_of(functions_, [&](const Function& f) { return f.even[axis] || !f.extent[axis]; });
    charts_.emplace_back(c, folds && std::ranges::any_of(functions_, [&](const Function& f) { return f.even[axis]; }));
    ++axis;
  }
}

const SplineFields::Function* SplineFields::function_of(Expr e) const {
  const auto found = std::ranges::find_if(
      functions_, [&](const Function& f) { return f.output[0] == e[0] && f.output->index == e->index; });
  return found == functions_.end() ? nullptr : &*found;
}

std::vector<Expr> SplineFields::substituted(const std::vector<Expr>& roots, bool added) const {
  Graph& graph = ansatz_.graph();
  std::map<Expr, Expr> replacements;
  for (const Expr e : outer_outputs(roots, ansatz_)) {
    const Function* function = function_of(e);
    const Expr spline = function != nullptr ? graph.output(function->call, 0, e->directions) : graph.constant(0);
    replacements[e] = added ? e + spline : spline;
  }
  return substitute(roots, replacements);
}

// Nothing if e calls a network in a way that no field does.
std::optional<std::string> SplineFields::spelled_out(Expr e, const std::vector<Expr>& splines) const {
  std::map<Expr, Expr> replacements;
  for (const Expr output : outer_outputs({e}, ansatz_)) {
    const Function* function = function_of(output);
    if (function == nullptr && ansatz_.level_of(output[0]->index) == 0) return std::nullopt;
    replacements[output] = function == nullptr ? e.graph().constant(0)
                                               : derivative(splines[function - functions_.data()], output->directions);
  }
  Labels labels;
  for (const Parameter& p : ansatz_.learned()) labels[p.from_free(p.free_variable(e.graph()))] = p.name;
  return to_text(substitute({e}, replacements)[0], labels, std::numeric_limits<std::size_t>::max());
}

// Turns tensors into the networks of a document.
class SplineFields::Storer {
 public:
  Storer(const SplineFields& fields, const SplineAnswer& splines)
      : fields_(fields), ansatz_(fields.ansatz_), graph_(ansatz_.graph()), splines_(splines) {}

  Expr formula_of(std::size_t function) {
    const std::size_t time = splines_.time_axis;
    const auto [low, high] = fields_.charts_[time].range();
    const Expr missing = apply(Op::kSqrt, graph_.constant(-1));
    std::vector<std::size_t> pieces(splines_.pieces.size());
    std::iota(pieces.begin(), pieces.end(), 0);
    std::vector<double> breaks;
    std::vector<Expr> spans;
    if (const double first = splines_.blocks[0].axes[time].breaks[0]; first > low) {
      breaks.push_back(first);
      spans.push_back(missing);
    }
    for (const SplineAnswer::Block& block : splines_.blocks) {
      spans.push_back(selected(function, block, pieces, 0));
      breaks.push_back(block.axes[time].breaks.back());
    }
    breaks.back() < high ? spans.push_back(missing) : breaks.pop_back();
    return piecewise(ansatz_.coordinates()[time].variable, breaks, spans);
  }

  Json networks = Json::object();
  std::vector<double> coefficients;

 private:
  // A tree of `if`, which asks for each step in turn that tells some of the pieces apart.
  Expr selected(std::size_t function, const SplineAnswer::Block& block,  // NOLINT(misc-no-recursion)
                const std::vector<std::size_t>& pieces, std::size_t step) {
    const auto copy_of = [&](std::size_t piece) { return splines_.pieces[piece].copies[function]; };
    if (copy_of(pieces.front()) == copy_of(pieces.back()))
      return stored(function, block.axes, block.legendre[copy_of(pieces[0])]);
    std::map<double, std::vector<std::size_t>> by_side;
    for (const std::size_t piece : pieces) by_side[splines_.pieces[piece].pattern[step]].push_back(piece);
    std::vector<double> sides;
    std::vector<Expr> branches;
    for (const auto& [side, own] : by_side) {
      sides.push_back(side - 0.5);
      branches.push_back(selected(function, block, own, step + 1));
    }
    const Expr test = splines_.steps[step];
    if (is_comparison(test->op) && branches.size() == 2) return apply(Op::kIf, test, branches[1], branches[0]);
    return piecewise(test, std::span(sides).subspan(1), branches);
  }

  Expr stored(std::size_t function, const MeshAxes& axes, Coefficients tensor) {
    const Function& f = fields_.functions_[function];
    SplineOptions options{.axes = {}};
    std::vector<Expr> arguments;
    for (std::size_t a = 0; const Chart& chart : fields_.charts_) {
      if (f.extent[a]) {
        options.axes.push_back(spline_axis(axes[a], chart.ends()));
        tensor = to_b_splines(axes[a]).along(a, tensor);
        arguments.push_back(argument(chart, f.even[a]));
      }
      ++a;
    }
    if (arguments.empty()) return graph_.constant(tensor.values[0]);
    const std::string& network = f.output[0]->name;
    const std::string stem = "spline_" + network.substr(network.starts_with("net_") ? 4 : 0);
    std::string name = stem;
    while (networks.contains(name) || ansatz_.scope().has_function(name))
      name = fmt::format("{}_{}", stem, 1 + ++uses_[stem]);
    networks[name] = spline_description(options);
    coefficients.insert(coefficients.end(), tensor.values.begin(), tensor.values.end());
    return graph_.output(graph_.call(name, arguments));
  }

  [[nodiscard]] Expr argument(const Chart& chart, bool is_even) const {
    const Coordinate& c = chart.coordinate();
    const Expr plain = ansatz_.scope().expression({chart.formula(), ""});
    if (!is_even || chart.is_folded() || c.periodic || c.interval.low != 0) return plain;
    const Expr magnitude = apply(Op::kIf, apply(Op::kLess, c.variable, graph_.constant(0)), -c.variable, c.variable);
    return substitute({plain}, {{c.variable, magnitude}})[0];
  }

  const SplineFields& fields_;
  Ansatz& ansatz_;
  Graph& graph_;
  const SplineAnswer& splines_;
  std::map<std::string, int> uses_;
};

PinnExperiment SplineFields::experiment_of(const SplineAnswer& splines, const Config& document) const {
  Storer storer(*this, splines);
  std::vector<Expr> calls(functions_.size());
  for (std::size_t k = 0; k < calls.size(); ++k) calls[k] = storer.formula_of(k);
  Json content = document.json();
  content["networks"] = std::move(storer.networks);
  for (const Field& field : ansatz_.fields())
    Ansatz::write_formula(field, spelled_out(ansatz_.expand(field.symbol), calls).value_or(""), content);
  for (const auto& [head, body] :
       document.has("define") ? document["define"].members() : decltype(document.members())()) {
    if (head.find('(') != std::string::npos) continue;
    const Expr value = ansatz_.scope().with_normal({}).parts({head, ""}, Form::kExpression).re;
    if (outer_outputs({value}, ansatz_).empty()) continue;
    const std::optional<std::string> text = spelled_out(ansatz_.expand(value), calls);
    text ? static_cast<void>(content["define"][head] = *text) : static_cast<void>(content["define"].erase(head));
  }
  content.erase("stages");
  const Config changed = Config::parse(compact_json(content), "the experiment with splines");
  changed.attachments() = document.attachments();
  return with_networks_of(experiment_, changed, storer.coefficients, splines.parameters);
}

}  // namespace ansatz::detail
