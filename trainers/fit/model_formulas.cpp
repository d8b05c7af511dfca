#include <ansatz/trainers/fit/model_formulas.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/print.h>
#include <ansatz/core/expr/scope.h>
#include <ansatz/core/expr/tape.h>
#include <ansatz/models/kan/edit/growth.h>
#include <ansatz/models/kan/edit/kan_formula.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace ansatz::detail {
namespace {

bool is_free_name(const std::string& text) { return is_name(text) && text != "pi" && !function_named(text); }

// "mass (kg)" becomes "mass_kg".
std::string name_like(const std::string& label) {
  std::string name;
  for (const char c : label) {
    if (is_name(std::string{'x', c}) && static_cast<unsigned char>(c) < 0x80) {
      name += c;
    } else if (!name.empty() && name.back() != '_') {
      name += '_';
    }
  }
  if (name.ends_with('_')) name.pop_back();
  if (name.empty()) return "x";
  return is_free_name(name) ? name : "x_" + name;
}

std::vector<Expr> variables_named(Graph& graph, const std::vector<std::string>& names) {
  std::vector<Expr> variables(names.size());
  std::ranges::transform(names, variables.begin(), [&](const std::string& name) { return graph.variable(name); });
  return variables;
}

}  // namespace

std::vector<std::string> formula_names(const std::vector<std::string>& labels) {
  std::vector<std::string> names(labels.size());
  std::set<std::string> taken;
  for (std::size_t k = 0; k < labels.size(); ++k) {
    if (is_free_name(labels[k]) && taken.insert(labels[k]).second) names[k] = labels[k];
  }
  for (std::size_t k = 0; k < labels.size(); ++k) {
    if (!names[k].empty()) continue;
    const std::string stem = name_like(labels[k]);
    names[k] = stem;
    for (int copy = 2; !taken.insert(names[k]).second; ++copy) names[k] = fmt::format("{}_{}", stem, copy);
  }
  return names;
}

std::vector<std::string> formula_names(const Encoding& encoding) {
  std::vector<std::string> labels(encoding.features());
  std::ranges::transform(encoding.feature_list(), labels.begin(), &Feature::name);
  return formula_names(labels);
}

Columns formula_inputs(const Encoding& encoding, const Columns& x) {
  Columns inputs = encoding.encode_inputs(x);
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    const Feature& feature = encoding.feature_list()[k];
    if (feature.category >= 0) continue;
    std::ranges::transform(x[feature.input], inputs[k].begin(),
                           [&](double value) { return std::isnan(value) ? feature.median : value; });
  }
  return inputs;
}

std::vector<Expr> read_formulas(const std::vector<std::string>& formulas, const std::vector<std::string>& names,
                                const std::vector<Expr>& values) {
  Scope scope(values.at(0).graph());
  for (std::size_t k = 0; k < names.size(); ++k) scope.bind(names[k], values[k]);
  std::vector<Expr> results(formulas.size());
  std::ranges::transform(formulas, results.begin(), [&](const auto& text) { return scope.expression({text, ""}); });
  return results;
}

Columns evaluate_formulas(const std::vector<std::string>& formulas, const std::vector<std::string>& names,
                          const Columns& inputs) {
  Graph graph;
  const std::vector<Expr> variables = variables_named(graph, names);
  return evaluate(Tape(variables, read_formulas(formulas, names, variables)), inputs, std::ssize(inputs.at(0)));
}

std::vector<std::string> network_formulas(const PlainKan& kan, const Encoding& encoding) {
  Graph graph;
  std::vector<Expr> features = variables_named(graph, formula_names(encoding));
  for (std::size_t k = 0; k < features.size(); ++k) {
    const Feature& feature = encoding.feature_list()[k];
    if (feature.category >= 0) continue;
    features[k] = feature.half_width == 0 ? graph.constant(0) : (features[k] - feature.centre) / feature.half_width;
  }
  std::vector<std::string> texts;
  for (const Expr output : kan_formulas(kan, features)) {
    const auto k = static_cast<int>(texts.size());
    texts.push_back(
        to_text(encoding.is_classification() ? output : encoding.target_centre(k) + encoding.target_scale(k) * output));
  }
  return texts;
}

PlainKan network_of_formulas(const std::vector<std::string>& formulas, const Encoding& encoding) {
  if (std::ssize(formulas) != encoding.outputs()) {
    throw InputError(fmt::format("the model has {} outputs, and needs a formula for each, not {}", encoding.outputs(),
                                 formulas.size()));
  }
  Graph graph;
  const std::vector<std::string> names = formula_names(encoding);
  const std::vector<Expr> features = variables_named(graph, names);
  std::vector<Expr> values = features;
  for (std::size_t k = 0; k < values.size(); ++k) {
    const Feature& feature = encoding.feature_list()[k];
    if (feature.category < 0) values[k] = feature.centre + feature.half_width * features[k];
  }
  std::vector<Expr> outputs = read_formulas(formulas, names, values);
  for (int k = 0; k < encoding.outputs() && !encoding.is_classification(); ++k)
    outputs[k] = (outputs[k] - encoding.target_centre(k)) / encoding.target_scale(k);
  return compile_to_kan(outputs, features);
}

}  // namespace ansatz::detail
