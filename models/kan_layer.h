// One layer of a Kolmogorov-Arnold network; kan_options.h has its equation.
#pragma once

#include <ansatz/models/kan_options.h>
#include <ansatz/models/spline/spline_op.h>
#include <torch/nn/cloneable.h>
#include <torch/nn/pimpl.h>

namespace ansatz {

/// The tensors start as float64 on the CPU and depend on the options alone, not on LibTorch's generator.
class KanLayerImpl : public torch::nn::Cloneable<KanLayerImpl> {
 public:
  /// Throws InputError for a wrong option.
  explicit KanLayerImpl(const KanLayerOptions& options);

  [[nodiscard]] const KanLayerOptions& options() const { return options_; }
  /// What spline_layer needs to compute this derivative of the edges.
  [[nodiscard]] SplineSpec spec(int order = 0) const;

  /// From [..., in] to [..., out].
  at::Tensor forward(const at::Tensor& x);

  /// Copies new knots and coefficients, on a grid of any size, into the layer's type and device. Handles to the two
  /// tensors stay valid, but the coefficients lose their gradient. Throws InputError unless the knots increase.
  void set_spline(const at::Tensor& new_knots, const at::Tensor& new_coefficients);

  /// Registers the initial tensors, as torch::nn::Cloneable requires.
  void reset() final;
  /// Takes the size of the grid from the archive.
  void load(torch::serialize::InputArchive& archive) override;
  void pretty_print(std::ostream& stream) const override;

  // The parameters, in their order and under their names.
  at::Tensor coefficients;   ///< [in, G + k, out]
  at::Tensor base_weight;    ///< [in, out]; a buffer of zeros if there is no base.
  at::Tensor spline_weight;  ///< [in, out]; a buffer if it is not learned.
  at::Tensor bias;           ///< [out]

  at::Tensor knots;  ///< [in, G + 2k + 1], a buffer.

 private:
  KanLayerOptions options_;
};

TORCH_MODULE(KanLayer);

}  // namespace ansatz
