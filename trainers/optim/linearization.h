// The linear model r + J v of the residuals at one point, and its damped steps:
//   v minimises |r + J v|^2 + mu |v|^2,   so (J'J + mu I) v = -J'r.
// J is seen once, a block of rows at a time, and reduced to a matrix of side n, the number of parameters. A sparse J is
// kept, and factored by nested dissection.
#pragma once

#include <ansatz/trainers/objective.h>
#include <ansatz/trainers/optim/sparse_jacobian.h>

#include <cstdint>
#include <optional>

namespace ansatz::detail {

/// An upper triangle U with U'U = J'J + mu I, and z with U'z = J'r.
struct DampedFactor {
  at::Tensor upper;
  at::Tensor projected;
  /// In the place of U. Then z is J'r itself.
  std::shared_ptr<const Frontal<double>> sparse{};

  /// -v'J'r, for the step v.
  [[nodiscard]] double descent(const at::Tensor& step) const;

  /// v = -U^-1 z.
  [[nodiscard]] at::Tensor step() const;
  /// (J'J + mu I)^-1 vector.
  [[nodiscard]] at::Tensor solve(const at::Tensor& vector) const;
};

class Linearization {
 public:
  enum class Form : std::uint8_t {
    kNormal,  ///< J'J: half the arithmetic, but blind to singular values below sqrt(epsilon) |J|.
    kQr,      ///< R of J = QR, which sees them down to epsilon |J|.
  };

  Linearization(LeastSquares& objective, const at::Tensor& x, Form form);
  /// The same, but sparse if the objective can be. It then has no `reduced` matrix.
  static Linearization of(LeastSquares& objective, const at::Tensor& x, Form form);

  [[nodiscard]] Form form() const { return form_; }
  [[nodiscard]] const at::Tensor& reduced() const { return reduced_; }
  /// The diagonal of J'J.
  [[nodiscard]] at::Tensor diagonal() const;
  /// Nothing if rounding has made the damped normal equations indefinite.
  [[nodiscard]] std::optional<DampedFactor> factor(double damping) const;

 private:
  Linearization(SparseJacobian jacobian, Form form);

  Form form_;
  /// [n, n + 1], column-major: the upper triangle of J'J beside J'r, or R beside Q'r.
  at::Tensor reduced_;
  std::shared_ptr<const DissectedJacobian> sparse_;
};

}  // namespace ansatz::detail
