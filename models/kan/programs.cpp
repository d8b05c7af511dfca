#include <ansatz/models/kan/programs.h>

#include <numeric>

namespace ansatz::detail {

KanPrograms::KanPrograms(const JetBasis& basis) : components(basis.size()) {
  const auto order_of = [&](int component) { return std::reduce(basis[component].begin(), basis[component].end()); };
  order = order_of(components - 1);
  for (int component = 0; component < components; ++component) {
    first_of_order.resize(order_of(component) + 1, component);
  }

  const auto vanishes = [&](Plane factor) {
    return factor.jet == 0 ? factor.component > 0 : order_of(factor.component) < factor.jet;
  };
  std::vector<Differential> system;
  for (int r = 2; r <= order; ++r) system.push_back({r, {{1, r - 1, 1}}});
  factors = propagation_program(basis, system);
  std::erase_if(factors, [&](const JetRow& row) { return vanishes(row.target); });
  for (JetRow& row : factors) std::erase_if(row.terms, [&](const JetRow::Term& term) { return vanishes(term.left); });

  std::vector<JetProduct> pullbacks;
  for (int r = 1; r <= order; ++r) pullbacks.push_back({1, order + r, r - 1});
  factors_adjoint = adjoint_program(basis, 2 * order + 1, pullbacks);
  factors_adjoint.erase(factors_adjoint.begin());
  for (JetRow& row : factors_adjoint) {
    std::erase_if(row.terms, [&](const JetRow::Term& term) { return vanishes(term.right); });
  }

  product = propagation_program(basis, {{0, {{1, 1, 2}, {1, 2, 1}}}});
  product.push_back({.target = {0, 0}, .terms = {{1, {1, 0}, {2, 0}}}});
  product_adjoint = adjoint_program(basis, 0, {{1, 1, 2}});
}

}  // namespace ansatz::detail
