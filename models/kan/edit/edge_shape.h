// What a fit of c f(a x + b) + d needs to know about f. It is found from the formula and from f's values, so a user's
// function is treated like the library's.
#pragma once

#include <ansatz/core/expr/tape.h>
#include <ansatz/models/symbolic/symbol_function.h>

#include <cstdint>
#include <span>
#include <string>

namespace ansatz::detail {

/// Which of a and b matter, once c and d are free.
enum class ShapeKind : std::uint8_t {
  kConstant,
  kLinear,       ///< Neither.
  kHomogeneous,  ///< Only b / a and a's sign: powers, log and abs.
  kStep,         ///< Likewise, but no slope leads to the answer.
  kExponential,  ///< Only a.
  kSinusoid,     ///< Both, but b follows from a linear fit.
  kGeneral,
};

class EdgeShape {
 public:
  /// Throws InputError unless `function` is a formula of x.
  explicit EdgeShape(const std::string& function);
  EdgeShape(const EdgeShape&) = delete;
  EdgeShape& operator=(const EdgeShape&) = delete;

  [[nodiscard]] ShapeKind kind() const { return kind_; }
  /// Whether c and d can make up for a change of the argument's sign.
  [[nodiscard]] bool has_parity() const { return has_parity_; }
  /// A shift of the argument that c and d can make up for, or 0.
  [[nodiscard]] double period() const { return period_; }
  [[nodiscard]] bool oscillates();

  void values(std::span<const double> u, std::vector<double>& result) { run_function(value_runner_, u, result); }
  void slopes(std::span<const double> u, std::vector<double>& result) { run_function(slope_runner_, u, result); }
  /// Whether no pole or branch point lies between the two arguments, or at them.
  [[nodiscard]] bool is_regular(double from, double to);

 private:
  void classify();

  Tape value_tape_;
  Tape slope_tape_;
  /// Its outputs vanish where f is singular.
  Tape guard_tape_;
  TapeRunner value_runner_;
  TapeRunner slope_runner_;
  TapeRunner guard_runner_;
  ShapeKind kind_ = ShapeKind::kGeneral;
  bool has_parity_ = false;
  double period_ = 0;
};

}  // namespace ansatz::detail
