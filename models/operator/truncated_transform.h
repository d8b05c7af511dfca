// The discrete Fourier transform between real values [grid..., batch, channel] and the complex coefficients
// [mode, batch, channel] of a few wavenumbers. Coefficients are means, so they do not depend on the grid. With the grid
// in front, each axis takes one real matrix product over long rows, which beats the FFT while the modes are few.
#pragma once

#include <ATen/core/Tensor.h>

#include <vector>

namespace ansatz::detail {

class TruncatedTransform {
 public:
  enum class Method : std::uint8_t { kAutomatic, kMatrices, kFft };

  /// The wavenumbers lie below the Nyquist limits, and on the last axis they are not negative.
  TruncatedTransform(std::vector<std::int64_t> grid, const std::vector<std::vector<std::int64_t>>& wavenumbers,
                     const at::TensorOptions& options, Method method = Method::kAutomatic);

  [[nodiscard]] at::Tensor forward(const at::Tensor& values) const;
  [[nodiscard]] at::Tensor inverse(const at::Tensor& coefficients) const;

 private:
  std::vector<std::int64_t> grid_;
  std::vector<std::int64_t> modes_;
  /// For each axis, [(part, mode), (point, part)]; the last axis has only real points. Empty for the FFT.
  std::vector<at::Tensor> analysis_;
  std::vector<at::Tensor> synthesis_;
  /// Of the modes in the flattened result of the FFT.
  at::Tensor positions_;
};

}  // namespace ansatz::detail
