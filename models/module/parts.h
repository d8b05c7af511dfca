// How a module gets the tensors and submodules that its options call for, whether it is new or has others already.
#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/models/structured_module.h>

#include <utility>

namespace ansatz::detail {

/// A part that the module has under the same name is kept, so that handles to it stay valid.
class Parts {
 public:
  Parts(torch::nn::Module& module, const at::TensorOptions& options) : module_(module), options_(options) {}

  /// The type and device of the module.
  [[nodiscard]] const at::TensorOptions& options() const { return options_; }

  /// Its values are not set.
  at::Tensor parameter(const std::string& name, at::IntArrayRef shape);
  at::Tensor buffer(const std::string& name, const at::Tensor& values);

  template <class Impl, class Options>
  std::shared_ptr<Impl> child(const std::string& name, const Options& options) {
    auto module = std::dynamic_pointer_cast<Impl>(existing_child(name));
    if (!module) {
      module = std::make_shared<Impl>(Unbuilt(0));
      module->train(module_.is_training());
    }
    static_cast<StructuredModule<Impl, Options>&>(*module).restructure(options, options_);
    children_.emplace_back(name, module);
    return module;
  }

  /// Registers the parts in place of those that are named `earlier`, and returns their names.
  std::vector<std::string> replace(const std::vector<std::string>& earlier);

 private:
  [[nodiscard]] std::shared_ptr<torch::nn::Module> existing_child(const std::string& name) const;

  torch::nn::Module& module_;
  at::TensorOptions options_;
  std::vector<std::pair<std::string, at::Tensor>> parameters_;
  std::vector<std::pair<std::string, at::Tensor>> buffers_;
  std::vector<std::pair<std::string, std::shared_ptr<torch::nn::Module>>> children_;
};

/// The types that a module may have, by their names in its file.
const Choices<at::ScalarType>& dtype_names();

/// Those of the module's parameters; or if it has none yet, `dtype` on the CPU. Throws InputError unless that is real.
at::TensorOptions tensor_options_of(const torch::nn::Module& module, OptionalDtype dtype);

/// Gives a tensor other data, of any shape. Its gradient is dropped.
void replace_data(const at::Tensor& tensor, const at::Tensor& data);

/// Copies the values of each tensor into the one of its name, which `destination` must have.
void copy_tensors(const torch::nn::Module& source, const torch::nn::Module& destination);

/// The seed itself; or for kNoSeed, one from LibTorch's generator.
std::uint64_t effective_seed(std::uint64_t seed);

}  // namespace ansatz::detail
