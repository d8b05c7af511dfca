// The linear model r + J v of the residuals at one point, and its damped steps:
//   v minimises |r + J v|^2 + mu |v|^2,   so (J'J + mu I) v = -J'r.
// J is seen once, a block of rows at a time, and reduced to a matrix of side n, the number of parameters. A sparse J is
// kept, and factored by nested dissection.
#pragma once

#include <ansatz/trainers/objective.h>

#include <cstdint>
#include <memory>

namespace ansatz::detail {

/// J'J + mu I, factored.
class DampedFactor {
 public:
  virtual ~DampedFactor() = default;

  /// v.
  [[nodiscard]] virtual at::Tensor step() const = 0;
  /// -v'J'r, for that step.
  [[nodiscard]] virtual double descent(const at::Tensor& step) const = 0;
  /// (J'J + mu I)^-1 vector.
  [[nodiscard]] virtual at::Tensor solve(const at::Tensor& vector) const = 0;
};

class Linearization {
 public:
  enum class Form : std::uint8_t {
    kNormal,  ///< J'J: half the arithmetic, but blind to singular values below sqrt(epsilon) |J|.
    kQr,      ///< R of J = QR, which sees them down to epsilon |J|.
  };

  virtual ~Linearization() = default;

  /// Sparse if the objective can be, and otherwise dense.
  static std::unique_ptr<Linearization> of(LeastSquares& objective, const at::Tensor& x, Form form);

  /// The diagonal of J'J.
  [[nodiscard]] virtual at::Tensor diagonal() const = 0;
  /// Null if rounding has made the damped normal equations indefinite.
  [[nodiscard]] virtual std::unique_ptr<DampedFactor> factor(double damping) const = 0;
};

class DenseLinearization final : public Linearization {
 public:
  DenseLinearization(LeastSquares& objective, const at::Tensor& x, Form form);

  /// [n, n + 1], column-major: the upper triangle of J'J beside J'r, or R beside Q'r.
  [[nodiscard]] const at::Tensor& reduced() const { return reduced_; }
  [[nodiscard]] at::Tensor diagonal() const override;
  [[nodiscard]] std::unique_ptr<DampedFactor> factor(double damping) const override;

 private:
  Form form_;
  at::Tensor reduced_;
};

}  // namespace ansatz::detail
