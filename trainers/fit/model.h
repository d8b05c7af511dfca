// A fitted network with its scaling, and the file that holds one.
//
// Format "ansatz.fit", version 1: the metadata "network" is NetworkSpec::description() and "encoding" is
// Encoding::to_json(); the tensors are "network.TENSOR" for each parameter and buffer.
#pragma once

#include <ansatz/trainers/fit/encoding.h>
#include <ansatz/trainers/network_spec.h>

#include <filesystem>
#include <memory>

namespace ansatz::detail {

class LiveNetwork;

inline constexpr const char* kFitFormatName = "ansatz.fit";

class FitModel {
 public:
  FitModel(Encoding encoding, const LiveNetwork& network);
  static FitModel load(const std::filesystem::path& file);
  void save(const std::filesystem::path& file) const;

  [[nodiscard]] const Encoding& encoding() const { return encoding_; }
  [[nodiscard]] const NetworkSpec& spec() const;

  /// From a column for each input, in the user's units, to the network's outputs.
  [[nodiscard]] Columns outputs(const Columns& x) const;
  /// The same, to the targets in the user's units, or the positions of the classes.
  [[nodiscard]] Columns predict(const Columns& x) const { return encoding_.decode_outputs(outputs(x)); }

 private:
  Encoding encoding_;
  std::shared_ptr<const LiveNetwork> network_;
};

/// The softmax of a classifier's outputs, a column for each class.
Columns class_probabilities(const Columns& outputs);

}  // namespace ansatz::detail
