#pragma once

#include <ansatz/models/export/portable.h>
#include <ansatz/trainers/fit/model.h>

namespace ansatz::detail {

/// Fills an empty model. Its inputs and outputs are the columns of `predict`, with categories as positions.
void make_portable(const FitModel& fit, PortableModel& model);

/// Gives an empty model its inputs, and returns the targets in their own units, or the logits of the classes.
std::vector<Expr> portable_outputs(const Encoding& encoding, const Network& network, PortableModel& model);

}  // namespace ansatz::detail
