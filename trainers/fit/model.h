// A fitted network with its scaling, and the file that holds one.
//
// Format "ansatz.fit", version 1: the metadata "network" is NetworkSpec::description() and "encoding" is
// Encoding::to_json(); the tensors are "network.TENSOR" for each parameter and buffer. Version 2 may have removed and
// symbolic edges in its description, and the metadata "formulas", a JSON list with one for each target.
#pragma once

#include <ansatz/data/arrays/tensor_file.h>
#include <ansatz/models/kan/edit/plain_kan.h>
#include <ansatz/trainers/fit/encoding.h>
#include <ansatz/trainers/loop/network_spec.h>

#include <filesystem>
#include <memory>

namespace ansatz::detail {

class LiveNetwork;

class FitModel {
 public:
  FitModel(Encoding encoding, const LiveNetwork& network);
  FitModel(Encoding encoding, const PlainKan& kan);
  /// Throws InputError.
  static FitModel restore(const TensorFile& file);
  [[nodiscard]] TensorFile store() const;

  [[nodiscard]] const Encoding& encoding() const { return encoding_; }
  [[nodiscard]] const NetworkSpec& spec() const;
  [[nodiscard]] const LiveNetwork& network() const { return *network_; }
  [[nodiscard]] const Network& module() const;
  /// On the encoded features; nothing for an MLP.
  [[nodiscard]] std::optional<PlainKan> plain_kan() const;

  /// If there are any, the model is these, in the variables of model_formulas.h; the network then only illustrates.
  [[nodiscard]] const std::vector<std::string>& formulas() const { return formulas_; }
  /// Throws InputError unless there is a valid one for each numeric target.
  [[nodiscard]] FitModel with_formulas(std::vector<std::string> formulas) const;

  /// From a column for each input, in the user's units, to the network's outputs.
  [[nodiscard]] Columns outputs(const Columns& x) const;
  /// The same, to the targets in the user's units, or the positions of the classes.
  [[nodiscard]] Columns predict(const Columns& x) const;

 private:
  Encoding encoding_;
  std::shared_ptr<const LiveNetwork> network_;
  std::vector<std::string> formulas_;
};

/// The softmax of a classifier's outputs, a column for each class.
Columns class_probabilities(const Columns& outputs);

}  // namespace ansatz::detail
