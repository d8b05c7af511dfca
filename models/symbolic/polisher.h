// The steps of `polish`, on trees: a descent on the description length, and then the rounding of constants.
#pragma once

#include <ansatz/models/symbolic/fitter.h>

namespace ansatz::detail::algebra {

/// Rows beyond these add little but time.
inline constexpr std::size_t kMostRows = 2000;

struct Candidate {
  Tree tree;
  double misfit = kInfinity;
};

/// In canonical form, and fitted closely enough to be compared with another.
Candidate refitted(Tree tree, Fitter& fitter);

/// `polish` for a tree. `most_work` bounds the rewriting, and the work done is added to `work`.
Tree polished(Tree tree, Sample sample, const std::vector<std::string>& names, double most_work, double& work);

/// A fitted formula with simple numbers and short decimals wherever the misfit allows. `work_before` counts against
/// `most_work`, beside the fitter's own.
Tree with_round_numbers(Candidate fitted, Fitter& fitter, const std::vector<std::string>& names, double most_work,
                        double work_before);

/// The size and the error of a text, on all rows.
FittedFormula measured(const std::string& text, const FormulaData& data);

}  // namespace ansatz::detail::algebra
