// One layer of a Kolmogorov-Arnold network; kan_options.h has its equation.
#pragma once

#include <ansatz/models/kan_options.h>
#include <ansatz/models/spline/spline_op.h>
#include <ansatz/models/structured_module.h>

namespace ansatz {

class KanLayerImpl : public StructuredModule<KanLayerImpl, KanLayerOptions> {
 public:
  static constexpr const char* kKind = "KanLayer";

  /// Throws InputError for a wrong option.
  explicit KanLayerImpl(const KanLayerOptions& options);
  explicit KanLayerImpl(detail::Unbuilt /*tag*/) {}

  [[nodiscard]] const KanLayerOptions& options() const { return options_; }
  /// What spline_layer needs to compute this derivative of the edges.
  [[nodiscard]] SplineSpec spec(int order = 0) const;

  /// From [..., in] to [..., out]. Under autocast, and with types of 16 bits, it computes in float32.
  at::Tensor forward(const at::Tensor& x);

  /// As those of a Kan, for samples of the layer's input.
  void regrid(const at::Tensor& samples, const RegridOptions& options = {});
  void reset_grids(const at::Tensor& samples, const RegridOptions& options = {});

  /// Copies new knots and coefficients, on a grid of any size, into the layer's type and device. Handles to the two
  /// tensors stay valid, but the coefficients lose their gradient. Throws InputError unless the knots increase.
  void set_spline(const at::Tensor& new_knots, const at::Tensor& new_coefficients);

  void reset_parameters() final;
  void pretty_print(std::ostream& stream) const override;
  void check_values() const final;

  // The knots stay in float32 if the type has 16 bits, in which those of a fine grid would coincide.
  void to(at::Device device, at::ScalarType dtype, bool non_blocking = false) override;
  void to(at::ScalarType dtype, bool non_blocking = false) override;
  using torch::nn::Module::to;

  // The parameters, in their order and under their names.
  at::Tensor coefficients;   ///< [in, G + k, out]
  at::Tensor base_weight;    ///< [in, out]; a buffer of zeros if there is no base.
  at::Tensor spline_weight;  ///< [in, out]; a buffer if it is not learned.
  at::Tensor bias;           ///< [out]

  at::Tensor knots;  ///< [in, G + 2k + 1], a buffer.

 private:
  void declare(detail::Parts& parts) final;
};

class KanLayer : public LoadableHolder<KanLayer, KanLayerImpl> {
 public:
  using LoadableHolder::LoadableHolder;
};

}  // namespace ansatz
