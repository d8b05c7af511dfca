// The symbolic edges c f(u), u = a x + b, of one layer, on the fused back end. The jet of f(u) is its Taylor series in
// the jet of u - u_0, summed by Horner's rule; that of f'(u), found likewise, carries the adjoint back to u.
#pragma once

#include <ansatz/core/expr/tape.h>
#include <ansatz/core/jets/fused_program.h>
#include <ansatz/models/kan/layout.h>
#include <ansatz/models/kan/programs.h>

#include <vector>

namespace ansatz::detail {

class FusedSymbols {
 public:
  /// The programs must outlive this.
  FusedSymbols(const KanLayout& layout, const KanPrograms& programs);
  FusedSymbols(const FusedSymbols&) = delete;
  FusedSymbols(FusedSymbols&&) = default;

  /// Adds to y. `parameters` are the whole network's.
  void forward(const double* parameters, const Lanes* x, Lanes* y);
  /// Adds to `x_adjoint`, which may be null, and writes each point's derivatives by its own parameters into `entries`,
  /// which is indexed like the network's parameters.
  void backward(const Lanes* y_adjoint, Lanes* x_adjoint, Lanes* entries);

 private:
  using Jet = std::vector<Lanes>;

  /// The jet of the derivative of this order of one edge's f.
  void compose(std::size_t edge, int order, Jet& result);

  KanLayout layout_;
  const KanPrograms* programs_;
  std::vector<Tape> tapes_;
  std::vector<TapeRunner> runners_;
  std::vector<Jet> steps_;  ///< u - u_0
  std::vector<Jet> values_;
  Jet slope_;
  Jet upstream_;
  Jet scratch_;
  const double* affine_ = nullptr;
  const Lanes* x_ = nullptr;
};

}  // namespace ansatz::detail
