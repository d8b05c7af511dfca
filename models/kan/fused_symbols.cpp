#include <ansatz/models/kan/fused_symbols.h>

#include <ansatz/models/symbolic/symbol_function.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

void add_multiple(Lanes& sum, double factor, const Lanes& term) {
  for (int l = 0; l < kBlock; ++l) sum[l] += factor * term[l];
}

void add_product(Lanes& sum, const Lanes& left, const Lanes& right) {
  for (int l = 0; l < kBlock; ++l) sum[l] += left[l] * right[l];
}

void run_on(const JetProgram& program, std::vector<Lanes>& target, std::vector<Lanes>& left,
            std::vector<Lanes>& right) {
  run_program(program, std::array<BlockJets, 3>{{{target.data(), 1}, {left.data(), 1}, {right.data(), 1}}}, 1);
}

}  // namespace

FusedSymbols::FusedSymbols(const KanLayout& layout, const KanPrograms& programs)
    : layout_(layout),
      programs_(&programs),
      steps_(layout.symbols.size(), Jet(programs.components)),
      values_(steps_),
      slope_(programs.components),
      upstream_(slope_),
      scratch_(slope_) {
  for (const KanSymbol& symbol : layout.symbols) tapes_.push_back(function_tape(symbol.function, programs.order + 1));
  for (const Tape& tape : tapes_) runners_.emplace_back(tape);
}

void FusedSymbols::compose(std::size_t edge, int order, Jet& result) {
  std::ranges::fill(result, Lanes{});
  result[0] = runners_[edge].output(order + programs_->order);
  for (int r = programs_->order; r > 0; --r) {
    run_on(programs_->product, scratch_, result, steps_[edge]);
    std::ranges::fill(result, Lanes{});
    for (int k = 1; k < programs_->components; ++k) add_multiple(result[k], 1.0 / r, scratch_[k]);
    result[0] = runners_[edge].output(order + r - 1);
  }
}

void FusedSymbols::forward(const double* parameters, const Lanes* x, Lanes* y) {
  affine_ = parameters + layout_.symbol_offset;
  x_ = x;
  const int inputs = layout_.options.inputs;
  for (std::size_t e = 0; e < runners_.size(); ++e) {
    const KanEdgeIndex edge = layout_.symbols[e].edge;
    const double* affine = affine_ + kSymbolParameters * e;
    Lanes& u = runners_[e].inputs()[0];
    u.fill(affine[1]);
    add_multiple(u, affine[0], x[edge.input]);
    runners_[e].run();
    std::ranges::fill(steps_[e], Lanes{});
    for (int k = 1; k < programs_->components; ++k) add_multiple(steps_[e][k], affine[0], x[k * inputs + edge.input]);
    compose(e, 0, values_[e]);
    for (int k = 0; k < programs_->components; ++k)
      add_multiple(y[k * layout_.options.outputs + edge.output], affine[2], values_[e][k]);
  }
}

void FusedSymbols::backward(const Lanes* y_adjoint, Lanes* x_adjoint, Lanes* entries) {
  const int inputs = layout_.options.inputs;
  for (std::size_t e = 0; e < runners_.size(); ++e) {
    const KanEdgeIndex edge = layout_.symbols[e].edge;
    const double* affine = affine_ + kSymbolParameters * e;
    Lanes* by = entries + layout_.symbol_offset + kSymbolParameters * e;
    std::fill_n(by, kSymbolParameters, Lanes{});
    std::ranges::fill(upstream_, Lanes{});
    for (int k = 0; k < programs_->components; ++k) {
      const Lanes& adjoint = y_adjoint[k * layout_.options.outputs + edge.output];
      add_product(by[2], adjoint, values_[e][k]);
      add_multiple(upstream_[k], affine[2], adjoint);
    }
    compose(e, 1, slope_);
    run_on(programs_->product_adjoint, scratch_, upstream_, slope_);
    by[1] = scratch_[0];
    for (int k = 0; k < programs_->components; ++k) {
      add_product(by[0], scratch_[k], x_[k * inputs + edge.input]);
      if (x_adjoint != nullptr) add_multiple(x_adjoint[k * inputs + edge.input], affine[0], scratch_[k]);
    }
  }
}

}  // namespace ansatz::detail
