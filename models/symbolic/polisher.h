// Shortens a formula by descent on its description length,
//
//   rows * log(misfit) + kPrice * complexity,
//
// so a part stays only if it lowers chi-square by more than chance would, however small its coefficient is.
#pragma once

#include <ansatz/models/symbolic/fitter.h>

namespace ansatz::detail::algebra {

/// Rows beyond these add little but time.
inline constexpr std::size_t kMostRows = 2000;

struct Candidate {
  Tree tree;
  double misfit = kInfinity;
};

double description_length(double misfit, double complexity, std::size_t rows);

/// `polish` for a tree. `most_work` bounds the rewriting, and the work done is added to `work`.
Tree polished(Tree tree, Sample sample, const std::vector<std::string>& names, double most_work, double& work);

/// The size and the error of a text, on all rows.
FittedFormula measured(const std::string& text, const FormulaData& data);

}  // namespace ansatz::detail::algebra
