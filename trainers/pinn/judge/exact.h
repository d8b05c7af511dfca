// Errors against a known solution. For e = u - exact,
//
//   l2 = |e| / |exact|  with |f|^2 = integral of f^2,      h1 = the same with |f|^2 = integral of f^2 + |grad f|^2,
//
// and max is the largest |e|. If the exact solution is zero, l2 and h1 are absolute too. An infinite domain counts
// only in its core, since a solution need not be integrable.
#pragma once

#include <ansatz/trainers/pinn/train/experiment.h>

#include <span>
#include <string>
#include <vector>

namespace ansatz::detail {

struct ExactField {
  std::string name;
  Expr value;
  /// The field minus the exact value, expanded.
  Expr error;
};

struct FieldError {
  std::string name;
  double l2 = 0;
  double h1 = 0;
  double max = 0;
};

/// The document's `exact`, if it has one. Throws InputError.
std::vector<ExactField> read_exact(const Config& document, const PinnExperiment& experiment);

/// By a quadrature whose points were never trained on.
FieldError measure_error(const ExactField& exact, const PinnExperiment& experiment, std::span<const double> x);

}  // namespace ansatz::detail
