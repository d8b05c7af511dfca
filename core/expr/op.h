// The operations of the expression language, and their meaning on numbers.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

enum class Op : std::uint8_t {
  kConstant,
  kVariable,
  kCall,    ///< A function that the graph cannot see into, such as a network. It has no value of its own.
  kOutput,  ///< One result of a call, possibly differentiated.

  kAdd,
  kSubtract,
  kMultiply,
  kGate,  ///< A product that is zero where either factor is, even if the other is infinite or NaN.
  kDivide,
  kNegate,
  kPower,
  kLess,
  kLessEqual,
  kEqual,
  kNotEqual,

  kIf,
  kMin,
  kMax,
  kHypot,
  kAtan2,
  kBesselJ,  ///< Of a constant whole order, which is the first operand.
  kAbs,
  kSign,
  kFloor,
  kCeil,
  kRound,
  kSqrt,
  kCbrt,
  kExp,
  kExpm1,
  kLog,
  kLog1p,
  kLog2,
  kLog10,
  kSin,
  kCos,
  kTan,
  kAsin,
  kAcos,
  kAtan,
  kSinh,
  kCosh,
  kTanh,
  kSech,
  kAsinh,
  kAcosh,
  kAtanh,
  kErf,
  kErfc,
};

struct OpInfo {
  std::string_view name;
  int arity = 0;
  /// Operands beyond the arity are ignored. Null for leaves, calls and outputs.
  double (*evaluate)(double, double, double) = nullptr;
};

const OpInfo& info(Op op);

constexpr bool is_comparison(Op op) { return op >= Op::kLess && op <= Op::kNotEqual; }

/// Whether the operation is written as name(operands).
constexpr bool is_function(Op op) { return op >= Op::kIf; }
std::optional<Op> function_named(std::string_view name);
std::vector<std::string> function_names();

}  // namespace ansatz::detail
