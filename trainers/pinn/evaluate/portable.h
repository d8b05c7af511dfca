#pragma once

#include <ansatz/models/export/portable.h>
#include <ansatz/trainers/pinn/evaluate/model.h>

namespace ansatz::detail {

/// Fills an empty model with these formulas of the coordinates, or else with the fields.
void make_portable(const SavedPinn& pinn, std::vector<std::string> formulas, PortableModel& model);

}  // namespace ansatz::detail
