#include <ansatz/models/kan/fused_kan.h>
#include <ansatz/models/kan/fused_layer.h>
#include <ansatz/models/kan/fused_nodes.h>

#include <algorithm>
#include <optional>

namespace ansatz::detail {
namespace {

class FusedKan final : public FusedJets {
 public:
  FusedKan(const KanOptions& options, const std::vector<KanBuffers>& buffers, const JetBasis& basis)
      : programs_(basis), gradient_(parameter_count(options)) {
    for (const KanLayout& layout : kan_layouts(options)) {
      const std::size_t size = static_cast<std::size_t>(basis.size()) * layout.nodes.count();
      Stage& stage = stages_.emplace_back(Stage{.layer = FusedKanLayer(layout, buffers[stages_.size()], programs_),
                                                .first_entry = entry_count_,
                                                .values = std::vector<Lanes>(size),
                                                .adjoints = std::vector<Lanes>(size)});
      if (!layout.nodes.products.empty()) stage.nodes.emplace(layout.nodes, programs_);
      entry_count_ += stage.layer.entries();
      entries_.resize(std::max<std::size_t>(entries_.size(), stage.layer.entries()));
    }
  }

  void bind(const double* parameters) override {
    parameters_ = parameters;
    std::ranges::fill(gradient_, 0.0);
  }

  void forward(const Lanes* input, Lanes* output) override {
    for (Stage& stage : stages_) {
      Lanes* values = &stage == &stages_.back() ? output : stage.values.data();
      stage.layer.forward(parameters_, input, stage.nodes ? stage.nodes->subnodes() : values);
      if (stage.nodes) stage.nodes->forward(values);
      input = values;
    }
  }

  void backward(const Lanes* output_adjoint, Lanes* input_adjoint) override {
    sweep_back(output_adjoint, input_adjoint, [&](Stage& stage, const Lanes* y_adjoint, Lanes* x_adjoint) {
      stage.layer.backward(y_adjoint, x_adjoint, entries_.data());
      stage.layer.add_to_gradient(entries_.data(), gradient_.data());
    });
  }

  void backward_rows(const Lanes* output_adjoint, Lanes* input_adjoint, const JacobianRows& rows) override {
    sweep_back(output_adjoint, input_adjoint, [&](Stage& stage, const Lanes* y_adjoint, Lanes* x_adjoint) {
      stage.layer.backward(y_adjoint, x_adjoint, entries_.data());
      stage.layer.write_rows(entries_.data(), rows);
    });
  }

  [[nodiscard]] int sparse_entries() const override { return entry_count_; }

  void backward_sparse_rows(const Lanes* output_adjoint, const SparseRows& rows) override {
    sweep_back(output_adjoint, nullptr, [&](Stage& stage, const Lanes* y_adjoint, Lanes* x_adjoint) {
      stage.layer.backward(y_adjoint, x_adjoint, rows.values + stage.first_entry);
      stage.layer.write_columns(rows.columns + stage.first_entry);
    });
  }

  void add_gradient_to(double* gradient) const override {
    for (const double part : gradient_) *gradient++ += part;
  }

 private:
  /// A layer and the nodes after it, with the jets of those nodes.
  struct Stage {
    FusedKanLayer layer;
    std::optional<FusedNodes> nodes;
    int first_entry;
    std::vector<Lanes> values;
    std::vector<Lanes> adjoints;
  };

  /// Calls pull(stage, adjoint of its layer's output, adjoint of its input to be written), from last to first.
  template <class Pull>
  void sweep_back(const Lanes* adjoint, Lanes* input_adjoint, const Pull& pull) {
    for (std::size_t index = stages_.size(); index-- > 0;) {
      Stage& stage = stages_[index];
      Lanes* next = index > 0 ? stages_[index - 1].adjoints.data() : input_adjoint;
      pull(stage, stage.nodes ? stage.nodes->backward(adjoint) : adjoint, next);
      adjoint = next;
    }
  }

  KanPrograms programs_;
  std::vector<Stage> stages_;
  int entry_count_ = 0;
  const double* parameters_ = nullptr;
  std::vector<Lanes> entries_;
  std::vector<double> gradient_;
};

}  // namespace

std::unique_ptr<FusedJets> make_fused_kan(const KanOptions& options, const std::vector<KanBuffers>& buffers,
                                          const JetBasis& basis) {
  return std::make_unique<FusedKan>(options, buffers, basis);
}

}  // namespace ansatz::detail
