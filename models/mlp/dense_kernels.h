// The products of an affine layer y = W x + b over one block of points. Jets are indexed [component][feature]; W acts
// on every component, and b on the value alone.
#pragma once

#include <ansatz/core/block.h>
#include <ansatz/core/jets/fused_program.h>
#include <ansatz/models/jets/fused_jets.h>
#include <ansatz/models/mlp/layout.h>

#include <cstdint>
#include <vector>

namespace ansatz::detail {

/// The rows of a product that are computed together. Callers that work panel by panel keep a panel in cache.
inline constexpr int kPanel = 5;

struct Matrix {
  const double* data;
  int rows;
  int columns;
  std::int64_t row_stride;
  std::int64_t column_stride = 1;

  [[nodiscard]] Matrix transposed() const {
    return {.data = data, .rows = columns, .columns = rows, .row_stride = column_stride, .column_stride = row_stride};
  }
  /// Up to kPanel rows, from this one on.
  [[nodiscard]] Matrix panel(int row) const {
    Matrix part = *this;
    part.data += row * row_stride;
    part.rows = rows - row < kPanel ? rows - row : kPanel;
    return part;
  }
};

/// y = W x + b. The biases may be null.
void affine(const Matrix& weights, const double* biases, const Lanes* x, BlockJets y, int components);

/// Writes each point's derivatives by the layer's weights and biases.
void write_jacobian_rows(const DenseLayer& layer, const Lanes* x, const Lanes* y_adjoint, int components,
                         const JacobianRows& rows);

/// The gradient by a layer's weights and biases, summed over blocks.
///
/// A small layer keeps a vector of partial sums for each weight, and adds across lanes only when asked for the result.
/// For a large one those would overflow the cache, so it transposes x, which puts inputs in the lanes and leaves one
/// sum a weight.
class DenseGradient {
 public:
  DenseGradient(const DenseLayer& layer, int components);

  void clear();
  void add_block(const Lanes* x, const Lanes* y_adjoint);
  /// Adds to the layer's part of the network's gradient.
  void add_to(double* gradient) const;

 private:
  [[nodiscard]] bool is_large() const;
  void add_block_transposed(const Lanes* x, const Lanes* y_adjoint);

  DenseLayer layer_;
  int components_;
  std::vector<Lanes> weight_sums_;
  std::vector<Lanes> bias_sums_;
  std::vector<Lanes> transposed_;
};

}  // namespace ansatz::detail
