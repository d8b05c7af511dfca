#include <ansatz/models/kan/fused_kan.h>
#include <ansatz/models/kan/fused_layer.h>
#include <ansatz/models/kan/fused_nodes.h>
#include <ansatz/models/kan/fused_symbols.h>

#include <algorithm>
#include <optional>

namespace ansatz::detail {
namespace {

/// The jets of the inputs that are in use.
class InputSelection {
 public:
  InputSelection(const KanOptions& options, int components) : all_(std::int64_t{components} * options.inputs()) {
    for (int k = 0; k < components; ++k) {
      for (const std::int64_t position : input_positions(options)) sources_.push_back(k * options.inputs() + position);
    }
    values_.resize(sources_.size());
    adjoints_.resize(sources_.size());
  }

  const Lanes* gather(const Lanes* input) {
    std::ranges::transform(sources_, values_.begin(), [input](std::int64_t source) { return input[source]; });
    return values_.data();
  }

  Lanes* adjoints() { return adjoints_.data(); }

  void scatter(Lanes* input_adjoint) const {
    std::fill_n(input_adjoint, all_, Lanes{});
    for (std::size_t k = 0; k < sources_.size(); ++k) input_adjoint[sources_[k]] = adjoints_[k];
  }

 private:
  std::int64_t all_;
  std::vector<std::int64_t> sources_;
  std::vector<Lanes> values_;
  std::vector<Lanes> adjoints_;
};

class FusedKan final : public FusedJets {
 public:
  FusedKan(const KanOptions& options, const std::vector<KanBuffers>& buffers, const JetBasis& basis)
      : programs_(basis),
        removed_(removed_parameters(options)),
        symbol_entries_(kSymbolParameters * options.symbols.size()),
        entry_count_(static_cast<int>(symbol_entries_.size())),
        gradient_(parameter_count(options)) {
    if (!options.used_inputs.empty()) selection_.emplace(options, basis.size());
    for (const KanLayout& layout : kan_layouts(options)) {
      const std::size_t size = static_cast<std::size_t>(basis.size()) * layout.nodes.count();
      Stage& stage = stages_.emplace_back(Stage{.layer = FusedKanLayer(layout, buffers[stages_.size()], programs_),
                                                .symbols = FusedSymbols(layout, programs_),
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
    if (removed_.empty()) return;
    masked_.assign(parameters, parameters + gradient_.size());
    for (const std::int64_t position : removed_) masked_[position] = 0;
    parameters_ = masked_.data();
  }

  void forward(const Lanes* input, Lanes* output) override {
    if (selection_) input = selection_->gather(input);
    for (Stage& stage : stages_) {
      Lanes* values = &stage == &stages_.back() ? output : stage.values.data();
      Lanes* sums = stage.nodes ? stage.nodes->subnodes() : values;
      stage.layer.forward(parameters_, input, sums);
      stage.symbols.forward(parameters_, input, sums);
      if (stage.nodes) stage.nodes->forward(values);
      input = values;
    }
  }

  void backward(const Lanes* output_adjoint, Lanes* input_adjoint) override {
    sweep_back(output_adjoint, input_adjoint, [&](Stage& stage, const Lanes* y_adjoint, Lanes* x_adjoint) {
      stage.layer.backward(y_adjoint, x_adjoint, entries_.data());
      stage.layer.add_to_gradient(entries_.data(), gradient_.data());
    });
    add_lane_sums(symbol_entries_.data(), std::ssize(symbol_entries_), gradient_.data());
  }

  void backward_rows(const Lanes* output_adjoint, Lanes* input_adjoint, const JacobianRows& rows) override {
    sweep_back(output_adjoint, input_adjoint, [&](Stage& stage, const Lanes* y_adjoint, Lanes* x_adjoint) {
      stage.layer.backward(y_adjoint, x_adjoint, entries_.data());
      stage.layer.write_rows(entries_.data(), rows);
    });
    double* row = rows.data;
    for (const Lanes& entry : symbol_entries_) {
      for (int lane = 0; lane < kBlock; ++lane) row[lane] = entry[lane] + (rows.accumulate ? row[lane] : 0);
      row += rows.stride;
    }
  }

  [[nodiscard]] int sparse_entries() const override { return entry_count_; }

  void backward_sparse_rows(const Lanes* output_adjoint, const SparseRows& rows) override {
    sweep_back(output_adjoint, nullptr, [&](Stage& stage, const Lanes* y_adjoint, Lanes* x_adjoint) {
      stage.layer.backward(y_adjoint, x_adjoint, rows.values + stage.first_entry);
      stage.layer.write_columns(rows.columns + stage.first_entry);
    });
    std::ranges::copy(symbol_entries_, rows.values);
    for (int entry = 0; entry < std::ssize(symbol_entries_); ++entry) rows.columns[entry].fill(entry);
  }

  void add_gradient_to(double* gradient) const override {
    for (const double part : gradient_) *gradient++ += part;
  }

 private:
  /// A layer and the nodes after it, with the jets of those nodes.
  struct Stage {
    FusedKanLayer layer;
    FusedSymbols symbols;
    std::optional<FusedNodes> nodes;
    int first_entry;
    std::vector<Lanes> values;
    std::vector<Lanes> adjoints;
  };

  /// Calls pull(stage, adjoint of its layer's output, adjoint of its input to be written), from last to first.
  template <class Pull>
  void sweep_back(const Lanes* adjoint, Lanes* input_adjoint, const Pull& pull) {
    Lanes* first = selection_ && input_adjoint != nullptr ? selection_->adjoints() : input_adjoint;
    for (std::size_t index = stages_.size(); index-- > 0;) {
      Stage& stage = stages_[index];
      Lanes* next = index > 0 ? stages_[index - 1].adjoints.data() : first;
      if (stage.nodes) adjoint = stage.nodes->backward(adjoint);
      pull(stage, adjoint, next);
      stage.symbols.backward(adjoint, next, symbol_entries_.data());
      adjoint = next;
    }
    if (first != input_adjoint) selection_->scatter(input_adjoint);
  }

  KanPrograms programs_;
  std::optional<InputSelection> selection_;
  std::vector<Stage> stages_;
  std::vector<std::int64_t> removed_;
  std::vector<double> masked_;
  std::vector<Lanes> symbol_entries_;
  int entry_count_;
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
