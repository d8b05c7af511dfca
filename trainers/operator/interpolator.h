// Places at which values on a grid are interpolated and differentiated, through their Fourier continuation.
#pragma once

#include <ansatz/models/operator_options.h>
#include <ansatz/trainers/operator/formulas.h>

#include <ATen/core/Tensor.h>

#include <map>
#include <tuple>

namespace ansatz::detail {

/// How often to differentiate along each axis.
using Orders = std::vector<int>;

class Interpolator {
 public:
  struct Axis {
    Interval interval;
    Continuation continuation;
    std::int64_t grid = 0;
    /// From 0 to 1, in float64 on the CPU; undefined for the grid's own.
    at::Tensor positions{};
  };

  /// All combinations of the axes' positions; or if `scattered`, one point for each index.
  Interpolator(std::vector<Axis> axes, const at::TensorOptions& options, bool scattered = false);

  /// From [grid..., batch, channel] to [point..., batch, channel]. The values are first mirrored along the axes whose
  /// bits are set.
  [[nodiscard]] at::Tensor sample(const at::Tensor& values, const Orders& orders, int mirror = 0) const;
  /// Whether mirroring only reverses the points' order, so that `reflect` can serve.
  [[nodiscard]] bool can_reflect(int mirror) const;
  [[nodiscard]] static at::Tensor reflect(const at::Tensor& sampled, const Orders& orders, int mirror);

  /// It broadcasts against [point..., batch].
  [[nodiscard]] const at::Tensor& coordinate(std::size_t axis) const { return coordinates_[axis]; }
  /// [point..., batch]
  [[nodiscard]] std::vector<std::int64_t> shape(std::int64_t batch) const;

 private:
  [[nodiscard]] const at::Tensor& matrix(std::size_t axis, int order, bool mirrored) const;

  std::vector<Axis> axes_;
  bool scattered_;
  std::vector<at::Tensor> coordinates_;
  mutable std::map<std::tuple<std::size_t, int, bool>, at::Tensor> matrices_;
};

}  // namespace ansatz::detail
