#include <ansatz/models/kan/tensor_symbols.h>

#include <ansatz/models/jets/tensor_program.h>
#include <ansatz/models/jets/tensor_tape.h>
#include <ansatz/models/symbolic/symbol_function.h>

#include <ATen/ATen.h>

namespace ansatz::detail {

TensorSymbols::TensorSymbols(const KanLayout& layout, const KanPrograms& programs)
    : programs_(&programs), offset_(layout.symbol_offset) {
  for (const KanSymbol& symbol : layout.symbols)
    edges_.push_back({.index = symbol.edge, .tape = function_tape(symbol.function, programs.order + 1)});
}

at::Tensor TensorSymbols::compose(const Edge& edge, int order) const {
  at::Tensor result = at::zeros_like(edge.step);
  result[0].copy_(edge.derivatives[order + programs_->order]);
  for (int r = programs_->order; r > 0; --r) {
    result = run_binary_program(programs_->product, result, edge.step) / r;
    result[0].copy_(edge.derivatives[order + r - 1]);
  }
  return result;
}

void TensorSymbols::forward(const at::Tensor& parameters, const at::Tensor& x, const at::Tensor& y) {
  x_ = x;
  std::int64_t offset = offset_;
  for (Edge& edge : edges_) {
    edge.affine = parameters.narrow(0, offset, kSymbolParameters);
    offset += kSymbolParameters;
    edge.step = edge.affine[0] * x.select(1, edge.index.input);
    edge.derivatives = TensorTape(edge.tape, x.options()).run({edge.step[0] + edge.affine[1]}, programs_->order + 2);
    edge.step[0].zero_();
    y.select(1, edge.index.output).addcmul_(compose(edge, 0), edge.affine[2]);
  }
}

void TensorSymbols::backward(const at::Tensor& y_adjoint, const at::Tensor& by_parameters,
                             const at::Tensor& x_adjoint) const {
  std::int64_t offset = offset_;
  for (const Edge& edge : edges_) {
    const at::Tensor upstream = y_adjoint.select(1, edge.index.output);
    const at::Tensor by_u = run_binary_program(programs_->product_adjoint, upstream * edge.affine[2], compose(edge, 1));
    const at::Tensor rows =
        at::stack({(by_u * x_.select(1, edge.index.input)).sum(0), by_u[0], (upstream * compose(edge, 0)).sum(0)});
    by_parameters.narrow(0, offset, kSymbolParameters).add_(by_parameters.dim() == 1 ? rows.sum(1) : rows);
    offset += kSymbolParameters;
    if (x_adjoint.defined()) x_adjoint.select(1, edge.index.input).addcmul_(by_u, edge.affine[0]);
  }
}

}  // namespace ansatz::detail
