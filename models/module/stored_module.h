// What torch::save writes of one of our modules.
//
// Format "ansatz.module", version 1: LibTorch's archive of the tensors and submodules, with two more attributes.
// "ansatz_structure" is the JSON object {"version", "kind", "dtype", "options"}, and "ansatz_checksum" is the CRC-32 of
// that text and of the module's own tensors, since LibTorch's reader checks none. Version 0.1 of ansatz wrote neither.
#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/models/operator_options.h>

#include <torch/nn/module.h>

#include <map>
#include <optional>
#include <string>

namespace ansatz::detail {

/// Adds the two attributes. `options` is a JSON object.
void write_structure(const torch::nn::Module& module, std::string_view kind, const std::string& options,
                     torch::serialize::OutputArchive& archive);

/// Throws InputError, naming `source`, for bytes that torch::save did not write.
torch::serialize::InputArchive open_archive(std::istream& stream, const std::string& source,
                                            std::optional<at::Device> device);

/// All members throw InputError for what is damaged or does not fit.
class StoredModule {
 public:
  explicit StoredModule(torch::serialize::InputArchive& archive);

  /// Nothing for a file of version 0.1.
  [[nodiscard]] std::optional<Config> options(std::string_view kind) const;
  /// By its path, such as "layer_0.knots".
  [[nodiscard]] const at::Tensor& tensor(const std::string& path) const;
  /// Where its tensors were loaded.
  [[nodiscard]] at::Device device() const;
  /// Of its parameters. Only for a file that has options.
  [[nodiscard]] at::ScalarType dtype() const;

  /// Gives each tensor of the module its stored values.
  void copy_into(const torch::nn::Module& module) const;
  /// Without options, a tensor that neither module has a place for shows that the two are not what was saved.
  void require_no_others(const torch::nn::Module& module, const torch::nn::Module& other) const;
  /// Loads the tensors and submodules that are not named in `own`, from the same archive.
  void load_other_parts(torch::nn::Module& module, const std::vector<std::string>& own,
                        torch::serialize::InputArchive& archive) const;
  void freeze_as_stored(const torch::nn::Module& module) const;

 private:
  /// Returns the structure, which is empty if there is none.
  std::string read(torch::serialize::InputArchive& archive, const std::string& prefix);

  std::map<std::string, at::Tensor> entries_;
  std::string structure_;
};

/// Changes a module's options to what they meant in version 0.1, which also took a KAN's grids from the file.
void assume_first_version(KanLayerOptions& options, const StoredModule& stored);
void assume_first_version(KanOptions& options, const StoredModule& stored, const std::string& prefix = "");
void assume_first_version(KanoOptions& options, const StoredModule& stored);

}  // namespace ansatz::detail
