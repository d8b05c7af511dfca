#pragma once

#include <ansatz/core/jets/fused_program.h>
#include <ansatz/models/kan/programs.h>
#include <ansatz/models/kan_options.h>

#include <vector>

namespace ansatz::detail {

/// A column of nodes with products, on the fused back end. The programs must outlive it.
class FusedNodes {
 public:
  FusedNodes(KanNodes nodes, const KanPrograms& programs);

  /// Where the layer before writes its outputs.
  Lanes* subnodes() { return subnodes_.data(); }
  void forward(Lanes* output);
  /// Returns the adjoint of the subnodes.
  const Lanes* backward(const Lanes* adjoint);

 private:
  [[nodiscard]] BlockJets at(std::vector<Lanes>& jets, int subnode) const;
  /// The product of the factors from `first` to `last`.
  BlockJets partial_product(int first, int last);
  void copy(const Lanes* source, int stride, BlockJets target, int features) const;

  KanNodes nodes_;
  int width_;
  const KanPrograms* programs_;
  std::vector<Lanes> subnodes_;
  std::vector<Lanes> partial_products_;  ///< Each at the place of its last factor.
  std::vector<Lanes> adjoints_;
};

}  // namespace ansatz::detail
