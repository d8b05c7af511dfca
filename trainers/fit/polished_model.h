#pragma once

#include <ansatz/trainers/fit/trial.h>

namespace ansatz::detail {

/// If the model is a KAN of symbolic edges alone, for numeric targets: the same as short formulas with rounded
/// constants. A formula that does worse on the validation rows is left as the network has it.
FitModel with_polished_formulas(const FitModel& model, const Dataset& train, const Dataset* validation,
                                const Split& split);

}  // namespace ansatz::detail
