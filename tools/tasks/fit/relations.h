#pragma once

#include <ansatz/tools/tasks/common/task.h>

namespace ansatz::detail {

/// For a `fit` experiment that has the key `relations`.
std::unique_ptr<Task> make_relations_task(const Config& document);

}  // namespace ansatz::detail
