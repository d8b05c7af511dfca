// The grammar of formulas, from the loosest binding to the tightest:
//
//   equation   = comparison ["=" comparison]
//   comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
//   sum        = product {("+" | "-") product}
//   product    = signed {("*" | "/") signed}
//   signed     = ("+" | "-") signed | atom [("^" | "**") signed]
//   atom       = number | name | name "(" arguments ")" ["[" position "]"] | "(" comparison ")"
#pragma once

#include <ansatz/core/expr/op.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

/// How deeply brackets, signs and powers may nest in a formula, and definitions within definitions.
inline constexpr int kDeepestNesting = 200;

/// A formula as its author wrote it, and where, for messages.
struct Formula {
  std::string text;
  std::string where;

  /// The message with its place, followed by the text around the byte `offset` and a mark under it.
  [[nodiscard]] std::string describe(std::size_t offset, std::string_view message) const;
};

/// One step of a formula in postfix order.
struct Word {
  enum class Kind : std::uint8_t { kNumber, kName, kCall, kOperator };

  Kind kind = Kind::kNumber;
  std::size_t offset = 0;
  double number = 0;
  std::string name;
  Op op = Op::kAdd;
  bool swapped = false;  ///< The operands change places: a > b is b < a.
  int operands = 0;
  int output = -1;  ///< The position in square brackets after a call, if any.
};

enum class Form : std::uint8_t {
  kExpression,
  kEquation,  ///< "lhs = rhs" means lhs - rhs; a bare expression is allowed too.
};

std::vector<Word> parse(const Formula& formula, Form form);

/// Letters of any alphabet, digits and underscores, not starting with a digit.
bool is_name(std::string_view text);

}  // namespace ansatz::detail
