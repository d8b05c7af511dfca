#include <ansatz/models/jets/tensor_tape.h>

#include <ansatz/core/error.h>

#include <ATen/ATen.h>

#include <algorithm>
#include <numbers>

namespace ansatz::detail {
namespace {

// ATen has only orders 0 and 1, to about six digits. Bessel's integral by the midpoint rule is exact to rounding while
// the nodes resolve it; beyond, Hankel's expansion has converged.
at::Tensor bessel_j(const at::Tensor& order, const at::Tensor& x) {
  constexpr int kNodes = 512;
  constexpr double kLargestResolved = 800;
  constexpr int kTerms = 40;
  const at::Tensor angles = (at::arange(kNodes, x.options()) + 0.5) * (std::numbers::pi / kNodes);
  const at::Tensor near = at::cos(order * angles - x.unsqueeze(-1) * at::sin(angles)).mean(-1);

  const at::Tensor size = x.abs().clamp_min(kLargestResolved);
  const at::Tensor phase = size - (order / 2 + 0.25) * std::numbers::pi;
  at::Tensor term = at::sqrt(2 / (std::numbers::pi * size));
  at::Tensor far = at::zeros_like(x);
  for (int k = 0; k < kTerms; ++k) {
    far = far + term * at::cos(phase + k * std::numbers::pi / 2);
    term = term * (4 * order * order - (2 * k + 1) * (2 * k + 1)) / (8 * (k + 1) * size);
  }
  return at::where(x.abs() < kLargestResolved, near, at::where(x < 0, at::pow(-1, order) * far, far));
}

at::Tensor operate(Op op, const at::Tensor& a, const at::Tensor& b, const at::Tensor& c) {
  switch (op) {
    case Op::kAdd: return a + b;
    case Op::kSubtract: return a - b;
    case Op::kMultiply: return a * b;
    case Op::kGate: return (a * b).masked_fill((a == 0) | (b == 0), 0);
    case Op::kDivide: return a / b;
    case Op::kNegate: return -a;
    case Op::kPower: return at::pow(a, b);
    case Op::kLess: return (a < b).to(a.dtype());
    case Op::kLessEqual: return (a <= b).to(a.dtype());
    case Op::kEqual: return (a == b).to(a.dtype());
    case Op::kNotEqual: return (a != b).to(a.dtype());
    case Op::kIf: return at::where(a != 0, b, c);
    case Op::kMin: return at::minimum(a, b);
    case Op::kMax: return at::maximum(a, b);
    case Op::kHypot: return at::hypot(a, b);
    case Op::kAtan2: return at::atan2(a, b);
    case Op::kBesselJ: return bessel_j(a, b);
    case Op::kAbs: return at::abs(a);
    case Op::kSign: return at::sign(a);
    case Op::kFloor: return at::floor(a);
    case Op::kCeil: return at::ceil(a);
    case Op::kRound: return at::round(a);
    case Op::kSqrt: return at::sqrt(a);
    case Op::kCbrt: return at::sign(a) * at::pow(at::abs(a), 1.0 / 3);
    case Op::kExp: return at::exp(a);
    case Op::kExpm1: return at::expm1(a);
    case Op::kLog: return at::log(a);
    case Op::kLog1p: return at::log1p(a);
    case Op::kLog2: return at::log2(a);
    case Op::kLog10: return at::log10(a);
    case Op::kSin: return at::sin(a);
    case Op::kCos: return at::cos(a);
    case Op::kTan: return at::tan(a);
    case Op::kAsin: return at::asin(a);
    case Op::kAcos: return at::acos(a);
    case Op::kAtan: return at::atan(a);
    case Op::kSinh: return at::sinh(a);
    case Op::kCosh: return at::cosh(a);
    case Op::kTanh: return at::tanh(a);
    case Op::kSech: return at::cosh(a).reciprocal();
    case Op::kAsinh: return at::asinh(a);
    case Op::kAcosh: return at::acosh(a);
    case Op::kAtanh: return at::atanh(a);
    case Op::kErf: return at::erf(a);
    case Op::kErfc: return at::erfc(a);
    case Op::kConstant:
    case Op::kVariable:
    case Op::kCall:
    case Op::kOutput: break;
  }
  throw Error("a tape holds an instruction that is no operation");
}

}  // namespace

TensorTape::TensorTape(const Tape& tape, const at::TensorOptions& options)
    : tape_(&tape), initial_registers_(tape.register_count) {
  for (const auto& [index, value] : tape.constants) {
    initial_registers_[index] = at::scalar_tensor(value, at::kDouble).to(options);
  }
}

std::vector<at::Tensor> TensorTape::run(const std::vector<at::Tensor>& inputs, int count,
                                        const CallHandler& handler) const {
  std::vector<at::Tensor> registers = initial_registers_;
  std::ranges::copy(inputs, registers.begin());
  const auto gather = [&registers](std::span<const int> indices) {
    std::vector<at::Tensor> tensors(indices.size());
    std::ranges::transform(indices, tensors.begin(), [&](int index) { return registers[index]; });
    return tensors;
  };
  for (const Tape::Instruction& instruction : tape_->instructions) {
    const auto [a, b, c] = instruction.operands;
    if (instruction.op == Op::kCall) {
      const Tape::Call& call = tape_->calls[instruction.result];
      const at::Tensor results = handler(call.tag, gather(call.arguments));
      for (int k = 0; k < call.results; ++k) registers[call.first_result + k] = results[k];
    } else if (instruction.whole_exponent != 0) {
      registers[instruction.result] = at::pow(registers[a], instruction.whole_exponent);
    } else {
      registers[instruction.result] = operate(instruction.op, registers[a], registers[b], registers[c]);
    }
  }
  return gather(std::span(tape_->output_registers).first(count));
}

}  // namespace ansatz::detail
