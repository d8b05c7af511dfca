// Estimates H of the inverse Hessian, learned from steps s and the changes of gradient y along them: H y = s.
#pragma once

#include <ansatz/trainers/optim/methods.h>

#include <cstdint>
#include <memory>

namespace ansatz::detail {

struct Secant {
  at::Tensor s;
  at::Tensor y;
  /// y's, which is positive.
  double curvature = 0;
  /// s'H^-1 s, which is known when the step followed -H g; otherwise 0.
  double expected_curvature = 0;
};

class Curvature {
 public:
  virtual ~Curvature() = default;

  /// Whether H is still the identity.
  [[nodiscard]] virtual bool empty() const = 0;
  /// H g, as a new tensor.
  virtual at::Tensor multiply(const at::Tensor& gradient) = 0;
  /// Updates H, and returns the new H times the `gradient` after the step. `product` is H g from before the step.
  virtual at::Tensor learn(const Secant& secant, const at::Tensor& product, const at::Tensor& gradient) = 0;
  /// Returns to the identity.
  virtual void forget() = 0;

  virtual void save(NamedTensors& state) const = 0;
  virtual void restore(const StateReader& reader) = 0;
};

/// How a dense H is stored. The automatic choice is a packed triangle for float64 on the CPU, and otherwise full.
enum class DenseStorage : std::uint8_t { kAutomatic, kFull };

std::unique_ptr<Curvature> make_curvature(const LbfgsOptions& options);
std::unique_ptr<Curvature> make_curvature(const BroydenOptions& options,
                                          DenseStorage storage = DenseStorage::kAutomatic);

}  // namespace ansatz::detail
