// A relation among some columns x_i, which is a KAN with sum and product nodes:
//
//   f(x) = constant + sum_i g_i(x_i) + sum_ij w_ij (x_i - m_i) (x_j - m_j) = 0.
//
// f has deviation 1 on rows whose columns are shuffled independently.
#pragma once

#include <ansatz/models/kan/edit/plain_kan.h>

#include <optional>
#include <vector>

namespace ansatz::detail {

inline constexpr int kRelationDegree = 3;
/// Covariances cannot resolve errors much below the root of the rounding.
inline constexpr double kRelationResolution = 1e-6;

/// g_i, a cubic spline.
struct RelationTerm {
  int column = 0;
  std::vector<double> knots;
  std::vector<double> coefficients;
  /// m_i, where a straight g_i is zero.
  double mean = 0;
  /// Only a straight g_i has one.
  std::optional<double> slope;
  /// Of g_i.
  double deviation = 0;
  /// The column has too few values to give g_i a derivative.
  bool discrete = false;
};

struct RelationProduct {
  /// Positions among the terms.
  int first = 0;
  int second = 0;
  double weight = 0;
};

struct Relation {
  /// By increasing column.
  std::vector<RelationTerm> terms;
  std::vector<RelationProduct> products;
  double constant = 0;
  /// The RMS of f on held-out rows, over that on the same rows shuffled.
  double error = 0;

  [[nodiscard]] std::vector<int> columns() const;
  /// [term][row], for a column each of the whole table. A discrete term gives its deviation instead.
  [[nodiscard]] Columns gradient(const Columns& x) const;
};

/// An output for each relation, and an input for each of `columns`, which must hold all of theirs.
PlainKan network_of(const std::vector<Relation>& relations, const std::vector<int>& columns);

/// These columns, in this order.
Columns pick(const Columns& x, const std::vector<int>& columns);

}  // namespace ansatz::detail
