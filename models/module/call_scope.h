// What a module's call checks, what it takes from LibTorch's settings, and what it sets aside.
#pragma once

#include <ansatz/core/error.h>

#include <ATen/OpMathType.h>
#include <ATen/Parallel.h>
#include <ATen/core/Tensor.h>

namespace ansatz::detail {

/// A new thread learns of at::set_num_threads only when it first asks LibTorch, and our kernels ask OpenMP.
inline void adopt_thread_limit() { at::get_num_threads(); }

/// Throws InputError, which names the module by `kind`, unless the last axis has this length.
inline void require_last_axis(const at::Tensor& x, int inputs, std::string_view kind) {
  if (x.dim() == 0 || x.size(-1) != inputs) {
    throw InputError(
        c10::str("the ", kind, "'s input has the shape ", x.sizes(), "; its last axis must have the length ", inputs));
  }
}

/// While it lives, autocast is off. If the input or the weights have 16 bits, the work is done in at least float32,
/// and the result has the wider of their two types.
class FullPrecision {
 public:
  FullPrecision(const at::Tensor& x, const at::Tensor& weight)
      : is_mixed_(at::isReducedFloatingType(x.scalar_type()) || at::isReducedFloatingType(weight.scalar_type())),
        result_(c10::promoteTypes(x.scalar_type(), weight.scalar_type())) {}

  [[nodiscard]] at::Tensor operand(const at::Tensor& tensor) const {
    return is_mixed_ && tensor.defined() ? tensor.to(at::toOpMathType(result_)) : tensor;
  }
  [[nodiscard]] at::Tensor result(const at::Tensor& tensor) const { return is_mixed_ ? tensor.to(result_) : tensor; }

 private:
  c10::impl::ExcludeDispatchKeyGuard no_autocast_{c10::autocast_dispatch_keyset};
  bool is_mixed_;
  at::ScalarType result_;
};

}  // namespace ansatz::detail
