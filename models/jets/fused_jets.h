#pragma once

#include <ansatz/core/block.h>

#include <cstdint>

namespace ansatz::detail {

/// Where the Jacobian rows of one block go: the derivative by parameter p, at lane l, is at data[p * stride + l].
/// `data` and `stride` keep every parameter's lanes aligned to 64 bytes.
struct JacobianRows {
  double* data;
  std::int64_t stride;
  /// Add to what is there, as a network's second call in one equation must. Otherwise every entry is overwritten.
  bool accumulate;
};

/// The entries of a block's Jacobian rows that are not known to be zero: entry e of lane l is the derivative
/// `values[e][l]` by the parameter `columns[e][l]`. Within a lane, columns increase.
struct SparseRows {
  std::array<std::int32_t, kBlock>* columns;
  Lanes* values;
};

/// One call of a network, on one thread of the fused back end: jets through a block of points, in float64, with no
/// allocation after construction. Jets are arrays of Lanes indexed [component][feature]. Parameters are the module's,
/// flattened row-major and joined in the order of `parameters()`.
class FusedJets {
 public:
  virtual ~FusedJets() = default;

  /// Sets the parameters, which must outlive the calls below, and clears the gradient.
  virtual void bind(const double* parameters) = 0;

  /// `input` must stay unchanged until the last adjoint call for this block.
  virtual void forward(const Lanes* input, Lanes* output) = 0;

  /// The adjoint of the last forward call; either form may be called many times. This one adds to the gradient.
  /// `input_adjoint` is overwritten, and may be null.
  virtual void backward(const Lanes* output_adjoint, Lanes* input_adjoint) = 0;
  /// As `backward`, but keeps each point's share of the gradient apart.
  virtual void backward_rows(const Lanes* output_adjoint, Lanes* input_adjoint, const JacobianRows& rows) = 0;

  /// How many entries `backward_sparse_rows` writes; 0 if the rows are dense, and it must not be called.
  [[nodiscard]] virtual int sparse_entries() const { return 0; }
  virtual void backward_sparse_rows(const Lanes* /*output_adjoint*/, const SparseRows& /*rows*/) {}

  /// Adds the gradient gathered since `bind`.
  virtual void add_gradient_to(double* gradient) const = 0;
};

}  // namespace ansatz::detail
