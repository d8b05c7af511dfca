// Expressions flattened to straight-line code on registers, each of which holds a block of points. The adjoint of a
// tape is one more tape, made from the expressions of `adjoints`, so that it is simplified and shared like the rest.
#pragma once

#include <ansatz/core/block.h>
#include <ansatz/core/columns.h>
#include <ansatz/core/expr/graph.h>

#include <array>
#include <functional>
#include <span>
#include <utility>
#include <vector>

namespace ansatz::detail {

/// Plain data that no longer refers to the graph. Input i is register i.
struct Tape {
  struct Instruction {
    Op op = Op::kAdd;
    /// For a call, its position in `calls`.
    int result = 0;
    std::array<int, 3> operands{};
    /// Not zero for a power that is computed by multiplications.
    int whole_exponent = 0;
  };
  /// A call's arguments are gathered into consecutive registers, and its results are consecutive too.
  struct Call {
    int tag = 0;
    std::vector<int> arguments;
    int first_argument = 0;
    int first_result = 0;
    int results = 0;
  };

  Tape() = default;
  /// Any nodes can be inputs; the tape does not compute what lies below them. A call can be among the outputs, to
  /// be run for its effect. `results_of` tells how many results a call has. Throws Error for a free variable.
  Tape(const std::vector<Expr>& inputs, const std::vector<Expr>& outputs,
       const std::function<int(Expr call)>& results_of = {});

  int register_count = 0;
  std::vector<std::pair<int, double>> constants;
  std::vector<Instruction> instructions;
  std::vector<Call> calls;
  std::vector<int> output_registers;
};

/// The registers of one thread. Inputs keep their values between runs.
class TapeRunner {
 public:
  using CallHandler = std::function<void(int tag, const Lanes* arguments, Lanes* results)>;

  /// The tape must outlive the runner.
  explicit TapeRunner(const Tape& tape);

  [[nodiscard]] Lanes* inputs() { return registers_.data(); }
  void run(const CallHandler& handler = {});
  [[nodiscard]] const Lanes& output(std::size_t position) const {
    return registers_[tape_->output_registers[position]];
  }

 private:
  const Tape* tape_;
  std::vector<Lanes> registers_;
};

/// Copies one block of a column. Lanes past its end repeat the last value, so that they compute nothing new.
void load_block(std::span<const double> column, std::int64_t block, Lanes& lanes);

/// The outputs of a tape without calls at `points` points, with a column for each input.
Columns evaluate(const Tape& tape, const Columns& inputs, std::int64_t points);

}  // namespace ansatz::detail
