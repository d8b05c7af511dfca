#include <ansatz/trainers/operator/program.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/models/export/portable.h>

#include <ATen/ATen.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

std::vector<Expr> outputs_below(const std::vector<Expr>& roots) {
  std::vector<Expr> nodes = nodes_below(roots);
  std::erase_if(nodes, [](Expr e) { return e->op != Op::kOutput; });
  return nodes;
}

Orders orders_of(Expr output, const std::vector<Expr>& coordinates) {
  Orders orders(coordinates.size());
  std::ranges::transform(coordinates, orders.begin(),
                         [&](Expr x) { return std::ranges::count(output->directions, x); });
  return orders;
}

bool is_value(const Orders& orders) { return std::ranges::max(orders) == 0; }

std::vector<at::Tensor> run_tape(const Tape& tape, const std::vector<at::Tensor>& inputs) {
  return TensorTape(tape, inputs[0].options()).run(inputs, static_cast<int>(tape.output_registers.size()));
}

}  // namespace

OperatorProgram::OperatorProgram(const OperatorFormulas& formulas, const OperatorNetwork& network,
                                 const std::vector<Expr>& outputs)
    : network_(&network), dimensions_(formulas.coordinates().size()), functions_(std::ssize(formulas.functions())) {
  const std::vector<Expr> coordinates = formulas.coordinate_variables();
  std::vector<Expr> inputs = coordinates;
  std::ranges::transform(formulas.ranged(), std::back_inserter(inputs), &RangedParameter::variable);
  for (const Expr leaf : outputs_below(outputs)) {
    inputs.push_back(leaf);
    leaves_.push_back({leaf[0]->index, leaf->index, orders_of(leaf, coordinates)});
    const Leaf& added = leaves_.back();
    if (added.tag >= 0 && std::ranges::count(outer_, added.orders) == 0) outer_.push_back(added.orders);
  }
  tape_ = Tape(inputs, outputs);
  if (network.fno() != nullptr && !outer_.empty()) compile_chain_rule();
}

void OperatorProgram::compile_chain_rule() {
  Graph graph;
  std::vector<Expr> coordinates(dimensions_);
  for (std::size_t k = 0; k < dimensions_; ++k) coordinates[k] = graph.variable(std::to_string(k));
  const Expr value =
      activation_formula(network_->fno()->options().activation, graph.output(graph.call("z", coordinates)));
  std::vector<Expr> derivatives(outer_.size(), value);
  for (std::size_t j = 0; j < outer_.size(); ++j) {
    for (std::size_t k = 0; k < dimensions_; ++k) {
      derivatives[j] = derivative(derivatives[j], std::vector(outer_[j][k], coordinates[k]));
    }
  }
  std::vector<Expr> roots = derivatives;
  roots.push_back(value);
  const std::vector<Expr> inputs = outputs_below(roots);
  std::ranges::transform(inputs, std::back_inserter(inner_), [&](Expr z) { return orders_of(z, coordinates); });
  chain_rule_ = Tape(inputs, derivatives);
}

OperatorProgram::Jets OperatorProgram::jets(const at::Tensor& features, const Interpolator& interpolator,
                                            int mirror) const {
  std::vector<at::Tensor> results(outer_.size());
  if (network_->fno() == nullptr) {
    std::ranges::transform(outer_, results.begin(),
                           [&](const Orders& o) { return interpolator.sample(features, o, mirror); });
  } else {
    const auto weights = network_->module().named_parameters();
    const auto layer = [&](const std::string& name, const at::Tensor& v, const Orders& orders) {
      const auto part = [&](const char* suffix) { return weights[name + suffix].to(v.scalar_type()); };
      return at::linear(v, part("_weight"), is_value(orders) ? part("_bias") : at::Tensor());
    };
    std::vector<at::Tensor> z(inner_.size());
    std::ranges::transform(inner_, z.begin(), [&](const Orders& o) {
      return layer("project_0", interpolator.sample(features, o, mirror), o);
    });
    std::ranges::transform(
        run_tape(chain_rule_, z), outer_, results.begin(),
        [&](const at::Tensor& h, const Orders& o) { return layer("project_1", h.expand_as(z[0]), o); });
  }
  Jets physical;
  const Normalizer& output = network_->output;
  for (std::size_t j = 0; j < outer_.size(); ++j) {
    physical[outer_[j]] =
        is_value(outer_[j]) ? output.undo(results[j]) : results[j] * output.deviation.to(features.options());
  }
  return physical;
}

at::Tensor OperatorProgram::run(const at::Tensor& inputs, const at::Tensor& features,
                                const Interpolator& interpolator) const {
  std::vector<at::Tensor> values;
  values.reserve(dimensions_ + inputs.size(-1) + leaves_.size());
  for (std::size_t axis = 0; axis < dimensions_; ++axis) values.push_back(interpolator.coordinate(axis));
  const at::Tensor given = network_->input.undo(inputs).movedim(0, -2);
  for (std::int64_t channel = functions_; channel < inputs.size(-1); ++channel) {
    values.push_back(given.select(-1, channel).flatten(0, -2)[0]);
  }
  std::map<int, Jets> by_mirror;
  for (const Leaf& leaf : leaves_) {
    if (leaf.tag == OperatorFormulas::kFunctionsTag) {
      values.push_back(interpolator.sample(given.narrow(-1, leaf.channel, 1), leaf.orders).squeeze(-1));
      continue;
    }
    const int computed = interpolator.can_reflect(leaf.tag) ? 0 : leaf.tag;
    if (!by_mirror.contains(computed)) by_mirror[computed] = jets(features, interpolator, computed);
    const at::Tensor jet = by_mirror[computed][leaf.orders].select(-1, leaf.channel);
    values.push_back(Interpolator::reflect(jet, leaf.orders, leaf.tag ^ computed));
  }
  std::vector<at::Tensor> results = run_tape(tape_, values);
  for (at::Tensor& result : results) result = result.expand(interpolator.shape(inputs.size(0)));
  return at::stack(results);
}

}  // namespace ansatz::detail
