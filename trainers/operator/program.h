// Formulas of an operator's fields and their derivatives. An FNO's features v are differentiated spectrally, and the
// chain rule carries that through its projection u = W2 sigma(W1 v + b1) + b2, so u may be sharper than the grid.
#pragma once

#include <ansatz/models/jets/tensor_tape.h>
#include <ansatz/trainers/operator/interpolator.h>
#include <ansatz/trainers/operator/network.h>

namespace ansatz::detail {

class OperatorProgram {
 public:
  /// The network must outlive the program.
  OperatorProgram(const OperatorFormulas& formulas, const OperatorNetwork& network, const std::vector<Expr>& outputs);
  OperatorProgram(const OperatorProgram&) = delete;
  OperatorProgram& operator=(const OperatorProgram&) = delete;

  /// [output, point..., sample], from the network's normalised inputs and its `features` of them.
  [[nodiscard]] at::Tensor run(const at::Tensor& inputs, const at::Tensor& features,
                               const Interpolator& interpolator) const;

 private:
  struct Leaf {
    int tag;
    int channel;
    Orders orders;
  };
  /// Of the network's outputs, as [point..., sample, channel].
  using Jets = std::map<Orders, at::Tensor>;

  void compile_chain_rule();
  [[nodiscard]] Jets jets(const at::Tensor& features, const Interpolator& interpolator, int mirror) const;

  const OperatorNetwork* network_;
  std::size_t dimensions_;
  std::int64_t functions_;
  std::vector<Leaf> leaves_;
  Tape tape_;
  /// From the derivatives `inner_` of W1 v + b1 to the derivatives `outer_` of its activation.
  Tape chain_rule_;
  std::vector<Orders> inner_;
  std::vector<Orders> outer_;
};

}  // namespace ansatz::detail
