// The Kolmogorov-Arnold network (Liu et al., 2024): KAN layers in a row, with multiplication nodes between them.
// A column of nodes takes the outputs of the layer before it, passes on the first `sums`, and multiplies the others in
// consecutive groups.
#pragma once

#include <ansatz/models/kan_layer.h>
#include <ansatz/models/kan_options.h>
#include <ansatz/models/mlp.h>
#include <ansatz/models/network.h>
#include <ansatz/models/structured_module.h>

#include <memory>
#include <span>
#include <vector>

namespace ansatz {

/// The submodules are `layer_0`, `layer_1`, ...
class KanImpl : public StructuredModule<KanImpl, KanOptions>, public Network {
 public:
  static constexpr const char* kKind = "Kan";

  /// Throws InputError for a wrong option.
  explicit KanImpl(KanOptions options);
  explicit KanImpl(detail::Unbuilt /*tag*/) {}

  /// With each layer's present grid and degree, so a network made from them has tensors of the same shapes.
  [[nodiscard]] KanOptions options() const;
  [[nodiscard]] std::span<const KanLayer> layers() const { return layers_; }
  [[nodiscard]] std::span<KanLayer> layers() { return layers_; }
  /// The parameter `symbols`: a, b and c for each of the options' symbols. Undefined if there are none.
  [[nodiscard]] const at::Tensor& symbols() const { return symbols_; }

  [[nodiscard]] int inputs() const override { return options_.inputs(); }
  [[nodiscard]] int outputs() const override { return options_.shape.back().count(); }
  [[nodiscard]] torch::nn::Module& module() override { return *this; }

  at::Tensor forward(const at::Tensor& x) override;
  /// The input of each layer. The first holds the columns of x that are in use.
  std::vector<at::Tensor> activations(const at::Tensor& x);

  [[nodiscard]] std::unique_ptr<detail::FusedJets> fused_jets(const detail::JetBasis& basis) const override;
  [[nodiscard]] std::unique_ptr<detail::TensorJets> tensor_jets(const detail::JetBasis& basis) const override;

  /// Moves the knots to the activations at the samples [..., inputs], and refits the splines to keep the function:
  /// exactly if the new splines can, and otherwise most closely at the samples. Samples that are not finite are
  /// ignored. Optimisers and jets that were made before must be made again.
  void regrid(const at::Tensor& samples, const RegridOptions& options = {});
  /// For an untrained network: moves the knots likewise, but stretches the splines with them.
  void reset_grids(const at::Tensor& samples, const RegridOptions& options = {});

  [[nodiscard]] KanOptions present_options() const final;
  void reset_parameters() final;
  void pretty_print(std::ostream& stream) const override;
  void check_values() const final;

 private:
  void declare(detail::Parts& parts) final;
  [[nodiscard]] at::Tensor select_inputs(const at::Tensor& x) const;
  /// One layer's outputs, with its removed and symbolic edges.
  at::Tensor sum_edges(std::size_t layer, const at::Tensor& x);
  /// Through one layer and the nodes after it.
  at::Tensor advance(std::size_t layer, const at::Tensor& x);
  void move_grids(const at::Tensor& samples, const RegridOptions& options, bool keep_function);

  std::vector<KanLayer> layers_;
  at::Tensor symbols_;
  /// For each layer, 0 at the removed edges and otherwise 1; undefined if it has none.
  std::vector<at::Tensor> kept_;
};

class Kan : public LoadableHolder<Kan, KanImpl> {
 public:
  using LoadableHolder::LoadableHolder;
};

/// The KAN that equals, on the whole space, the MLP with these weights [out, in] and biases, and with max(0, a)^power
/// after every layer but the last. It has the same shape, the degree `power`, two intervals and no base.
Kan kan_from_mlp(const std::vector<at::Tensor>& weights, const std::vector<at::Tensor>& biases, int power = 1);
/// Throws InputError unless the MLP has ReLU activations and no Fourier features.
Kan kan_from_mlp(const Mlp& mlp);

}  // namespace ansatz
