// The network that a `fit` or an `operator` run has trained, as a LibTorch module that works in the data's own units.
#pragma once

#include <ansatz/models/operator_options.h>
#include <ansatz/models/structured_module.h>

#include <torch/nn/modules/common.h>
#include <torch/nn/modules/container/any_value.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

namespace ansatz {
namespace detail {

class Scaling;
struct TensorFile;

struct TrainedOptions {
  NetworkOptions network;
  /// A JSON object.
  std::string scaling;
  OptionalDtype dtype{};
};

}  // namespace detail

/// Its one submodule is `network`: a Kan, Mlp, Fno or Kano. The scaling around that is fixed.
class TrainedModuleImpl : public StructuredModule<TrainedModuleImpl, detail::TrainedOptions> {
 public:
  static constexpr const char* kKind = "TrainedModule";

  /// A place for torch::load to fill, in the type of the file. Until then, using it throws InputError.
  TrainedModuleImpl() = default;
  explicit TrainedModuleImpl(detail::Unbuilt /*tag*/) {}

  /// For a fit: from [..., inputs] to [..., outputs]. A category is its position in `categories`, a missing value is
  /// NaN, and the outputs of a classifier are the logits of its classes. For an operator: from [batch, grid..., inputs]
  /// to [batch, grid..., outputs], with the fields' constraints; `scale` is as for an Fno.
  at::Tensor forward(const at::Tensor& x, const at::Tensor& scale = {});

  /// What the entries of the last axis stand for.
  [[nodiscard]] std::vector<std::string> inputs() const;
  [[nodiscard]] std::vector<std::string> outputs() const;
  /// Of one input; none if it is a number.
  [[nodiscard]] std::vector<std::string> categories(int input) const;

  /// It sees and gives scaled values. `network()->as<Kan>()` tells whether it is a KAN.
  [[nodiscard]] const std::shared_ptr<torch::nn::Module>& network() const;

  [[nodiscard]] detail::TrainedOptions present_options() const final;
  void reset_parameters() final;
  void check_values() const final;
  void pretty_print(std::ostream& stream) const override;

 protected:
  FORWARD_HAS_DEFAULT_ARGS({1, torch::nn::AnyValue(at::Tensor())})

 private:
  friend std::string to_torch(const TrainedModuleImpl& module);

  [[nodiscard]] const detail::Scaling& scaling() const;
  void declare(detail::Parts& parts) final;

  std::shared_ptr<torch::nn::Module> network_;
  std::shared_ptr<const detail::Scaling> scaling_;
};

class TrainedModule : public LoadableHolder<TrainedModule, TrainedModuleImpl> {
 public:
  using LoadableHolder::LoadableHolder;

  /// From a run's folder or its model file, as float64 on the CPU. A fit that found formulas gives the KAN of
  /// symbolic edges that equals them. Throws InputError.
  static TrainedModule from_run(const std::filesystem::path& path);
  static TrainedModule from_stored(const detail::TensorFile& file);
};

/// As for the other modules in to_torch.h.
std::string to_torch(const TrainedModuleImpl& module);

}  // namespace ansatz
