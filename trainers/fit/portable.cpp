#include <ansatz/trainers/fit/portable.h>

#include <ansatz/models/export/statements.h>
#include <ansatz/trainers/fit/model_formulas.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

std::string legend(const Variable& variable) {
  std::string text;
  for (std::size_t k = 0; k < variable.categories.size(); ++k)
    text += fmt::format("{}{} for {}", k == 0 ? "" : ", ", k, comment_text(variable.categories[k]));
  return text;
}

void add_inputs(const Encoding& encoding, PortableModel& model) {
  std::vector<std::string> labels(encoding.inputs().size());
  std::ranges::transform(encoding.inputs(), labels.begin(), &Variable::name);
  const std::vector<std::string> names = formula_names(labels);
  for (std::size_t k = 0; k < names.size(); ++k)
    model.inputs.push_back({labels[k], legend(encoding.inputs()[k]), model.graph.variable(names[k])});
  for (const Feature& feature : encoding.feature_list()) {
    if (feature.category < 0) model.inputs[feature.input].if_missing = feature.median;
  }
}

// As Encoding::encode_inputs. A category that is NaN equals no position.
Expr feature_formula(const Feature& feature, const Variable& input, Expr value) {
  const auto is = [&](double position) { return apply(Op::kEqual, value, value.graph().constant(position)); };
  if (feature.half_width == 0) return value.graph().constant(0);
  if (feature.category < 0) return (value - feature.centre) / feature.half_width;
  return input.categories.size() == 2 ? is(1) - is(0) : is(feature.category);
}

void add_classes(const Variable& target, const std::vector<Expr>& logits, PortableModel& model) {
  Expr largest = logits[0];
  Expr chosen = model.graph.constant(0);
  for (int k = 1; k < std::ssize(logits); ++k) {
    chosen = apply(Op::kIf, apply(Op::kLess, largest, logits[k]), model.graph.constant(k), chosen);
    largest = apply(Op::kMax, largest, logits[k]);
  }
  model.outputs.push_back({target.name, legend(target), chosen});
  Expr total = model.graph.constant(0);
  for (const Expr logit : logits) total = total + apply(Op::kExp, logit - largest);
  for (std::size_t k = 0; k < logits.size(); ++k)
    model.outputs.push_back({"p(" + target.categories[k] + ")", "", apply(Op::kExp, logits[k] - largest) / total});
}

// Formulas take numbers as they were given.
std::vector<Expr> add_features(const Encoding& encoding, bool scales_numbers, PortableModel& model) {
  add_inputs(encoding, model);
  std::vector<Expr> features;
  for (const Feature& feature : encoding.feature_list()) {
    const Expr value = model.inputs[feature.input].value;
    const bool is_encoded = scales_numbers || feature.category >= 0;
    features.push_back(is_encoded ? feature_formula(feature, encoding.inputs()[feature.input], value) : value);
  }
  return features;
}

}  // namespace

std::vector<Expr> portable_outputs(const Encoding& encoding, const Network& network, PortableModel& model) {
  const std::vector<Expr> features = add_features(encoding, /*scales_numbers=*/true, model);
  std::vector<Expr> outputs = PortableNetwork(network, model).called(features);
  for (int k = 0; k < std::ssize(outputs) && !encoding.is_classification(); ++k)
    outputs[k] = encoding.target_centre(k) + encoding.target_scale(k) * outputs[k];
  return outputs;
}

void make_portable(const FitModel& fit, PortableModel& model) {
  const Encoding& encoding = fit.encoding();
  const std::vector<Expr> outputs = fit.formulas().empty()
                                        ? portable_outputs(encoding, fit.module(), model)
                                        : read_formulas(fit.formulas(), formula_names(encoding),
                                                        add_features(encoding, /*scales_numbers=*/false, model));
  if (encoding.is_classification()) {
    add_classes(encoding.targets()[0], outputs, model);
    return;
  }
  for (std::size_t k = 0; k < outputs.size(); ++k)
    model.outputs.push_back({encoding.targets()[k].name, "", outputs[k]});
}

}  // namespace ansatz::detail
