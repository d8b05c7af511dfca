#include <ansatz/trainers/pinn/finish/spline_fields.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/json/parse.h>
#include <ansatz/data/geometry/points.h>
#include <ansatz/trainers/loop/spline_spec.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <set>

namespace ansatz::detail {
namespace {

// Arguments and their mirror images may differ by this fraction through rounding.
constexpr double kMirrorTolerance = 1e-12;

bool is_network_output(Expr e) { return e->op == Op::kOutput && e[0]->index >= 0; }

// Those that are not merely inside the arguments of another.
std::vector<Expr> outer_outputs(const std::vector<Expr>& roots) {
  std::vector<Expr> all = nodes_below(roots);
  std::erase_if(all, std::not_fn(is_network_output));
  std::vector<Expr> outer = nodes_below(roots, all);
  std::erase_if(outer, std::not_fn(is_network_output));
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
      called_directly_ = called_directly_ || (!residual.derived && !outer_outputs({residual.symbolic}).empty());
    }
  }
  Graph& graph = ansatz_.graph();
  std::map<int, Expr> first_calls;
  for (const Expr e : outer_outputs(roots)) {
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
             arguments.size() > e[0]->operands.size() || std::ranges::any_of(inside, is_network_output);
    functions_.push_back(std::move(function));
  }
}

void SplineFields::choose_charts() {
  for (std::size_t axis = 0; const Coordinate& c : ansatz_.coordinates()) {
    const bool folds = !functions_.empty() && std::ranges::all_of(functions_, [&](const Function& f) {
      return f.even[axis] || !f.extent[axis];
    });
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
  for (const Expr e : outer_outputs(roots)) {
    const Function* function = function_of(e);
    const Expr spline = function != nullptr ? graph.output(function->call, 0, e->directions) : graph.constant(0);
    replacements[e] = added ? e + spline : spline;
  }
  return substitute(roots, replacements);
}

std::vector<std::string> SplineFields::network_names() const {
  std::vector<std::string> names;
  for (const Function& function : functions_) {
    const std::string& network = function.output[0]->name;
    const std::string stem = "spline_" + network.substr(network.starts_with("net_") ? 4 : 0);
    std::string name = stem;
    for (int k = 2; std::ranges::count(names, name) > 0 || ansatz_.scope().has_function(name); ++k)
      name = fmt::format("{}_{}", stem, k);
    names.push_back(name);
  }
  return names;
}

// Nothing if e calls a network in a way that no field does.
std::optional<std::string> SplineFields::spelled_out(Expr e, const std::vector<Expr>& splines) const {
  std::map<Expr, Expr> replacements;
  for (const Expr output : outer_outputs({e})) {
    const Function* function = function_of(output);
    if (function == nullptr && ansatz_.level_of(output[0]->index) == 0) return std::nullopt;
    replacements[output] = function == nullptr ? e.graph().constant(0)
                                               : derivative(splines[function - functions_.data()], output->directions);
  }
  Labels labels;
  for (const Parameter& p : ansatz_.learned()) labels[p.from_free(p.free_variable(e.graph()))] = p.name;
  return to_text(substitute({e}, replacements)[0], labels);
}

PinnExperiment SplineFields::experiment_of(const MeshFunctions& splines, const Config& document) const {
  const Mesh& mesh = *splines.mesh;
  Graph& graph = ansatz_.graph();
  const std::vector<std::string> names = network_names();
  std::vector<Coefficients> tensors = mesh.legendre(splines.x);
  Json content = document.json();
  content["networks"] = Json::object();
  std::vector<Expr> calls;
  std::vector<double> x;
  for (std::size_t k = 0; k < functions_.size(); ++k) {
    SplineOptions options{.axes = {}};
    std::vector<Expr> arguments;
    for (std::size_t a = 0; a < charts_.size(); ++a) {
      if (!functions_[k].extent[a]) continue;
      options.axes.push_back(spline_axis(mesh.axes()[a], charts_[a].ends()));
      tensors[k] = to_b_splines(mesh.axes()[a]).along(a, tensors[k]);
      const Coordinate& c = charts_[a].coordinate();
      const Expr chart = ansatz_.scope().expression({charts_[a].formula(), ""});
      const bool mirrors = functions_[k].even[a] && !charts_[a].is_folded() && !c.periodic && c.interval.low == 0;
      const Expr magnitude = apply(Op::kIf, apply(Op::kLess, c.variable, graph.constant(0)), -c.variable, c.variable);
      arguments.push_back(mirrors ? substitute({chart}, {{c.variable, magnitude}})[0] : chart);
    }
    calls.push_back(arguments.empty() ? graph.constant(tensors[k].values[0])
                                      : graph.output(graph.call(names[k], arguments)));
    if (arguments.empty()) continue;
    content["networks"][names[k]] = spline_description(options);
    x.insert(x.end(), tensors[k].values.begin(), tensors[k].values.end());
  }
  for (int k = static_cast<int>(functions_.size()); k < mesh.functions(); ++k)
    x.push_back(splines.x[mesh.place_of_number(k)]);

  for (const Field& field : ansatz_.fields())
    content["fields"][field.name] = spelled_out(ansatz_.expand(field.symbol), calls).value_or("");
  for (const auto& [head, body] :
       document.has("define") ? document["define"].members() : decltype(document.members())()) {
    if (head.find('(') != std::string::npos) continue;
    const Expr value = ansatz_.scope().expression({head, ""});
    if (outer_outputs({value}).empty()) continue;
    const std::optional<std::string> text = spelled_out(ansatz_.expand(value), calls);
    text ? static_cast<void>(content["define"][head] = *text) : static_cast<void>(content["define"].erase(head));
  }
  content.erase("stages");
  const Config changed = Config::parse(compact_json(content), "the experiment with splines");
  changed.attachments() = document.attachments();
  return with_networks_of(experiment_, changed, x);
}

}  // namespace ansatz::detail
