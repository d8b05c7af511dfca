// The relation that best tells real rows from rows whose columns are shuffled independently. With f = F v for features
// F, which are splines of single columns and products of two centred columns, it minimises
//
//   (variance of f on real rows + smoothing * roughness) / variance of f on shuffled rows.
//
// Features of different columns are uncorrelated on shuffled rows. Each column's are made orthonormal, so the
// denominator is v'v, and v is the lowest eigenvector of their covariance plus the roughness, which is diagonal.
#pragma once

#include <ansatz/trainers/symbolic/relations/relation.h>

#include <memory>
#include <optional>
#include <vector>

namespace ansatz::detail {

class Contrast {
 public:
  /// Both have their rows in random order, and values in [-1, 1].
  Contrast(const Columns& training, const Columns& held_out, int grid);
  Contrast(const Contrast&) = delete;
  Contrast& operator=(const Contrast&) = delete;
  ~Contrast();

  /// Whether any relation among these increasing columns has a lower error on the training rows. Quick.
  [[nodiscard]] bool admits(const std::vector<int>& columns, double error) const;
  /// The work that `admits` takes for so many columns, in floating-point operations.
  [[nodiscard]] double cost(int columns) const;

  /// The simplest relation that no other beats clearly on the held-out rows. Nothing if none passes their test.
  [[nodiscard]] std::optional<Relation> best(const std::vector<int>& columns) const;

  /// The variance of each g_i in the best relation without products, of splines or of straight lines.
  [[nodiscard]] std::vector<double> shares(const std::vector<int>& columns, bool straight) const;

 private:
  class Features;
  std::unique_ptr<const Features> features_;
};

}  // namespace ansatz::detail
