// From rows of numbers to a short formula, unattended. docs/formula-search.md describes the method.
#pragma once

#include <ansatz/models/kan/edit/snapping.h>
#include <ansatz/trainers/symbolic/formula/budget.h>
#include <ansatz/trainers/symbolic/formula/hall_of_fame.h>

#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

/// RMS errors on the same held-out rows.
struct ErrorComparison {
  double formula = 0;
  double network = 0;
};

struct FoundFormula {
  JudgedFormula chosen;
  /// By increasing size.
  std::vector<JudgedFormula> front;
  /// What the tests for structure found, in words.
  std::vector<std::string> structure;
  /// If a network was needed.
  std::optional<ErrorComparison> comparison;
  bool exact = false;
  /// The residuals of neighbouring rows are unrelated.
  bool leaves_noise = false;
};

/// There must be a training row and a held-out row. `library` holds the functions to which KANs' edges are snapped.
FoundFormula search_formula(const Samples& samples, const std::vector<EdgeFunction>& library, std::uint64_t seed,
                            Budget& budget);

}  // namespace ansatz::detail
