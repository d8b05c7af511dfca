#include <ansatz/trainers/pinn/pose/terms.h>

#include <ansatz/trainers/pinn/pose/balance.h>
#include <ansatz/trainers/pinn/pose/far_field.h>
#include <ansatz/trainers/pinn/pose/nonlocal.h>
#include <ansatz/trainers/pinn/pose/observations.h>

#include <algorithm>

namespace ansatz::detail {

std::vector<Term> read_terms(const Config& document, Ansatz& ansatz) {
  const auto observe = [&](const Config& condition, std::optional<Expr> weight) {
    return read_observations(condition, ansatz, weight);
  };
  return read_terms(document, ansatz,
                    {.default_weight = [&](Expr equation) { return natural_weight(equation, ansatz); },
                     .relative_factor = [&](Expr equation) { return far_field_factor(equation, ansatz); },
                     .read_observations = observe,
                     .is_number =
                         [&](Expr equation) {
                           return std::ranges::none_of(ansatz.coordinate_variables(),
                                                       [&](Expr x) { return varies_along(equation, x); });
                         }});
}

bool has_nonlocal_terms(const std::vector<Term>& terms) {
  std::vector<Expr> values;
  for (const Term& term : terms) std::ranges::transform(term.residuals, std::back_inserter(values), &Residual::value);
  return std::ranges::any_of(nodes_below(values), [](Expr e) { return nonlocal_kind(e).has_value(); });
}

bool has_line_integrals(const std::vector<Term>& terms) { return terms[0].box.size() > 1 && has_nonlocal_terms(terms); }

}  // namespace ansatz::detail
