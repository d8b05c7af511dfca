// Arithmetic runs on whole vectors. Transcendental functions go lane by lane through the C library, which is more
// accurate than vector versions; most of them depend on the point alone and are computed once for a point set.
#include <ansatz/core/expr/tape_kernel.h>

#include <cstdlib>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ansatz/core/expr/tape_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ansatz::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, kBlock>;
using Vector = hn::Vec<Tag>;

HWY_INLINE Vector whole_power(Vector base, int exponent) {
  const Vector one = hn::Set(Tag(), 1);
  Vector product = one;
  for (int rest = std::abs(exponent); rest > 0; rest /= 2) {
    if (rest % 2 == 1) product = hn::Mul(product, base);
    base = hn::Mul(base, base);
  }
  return exponent < 0 ? hn::Div(one, product) : product;
}

template <Op kOp>
HWY_INLINE Vector operate(Vector a, Vector b, Vector c, int exponent) {
  const Vector zero = hn::Zero(Tag());
  if constexpr (kOp == Op::kAdd) return hn::Add(a, b);
  if constexpr (kOp == Op::kSubtract) return hn::Sub(a, b);
  if constexpr (kOp == Op::kMultiply) return hn::Mul(a, b);
  if constexpr (kOp == Op::kGate) return hn::IfThenZeroElse(hn::Or(hn::Eq(a, zero), hn::Eq(b, zero)), hn::Mul(a, b));
  if constexpr (kOp == Op::kDivide) return hn::Div(a, b);
  if constexpr (kOp == Op::kNegate) return hn::Neg(a);
  if constexpr (kOp == Op::kLess) return hn::IfThenElseZero(hn::Lt(a, b), hn::Set(Tag(), 1));
  if constexpr (kOp == Op::kLessEqual) return hn::IfThenElseZero(hn::Le(a, b), hn::Set(Tag(), 1));
  if constexpr (kOp == Op::kIf) return hn::IfThenElse(hn::Eq(a, zero), c, b);
  if constexpr (kOp == Op::kAbs) return hn::Abs(a);
  if constexpr (kOp == Op::kSqrt) return hn::Sqrt(a);
  if constexpr (kOp == Op::kPower) return whole_power(a, exponent);
}

template <Op kOp>
HWY_INLINE void by_vectors(const Tape::Instruction& instruction, Lanes* registers) {
  const Tag tag;
  const double* a = registers[instruction.operands[0]].data();
  const double* b = registers[instruction.operands[1]].data();
  const double* c = registers[instruction.operands[2]].data();
  double* result = registers[instruction.result].data();
  const int exponent = instruction.whole_exponent;
  for (std::size_t i = 0; i < kBlock; i += hn::Lanes(tag)) {
    hn::Store(operate<kOp>(hn::Load(tag, a + i), hn::Load(tag, b + i), hn::Load(tag, c + i), exponent), tag,
              result + i);
  }
}

void by_lanes(const Tape::Instruction& instruction, Lanes* registers) {
  const auto evaluate = info(instruction.op).evaluate;
  const auto [a, b, c] = instruction.operands;
  for (int i = 0; i < kBlock; ++i)
    registers[instruction.result][i] = evaluate(registers[a][i], registers[b][i], registers[c][i]);
}

const Tape::Instruction* run(const Tape::Instruction* next, const Tape::Instruction* end, Lanes* registers) {
  for (; next != end; ++next) {
    switch (next->op) {
      case Op::kCall: return next;
      case Op::kAdd: by_vectors<Op::kAdd>(*next, registers); break;
      case Op::kSubtract: by_vectors<Op::kSubtract>(*next, registers); break;
      case Op::kMultiply: by_vectors<Op::kMultiply>(*next, registers); break;
      case Op::kGate: by_vectors<Op::kGate>(*next, registers); break;
      case Op::kDivide: by_vectors<Op::kDivide>(*next, registers); break;
      case Op::kNegate: by_vectors<Op::kNegate>(*next, registers); break;
      case Op::kLess: by_vectors<Op::kLess>(*next, registers); break;
      case Op::kLessEqual: by_vectors<Op::kLessEqual>(*next, registers); break;
      case Op::kIf: by_vectors<Op::kIf>(*next, registers); break;
      case Op::kAbs: by_vectors<Op::kAbs>(*next, registers); break;
      case Op::kSqrt: by_vectors<Op::kSqrt>(*next, registers); break;
      default:
        if (next->whole_exponent != 0) {
          by_vectors<Op::kPower>(*next, registers);
        } else {
          by_lanes(*next, registers);
        }
    }
  }
  return end;
}

const char* target_name() { return hwy::TargetName(HWY_TARGET); }

}  // namespace
}  // namespace ansatz::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ansatz::detail {

HWY_EXPORT(run);
HWY_EXPORT(target_name);

const Tape::Instruction* run_until_call(const Tape::Instruction* next, const Tape::Instruction* end, Lanes* registers) {
  return HWY_DYNAMIC_DISPATCH(run)(next, end, registers);
}

std::string vector_instructions() {
  const std::string name = HWY_DYNAMIC_DISPATCH(target_name)();
  return name.starts_with("AVX3") ? "AVX-512" : name;
}

}  // namespace ansatz::detail
#endif
