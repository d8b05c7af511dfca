#include <ansatz/core/expr/tape.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/tape_kernel.h>
#include <ansatz/core/text.h>
#include <ansatz/core/threads.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace ansatz::detail {
namespace {

// Repeated squaring loses about half a unit in the last place for each unit of the exponent.
constexpr double kLargestMultipliedPower = 16;

int whole_exponent(Expr e) {
  const double exponent = e->op == Op::kPower ? e[1].constant().value_or(0) : 0;
  return std::abs(exponent) <= kLargestMultipliedPower && exponent == std::floor(exponent) ? static_cast<int>(exponent)
                                                                                           : 0;
}

// Gives each node a register. Those of intermediate values are used again after their last reader.
class Compiler {
 public:
  Compiler(Tape& tape, const std::vector<Expr>& inputs, const std::vector<Expr>& outputs,
           const std::function<int(Expr)>& results_of)
      : tape_(tape) {
    for (const Expr input : inputs) register_of_[input] = tape_.register_count++;
    std::vector<Expr> order = nodes_below(outputs, inputs);
    std::erase_if(order, [this](Expr e) { return register_of_.contains(e); });
    for (const Expr e : order) {
      for (const Expr operand : e->operands) ++readers_[operand];
    }
    for (const Expr output : outputs) ++readers_[output];

    for (const Expr e : order) {
      register_of_[e] = e->op == Op::kCall ? emit_call(e, results_of(e)) : emit(e);
    }
    for (const Expr output : outputs) tape_.output_registers.push_back(register_of_.at(output));
  }

 private:
  int reserve(int count) { return std::exchange(tape_.register_count, tape_.register_count + count); }

  int read(Expr e) {
    const int index = register_of_.at(e);
    if (--readers_[e] == 0 && temporaries_.contains(e)) free_.push_back(index);
    return index;
  }

  int emit(Expr e) {
    if (e->op == Op::kVariable) throw Error("the variable " + quote(e->name) + " is not an input of the tape");
    if (e->op == Op::kConstant) return tape_.constants.emplace_back(reserve(1), e->value).first;
    if (e->op == Op::kOutput) return register_of_.at(e[0]) + e->index;

    Tape::Instruction instruction{.op = e->op, .whole_exponent = whole_exponent(e)};
    for (std::size_t k = 0; k < e->operands.size(); ++k) instruction.operands[k] = read(e[k]);
    if (free_.empty()) free_.push_back(reserve(1));
    instruction.result = free_.back();
    free_.pop_back();
    temporaries_.insert(e);
    return tape_.instructions.emplace_back(instruction).result;
  }

  int emit_call(Expr e, int results) {
    Tape::Call call{.tag = e->index, .results = results};
    for (const Expr operand : e->operands) {
      // A call among the operands only orders the two.
      if (operand->op != Op::kCall) call.arguments.push_back(read(operand));
    }
    call.first_argument = reserve(static_cast<int>(call.arguments.size()));
    call.first_result = reserve(results);
    tape_.instructions.push_back({.op = Op::kCall, .result = static_cast<int>(tape_.calls.size())});
    return tape_.calls.emplace_back(std::move(call)).first_result;
  }

  Tape& tape_;
  std::map<Expr, int> register_of_;
  std::map<Expr, int> readers_;
  std::set<Expr> temporaries_;
  std::vector<int> free_;
};

}  // namespace

Tape::Tape(const std::vector<Expr>& inputs, const std::vector<Expr>& outputs,
           const std::function<int(Expr)>& results_of) {
  const Compiler compiler(*this, inputs, outputs, results_of);
}

TapeRunner::TapeRunner(const Tape& tape) : tape_(&tape), registers_(tape.register_count) {
  for (const auto& [index, value] : tape.constants) registers_[index].fill(value);
}

void TapeRunner::run(const CallHandler& handler) {
  const Tape::Instruction* next = tape_->instructions.data();
  const Tape::Instruction* const end = next + tape_->instructions.size();
  Lanes* const registers = registers_.data();
  while ((next = run_until_call(next, end, registers)) != end) {
    const Tape::Call& call = tape_->calls[next->result];
    Lanes* gathered = registers + call.first_argument;
    for (const int argument : call.arguments) *gathered++ = registers[argument];
    handler(call.tag, registers + call.first_argument, registers + call.first_result);
    ++next;
  }
}

void load_block(std::span<const double> column, std::int64_t block, Lanes& lanes) {
  const std::span<const double> rest = column.subspan(block * kBlock);
  const std::size_t count = std::min<std::size_t>(rest.size(), kBlock);
  std::fill(std::copy_n(rest.begin(), count, lanes.begin()), lanes.end(), column.back());
}

Columns evaluate(const Tape& tape, const Columns& inputs, std::int64_t points) {
  Columns outputs(tape.output_registers.size(), std::vector<double>(points));
  parallel_shares(blocks_for(points), thread_count(), [&](int, std::int64_t begin, std::int64_t end) {
    TapeRunner runner(tape);
    for (std::int64_t block = begin; block < end; ++block) {
      for (std::size_t i = 0; i < inputs.size(); ++i) load_block(inputs[i], block, runner.inputs()[i]);
      runner.run();
      const std::int64_t count = std::min<std::int64_t>(kBlock, points - block * kBlock);
      for (std::size_t k = 0; k < outputs.size(); ++k) {
        std::copy_n(runner.output(k).begin(), count, outputs[k].begin() + block * kBlock);
      }
    }
  });
  return outputs;
}

}  // namespace ansatz::detail
