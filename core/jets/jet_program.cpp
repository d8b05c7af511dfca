#include <ansatz/core/jets/jet_program.h>

#include <algorithm>
#include <functional>
#include <utility>

namespace ansatz::detail {
namespace {

/// The product of the binomial coefficients of all directions; zero unless lower <= upper.
double binomial(const MultiIndex& upper, const MultiIndex& lower) {
  double result = 1;
  for (std::size_t direction = 0; direction < upper.size(); ++direction) {
    for (int k = 0; k < lower[direction]; ++k) result = result * (upper[direction] - k) / (k + 1);
  }
  return result;
}

MultiIndex difference(MultiIndex upper, const MultiIndex& lower) {
  std::ranges::transform(upper, lower, upper.begin(), std::minus{});
  return upper;
}

/// The index less one derivative, taken from the direction of least order, which leaves the fewest terms.
MultiIndex lowered(MultiIndex index) {
  --*std::ranges::min_element(index, {}, [](int order) { return std::pair(order == 0, order); });
  return index;
}

void add_term(JetRow& row, double coefficient, Plane left, Plane right) {
  const auto like = std::ranges::find_if(row.terms, [&](const JetRow::Term& term) {
    return std::minmax(term.left, term.right) == std::minmax(left, right);
  });
  if (like == row.terms.end()) {
    row.terms.push_back({.coefficient = coefficient, .left = left, .right = right});
  } else {
    like->coefficient += coefficient;
  }
}

}  // namespace

JetProgram propagation_program(const JetBasis& basis, const std::vector<Differential>& system) {
  JetProgram program;
  for (int component = 1; component < basis.size(); ++component) {
    // One derivative is that of the differential, and Leibniz's rule shares out the others.
    const MultiIndex others = lowered(basis[component]);
    for (const auto& [target, products] : system) {
      JetRow row{.target = {.jet = target, .component = component}};
      for (int share = 0; share < component; ++share) {
        const double count = binomial(others, basis[share]);
        if (count == 0) continue;
        const int rest = basis.find(difference(basis[component], basis[share]));
        for (const auto& [coefficient, left, right] : products) {
          add_term(row, coefficient * count, {.jet = left, .component = share}, {.jet = right, .component = rest});
        }
      }
      program.push_back(std::move(row));
    }
  }
  return program;
}

JetProgram adjoint_program(const JetBasis& basis, int target, const std::vector<JetProduct>& products) {
  JetProgram program;
  for (int component = 0; component < basis.size(); ++component) {
    JetRow row{.target = {.jet = target, .component = component}};
    for (int upper = component; upper < basis.size(); ++upper) {
      const double count = binomial(basis[upper], basis[component]);
      if (count == 0) continue;
      const int rest = basis.find(difference(basis[upper], basis[component]));
      for (const auto& [coefficient, left, right] : products) {
        add_term(row, coefficient * count, {.jet = left, .component = upper}, {.jet = right, .component = rest});
      }
    }
    program.push_back(std::move(row));
  }
  return program;
}

}  // namespace ansatz::detail
