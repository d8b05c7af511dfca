#pragma once

#include <ansatz/tools/tasks/common/task.h>

#include <memory>

namespace ansatz::detail {

/// The search for a formula; null if this `fit` experiment asks for none.
std::unique_ptr<Task> make_formula_task(const Config& document);

}  // namespace ansatz::detail
