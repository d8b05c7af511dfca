#pragma once

#include <ansatz/models/jets/fused_jets.h>
#include <ansatz/models/kan/edge_kernels.h>
#include <ansatz/models/kan/fused_kan.h>
#include <ansatz/models/kan/layout.h>
#include <ansatz/models/mlp/activation_kernels.h>

#include <vector>

namespace ansatz::detail {

/// A KAN layer on the fused back end. Its adjoint gives each point's derivatives by the parameters that are live there:
/// the layer's entries, in the order of the parameters. Flat arrays are the whole network's.
class FusedKanLayer {
 public:
  /// The programs must outlive the layer.
  FusedKanLayer(KanLayout layout, const KanBuffers& buffers, const KanPrograms& programs);
  FusedKanLayer(const FusedKanLayer&) = delete;
  FusedKanLayer(FusedKanLayer&&) = default;

  [[nodiscard]] int entries() const { return live_entries() + shared_entries(); }

  void forward(const double* parameters, const Lanes* x, Lanes* y);
  /// `x_adjoint` may be null.
  void backward(const Lanes* y_adjoint, Lanes* x_adjoint, Lanes* entries);

  void add_to_gradient(const Lanes* entries, double* gradient) const;
  void write_rows(const Lanes* entries, const JacobianRows& rows) const;
  void write_columns(LaneIndices* columns) const;

 private:
  /// The entries of one input's coefficients, of all coefficients, and of the parameters that are live everywhere.
  [[nodiscard]] int window() const { return live_ * outputs_; }
  [[nodiscard]] int live_entries() const { return inputs_ * window(); }
  [[nodiscard]] int shared_entries() const { return static_cast<int>(layout_.end() - layout_.base_offset()); }
  [[nodiscard]] std::int64_t coefficient_offset(int input) const;

  Lanes* splines_of(int input);
  BlockJets new_jets(int components);
  void prepare_base();
  void evaluate_base(const Lanes* x);
  InputEdges edges_of(int input);

  KanLayout layout_;
  const KanPrograms* programs_;
  int inputs_;
  int outputs_;
  int live_;
  std::vector<BlockSplines> lookups_;
  std::vector<double> fixed_spline_weight_;
  JetProgram silu_program_;

  const double* parameters_ = nullptr;
  std::vector<LaneIndices> first_;
  std::vector<Lanes> splines_;  ///< [input][order][live]
  std::vector<Lanes> scratch_;
  std::vector<std::vector<Lanes>> storage_;  ///< Of the jets below.
  ActivationJets silu_{};
  std::vector<const Lanes*> base_;
  std::vector<BlockJets> factors_;  ///< The jets of KanPrograms::factors_adjoint.
};

}  // namespace ansatz::detail
