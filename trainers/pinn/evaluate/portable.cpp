#include <ansatz/trainers/pinn/evaluate/portable.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/pinn/pose/spline_calls.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// Copies expressions from the ansatz's graph to the model's, with tables in place of networks.
class Translator {
 public:
  Translator(const SavedPinn& pinn, PortableModel& model) : model_(model), ansatz_(pinn.model->ansatz()) {
    Ansatz& ansatz = pinn.model->ansatz();
    for (const Coordinate& coordinate : ansatz.coordinates())
      model.inputs.push_back(
          {coordinate.name, "", image_[coordinate.variable] = model.graph.variable(coordinate.name)});
    std::size_t position = ansatz.offset(ansatz.networks().size());
    for (const Expr free : ansatz.free_variables()) image_[free] = model.graph.constant(pinn.x[position++]);
    for (const std::shared_ptr<Network>& network : pinn.model->networks()) networks_.emplace_back(*network, model);
  }

  Expr translate(Expr root) {
    return transplant(by_own_arguments({root}, ansatz_), model_.graph, image_, [&](Expr e) {
      if (e->op == Op::kVariable || e[0]->index < 0)
        throw InputError("a nonlocal operator cannot be exported; use `predict` for it");
      return network_output(e);
    })[0];
  }

 private:
  Expr network_output(Expr e) {
    PortableNetwork& network = networks_[e[0]->index];
    const std::vector<Expr> arguments = images_of(e[0]->operands, image_);
    if (e->directions.empty()) return network.called(arguments)[e->index];
    if (is_spline_output(e, ansatz_)) return network.differentiated(arguments, argument_orders(e))[e->index];
    // The arguments may be outputs of other networks, which a derivative must see into as well.
    return derivative(unrolled(e[0])[e->index], images_of(e->directions, image_));
  }

  std::vector<Expr> unrolled(Expr call) {
    std::map<Expr, Expr> open;
    for (const Expr e : nodes_below(call->operands)) {
      if (e->op == Op::kOutput && e->directions.empty()) open[image_.at(e)] = unrolled(e[0])[e->index];
    }
    return networks_[call->index].unrolled(substitute(images_of(call->operands, image_), open));
  }

  PortableModel& model_;
  const Ansatz& ansatz_;
  std::vector<PortableNetwork> networks_;
  std::map<Expr, Expr> image_;
};

}  // namespace

void make_portable(const SavedPinn& pinn, std::vector<std::string> formulas, PortableModel& model) {
  Ansatz& ansatz = pinn.model->ansatz();
  if (formulas.empty()) std::ranges::transform(ansatz.fields(), std::back_inserter(formulas), &Field::name);
  Translator translator(pinn, model);
  for (const std::string& formula : formulas)
    model.outputs.push_back(
        {formula, "", translator.translate(ansatz.expand(ansatz.scope().expression({formula, ""})))});
}

}  // namespace ansatz::detail
