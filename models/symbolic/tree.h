// Formulas in a canonical form, whose numbers can be fitted:
//
//   sum    = term + term + ...
//   term   = coefficient * factor^power * factor^power * ...      (a constant has no factors)
//   factor = variable | (sum) | function(sum, ...)
#pragma once

#include <ansatz/core/expr/op.h>

#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

namespace ansatz::detail::algebra {

enum class Kind : std::uint8_t { kVariable, kBracket, kFunction, kTerm, kSum };

struct Tree {
  Kind kind = Kind::kSum;
  Op op = Op::kAdd;
  /// Whether fitting may change `number`.
  bool free = false;
  int variable = -1;
  /// The coefficient of a term, or the power of a factor.
  double number = 1;
  std::vector<Tree> parts;

  [[nodiscard]] bool is_factor() const { return kind < Kind::kTerm; }
  [[nodiscard]] bool is(Op function) const { return kind == Kind::kFunction && op == function; }
  [[nodiscard]] bool has_power(double power) const { return !free && number == power; }
  [[nodiscard]] bool has_whole_power() const { return !free && number == std::round(number); }
};

/// What the data say of each variable.
struct Domain {
  std::vector<bool> positive;
  std::vector<double> magnitude;
};

Tree variable(int index, double power = 1);
Tree bracket(Tree inside, double power = 1);
Tree function(Op op, Tree argument, double power = 1);
/// With a free coefficient.
Tree term(double coefficient, std::vector<Tree> factors = {});
Tree sum(std::vector<Tree> terms);
/// The sum whose value is the factor's, without its power.
Tree base_of(const Tree& factor);
void scale(Tree& sum, double by);

/// Every node, parents first. A position in this list names the same node in a copy.
std::vector<Tree*> nodes_of(Tree& tree);
std::vector<const Tree*> nodes_of(const Tree& tree);

/// Fitted numbers that differ by a smaller share are the same but for rounding.
inline constexpr double kSameFitted = 1e-12;

/// Whether the nodes are equal but for their own number, with free numbers compared to a relative tolerance.
bool alike(const Tree& a, const Tree& b, double tolerance = kSameFitted);
/// A hash of all but the coefficients and the free powers.
std::uint64_t shape_of(const Tree& tree);
/// A description length, in units of about one name.
double complexity(const Tree& tree);
/// What a fitted coefficient adds to it.
inline constexpr double kFreeCoefficientCost = 1.25;
bool is_finite(const Tree& tree);
/// Frees every coefficient.
void release(Tree& tree);

/// Brings a sum to the canonical form without changing its value: flattens, collects, sorts, and removes the
/// constants that others can stand for. In each bracket one coefficient is left fixed.
void normalize(Tree& sum, const Domain& domain);
/// Fixes the coefficient of one term of a bracket at 1 or -1. Returns what the factor has been divided by.
double pivot_on(Tree& bracket, std::size_t position);

}  // namespace ansatz::detail::algebra
