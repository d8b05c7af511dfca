// The rows of one problem in a formula search, and what all its parts compute from them.
#pragma once

#include <ansatz/core/statistics.h>
#include <ansatz/models/symbolic/polish.h>

#include <span>
#include <string>
#include <vector>

namespace ansatz::detail {

/// Constants and weights are fitted to the first `training` rows; the others are held out.
struct Samples {
  FormulaData all;
  std::size_t training = 0;

  [[nodiscard]] std::size_t rows() const { return all.y.size(); }
  [[nodiscard]] std::size_t variables() const { return all.names.size(); }
  [[nodiscard]] FormulaData training_rows() const;
  /// With at most so many rows of each kind.
  [[nodiscard]] Samples thinned(std::size_t most_training, std::size_t most_held_out) const;

  [[nodiscard]] std::vector<double> values(const std::string& formula) const;
  /// Predicted minus true.
  [[nodiscard]] std::vector<double> residuals(std::vector<double> predicted) const;
  [[nodiscard]] double held_out_rms(std::span<const double> values) const;
};

/// 1 or -1 if all values have that sign, and otherwise 0.
double common_sign(std::span<const double> values);

/// A formula of `names`, with each replaced by its definition, which is a formula of `outer_names`.
std::string in_terms_of(const std::string& formula, const std::vector<std::string>& names,
                        const std::vector<std::string>& definitions, const std::vector<std::string>& outer_names);

}  // namespace ansatz::detail
