// Least squares whose rows each touch few parameters, as those of a spline do.
#pragma once

#include <ansatz/core/columns.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

namespace at {
class Tensor;
}  // namespace at

namespace ansatz::detail {

struct SparseJacobian {
  struct Entry {
    std::int32_t column;
    double value;
  };

  std::int64_t columns = 0;
  /// Entries of one column add up.
  std::vector<std::vector<Entry>> rows;
  std::vector<double> residuals;
  /// [axis][row]. Rows that are far apart here share few columns.
  Columns places;
};

/// Beside LeastSquares, for an objective in float64 on the CPU.
class SparseLeastSquares {
 public:
  virtual ~SparseLeastSquares() = default;

  /// Nothing if the rows are dense after all.
  virtual std::optional<SparseJacobian> sparse_jacobian(const at::Tensor& x) = 0;
};

/// Nothing unless the objective is one of those.
template <class Whole>
std::optional<SparseJacobian> sparse_jacobian_of(Whole& objective, const at::Tensor& x) {
  auto* sparse = dynamic_cast<SparseLeastSquares*>(&objective);
  return sparse != nullptr ? sparse->sparse_jacobian(x) : std::nullopt;
}

class Dissection;

/// A sparse Jacobian, in groups of nearby rows that a nested dissection eliminates.
class DissectedJacobian {
 public:
  using Inverse = std::function<std::vector<double>(std::span<const double>)>;

  explicit DissectedJacobian(SparseJacobian jacobian);

  /// J'r, and the diagonal of J'J.
  [[nodiscard]] const std::vector<double>& gradient() const { return gradient_; }
  [[nodiscard]] const std::vector<double>& diagonal() const { return diagonal_; }

  /// Of J'J + damping I, from that matrix or `by_rows`. Empty if rounding has made it indefinite.
  [[nodiscard]] Inverse factor(double damping, bool by_rows) const;

 private:
  void bisect(std::span<std::int32_t> rows, int depth);
  [[nodiscard]] std::vector<int> columns_of(std::span<const std::int32_t> rows) const;

  SparseJacobian jacobian_;
  std::vector<double> gradient_;
  std::vector<double> diagonal_;
  // By leaf.
  std::vector<std::vector<std::int32_t>> rows_;
  std::vector<std::vector<int>> columns_;
  std::shared_ptr<const Dissection> plan_;
};

}  // namespace ansatz::detail
