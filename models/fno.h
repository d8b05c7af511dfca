// The Fourier neural operator (Li et al., 2021). A pointwise MLP lifts the input to v; each block then makes
//
//   a = sigma(K v + W v + b),   v <- sigma(M(a) + g v),
//
// where K multiplies each kept Fourier mode by a matrix and M is a pointwise MLP; a last MLP projects v. The last block
// leaves out both sigma. A scale-informed block is v <- norm(v + K v), v <- norm(v + M(v)), with gated modes.
#pragma once

#include <ansatz/models/operator_options.h>
#include <ansatz/models/structured_module.h>

#include <torch/nn/modules/common.h>
#include <torch/nn/modules/container/any_value.h>

#include <map>
#include <memory>
#include <string>

namespace ansatz {

class FnoImpl : public StructuredModule<FnoImpl, FnoOptions> {
 public:
  static constexpr const char* kKind = "Fno";

  /// Throws InputError for a wrong option.
  explicit FnoImpl(FnoOptions options);
  explicit FnoImpl(detail::Unbuilt /*tag*/) {}

  [[nodiscard]] const FnoOptions& options() const { return options_; }

  /// From [batch, grid..., inputs] to [batch, grid..., outputs], on any grid. `scale` has an entry for each sample; it
  /// is 1 by default, and only scale-informed blocks use it. Throws InputError for a wrong shape. Under
  /// autocast, and with types of 16 bits, it computes in float32.
  at::Tensor forward(const at::Tensor& x, const at::Tensor& scale = {});
  /// What the projection receives: v on the grid of x, as [grid..., batch, width].
  at::Tensor features(const at::Tensor& x, const at::Tensor& scale = {});

  void reset_parameters() final;
  void pretty_print(std::ostream& stream) const override;

 protected:
  FORWARD_HAS_DEFAULT_ARGS({1, torch::nn::AnyValue(at::Tensor())})

 private:
  struct Plan;
  struct Plans;

  void declare(detail::Parts& parts) final;
  /// In the type of `like`, if its own has 16 bits.
  [[nodiscard]] at::Tensor weight(const std::string& name, const at::Tensor& like) const;
  [[nodiscard]] at::Tensor blocks(const at::Tensor& x, const at::Tensor& scale) const;
  [[nodiscard]] std::shared_ptr<const Plan> plan_for(const at::Tensor& x) const;
  [[nodiscard]] at::Tensor linear(const std::string& name, const at::Tensor& v) const;
  [[nodiscard]] at::Tensor mlp(const std::string& name, const at::Tensor& v) const;
  [[nodiscard]] at::Tensor convolve(const std::string& block, const Plan& plan, const at::Tensor& v,
                                    const at::Tensor& scale) const;

  std::map<std::string, at::Tensor> tensors_;
  std::shared_ptr<Plans> plans_;
};

class Fno : public LoadableHolder<Fno, FnoImpl> {
 public:
  using LoadableHolder::LoadableHolder;
};

}  // namespace ansatz
