#include <ansatz/models/mlp/activation_programs.h>

#include <cstdint>

namespace ansatz::detail {

// The tables read as the formulas do: {target, {{coefficient, left, right}, ...}}.

JetProgram activation_program(const JetBasis& basis, Activation activation) {
  enum : std::uint8_t { kA, kH, kS, kP, kQ };
  const Differential value{kH, {{1, kS, kA}}};
  const Differential gated_slope{kS, {{2, kP, kA}, {1, kA, kP}}};
  std::vector<Differential> system;
  switch (activation) {
    case Activation::kTanh: system = {value, {kS, {{-2, kH, kH}}}}; break;
    case Activation::kSine: system = {value, {kS, {{-1, kH, kA}}}}; break;
    case Activation::kRelu: system = {value, {kS, {}}}; break;
    case Activation::kSilu: system = {value, {kQ, {{2, kP, kA}}}, {kP, {{-0.5, kQ, kQ}}}, gated_slope}; break;
    case Activation::kGelu:
      system = {value, {kP, {{-1, kQ, kA}}}, {kQ, {{1, kP, kA}, {1, kA, kP}}}, gated_slope};
      break;
  }
  return propagation_program(basis, system);
}

JetProgram activation_adjoint_program(const JetBasis& basis) {
  enum : std::uint8_t { kAdjointA, kAdjointH, kS };
  return adjoint_program(basis, kAdjointA, {{1, kAdjointH, kS}});
}

JetProgram fourier_adjoint_program(const JetBasis& basis) {
  enum : std::uint8_t { kAdjointA, kAdjointSin, kAdjointCos, kSin, kCos };
  return adjoint_program(basis, kAdjointA, {{1, kAdjointSin, kCos}, {-1, kAdjointCos, kSin}});
}

}  // namespace ansatz::detail
