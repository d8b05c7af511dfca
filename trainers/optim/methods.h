// The methods behind make_optimizer, and what they share.
#pragma once

#include <ansatz/trainers/optimizer.h>

#include <memory>
#include <string>

namespace ansatz::detail {

std::unique_ptr<Optimizer> make_method(const AdamOptions& options);
std::unique_ptr<Optimizer> make_method(const LbfgsOptions& options);
std::unique_ptr<Optimizer> make_method(const BroydenOptions& options);
std::unique_ptr<Optimizer> make_method(const LevenbergMarquardtOptions& options);
std::unique_ptr<Optimizer> make_soap(const AdamOptions& options);

/// x outside autograd, on the same memory. Throws InputError unless it is flat and real, and matches `earlier`, a
/// vector from a previous step, if that is defined.
at::Tensor checked_point(const at::Tensor& x, const at::Tensor& earlier = {});

/// Whether the method's matrices for the point x fit into this share of the memory. A GPU is taken to be the largest.
bool fits_memory(const OptimizerOptions& options, const at::Tensor& x, double share = 1);
/// Throws InputError, which names methods that need less, unless they fit.
void require_optimizer_memory(const OptimizerOptions& options, const at::Tensor& x);

double inner_product(const at::Tensor& a, const at::Tensor& b);
bool all_finite(const at::Tensor& tensor);
/// The machine epsilon of the tensor's dtype.
double epsilon_of(const at::Tensor& tensor);
/// Two losses closer than this, relative to their size, may differ by rounding alone.
double loss_resolution(const at::Tensor& x);

/// A number as an entry of a state.
at::Tensor number_entry(double value);

/// Reads a saved state for the point x. An entry that is missing or has the wrong shape is an InputError.
class StateReader {
 public:
  StateReader(const NamedTensors& state, const at::Tensor& x) : state_(&state), x_(checked_point(x)) {}

  [[nodiscard]] const at::Tensor& point() const { return x_; }
  [[nodiscard]] bool has(const std::string& name) const { return state_->contains(name); }
  /// The entry itself, of any shape.
  [[nodiscard]] const at::Tensor& entry(const std::string& name) const;
  /// A copy with the device and dtype of x.
  [[nodiscard]] at::Tensor tensor(const std::string& name, at::IntArrayRef shape) const;
  [[nodiscard]] at::Tensor vector(const std::string& name) const { return tensor(name, x_.sizes()); }
  [[nodiscard]] double number(const std::string& name) const;
  [[nodiscard]] std::int64_t count(const std::string& name) const;

 private:
  [[nodiscard]] const at::Tensor& shaped(const std::string& name, at::IntArrayRef shape) const;

  const NamedTensors* state_;
  at::Tensor x_;
};

}  // namespace ansatz::detail
