// Leibniz's rule, d^a (f g) = sum over b <= a of C(a, b) d^b f d^(a-b) g, unrolled into tables for one basis.
// A table speaks of jets by number, so both back ends interpret the same one.
#pragma once

#include <ansatz/core/jets/jet_basis.h>

#include <compare>
#include <vector>

namespace ansatz::detail {

/// One component of one jet, at all features and points.
struct Plane {
  int jet;
  int component;
  auto operator<=>(const Plane&) const = default;
};

/// target = sum of coefficient * left * right, or zero if there are no terms.
struct JetRow {
  struct Term {
    double coefficient;
    Plane left;
    Plane right;
  };
  Plane target;
  std::vector<Term> terms;
};

/// Rows to be run in order.
using JetProgram = std::vector<JetRow>;

/// A multiple of the product of two jets.
struct JetProduct {
  double coefficient;
  int left;
  int right;
};

/// d(target) = sum of coefficient * left * d(right). For h = tanh(a) and its slope s: dh = s da and ds = -2 h dh.
struct Differential {
  int target;
  std::vector<JetProduct> products;
};

/// Fills in the targets' derivatives, given their values and the whole of all other jets. A target may stand on the
/// right of a product only in the differentials after its own.
JetProgram propagation_program(const JetBasis& basis, const std::vector<Differential>& system);

/// The adjoint of multiplying a jet by `right`, applied to `left`, and summed over the products:
/// target_b = sum over a >= b of coefficient * C(a, b) * left_a * right_(a-b).
/// If `right` is the jet of f'(x) and `left` the adjoint of the jet of f(x), this is the adjoint of the jet of x.
JetProgram adjoint_program(const JetBasis& basis, int target, const std::vector<JetProduct>& products);

}  // namespace ansatz::detail
