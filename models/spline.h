// A tensor-product B-spline of one to four inputs: y_o = sum over i, j, ... of c[i, j, ..., o] B_i(x_1) B_j(x_2) ...
#pragma once

#include <ansatz/models/network.h>
#include <ansatz/models/spline_options.h>
#include <ansatz/models/structured_module.h>

#include <memory>

namespace ansatz {

/// The one parameter is `coefficients`. It starts as a small, random affine function.
class SplineImpl : public StructuredModule<SplineImpl, SplineOptions>, public Network {
 public:
  static constexpr const char* kKind = "Spline";

  /// Throws InputError for a wrong option.
  explicit SplineImpl(SplineOptions options);
  explicit SplineImpl(detail::Unbuilt /*tag*/) {}

  [[nodiscard]] const SplineOptions& options() const { return options_; }

  [[nodiscard]] int inputs() const override { return static_cast<int>(options_.axes.size()); }
  [[nodiscard]] int outputs() const override { return options_.outputs; }
  [[nodiscard]] torch::nn::Module& module() override { return *this; }

  at::Tensor forward(const at::Tensor& x) override;
  /// Unlike those of other networks, these take the inputs alone, and give derivatives by the inputs.
  [[nodiscard]] std::unique_ptr<detail::FusedJets> fused_jets(const detail::JetBasis& basis) const override;
  [[nodiscard]] std::unique_ptr<detail::TensorJets> tensor_jets(const detail::JetBasis& basis) const override;

  void reset_parameters() final;
  void pretty_print(std::ostream& stream) const override;

 private:
  void declare(detail::Parts& parts) final;

  at::Tensor coefficients_;
};

class Spline : public LoadableHolder<Spline, SplineImpl> {
 public:
  using LoadableHolder::LoadableHolder;
};

}  // namespace ansatz
