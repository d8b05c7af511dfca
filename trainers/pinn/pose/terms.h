#pragma once

#include <ansatz/trainers/pinn/pose/ansatz.h>
#include <ansatz/trainers/problem/terms.h>

#include <vector>

namespace ansatz::detail {

/// The terms of a `pinn`: with balanced weights, relative to the far field, and with tables of observations.
std::vector<Term> read_terms(const Config& document, Ansatz& ansatz);

bool has_nonlocal_terms(const std::vector<Term>& terms);

/// Those among several coordinates, on which no network can be trained.
bool has_line_integrals(const std::vector<Term>& terms);

}  // namespace ansatz::detail
