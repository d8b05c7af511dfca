// What stands between the data's units and a trained network.
#pragma once

#include <ansatz/models/export/portable.h>
#include <ansatz/trainers/trained_module.h>

#include <ansatz/core/json/config.h>

namespace ansatz::detail {

/// The members are those of TrainedModuleImpl.
class Scaling {
 public:
  virtual ~Scaling() = default;

  [[nodiscard]] virtual std::vector<std::string> inputs() const = 0;
  [[nodiscard]] virtual std::vector<std::string> outputs() const = 0;
  [[nodiscard]] virtual std::vector<std::string> categories(int /*input*/) const { return {}; }

  [[nodiscard]] virtual at::Tensor forward(const std::shared_ptr<torch::nn::Module>& network, const at::Tensor& x,
                                           const at::Tensor& scale) const = 0;
  /// Fills an empty model that calls modules.
  virtual void describe(const std::shared_ptr<torch::nn::Module>& network, PortableModel& model) const = 0;
};

/// A run's network, and the JSON object of its scaling.
struct TrainedParts {
  std::shared_ptr<torch::nn::Module> network;
  std::string scaling;
};

// Each throws InputError.
TrainedParts fit_parts(const TensorFile& file);
TrainedParts operator_parts(const TensorFile& file);
/// The object has "encoding" for the first, and "operator" for the second.
std::shared_ptr<const Scaling> read_table_scaling(const Config& scaling);
std::shared_ptr<const Scaling> read_function_scaling(const Config& scaling);

}  // namespace ansatz::detail
