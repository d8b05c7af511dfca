#pragma once

#include <ansatz/tools/tasks/common/task.h>

namespace ansatz::detail {

/// Reads the document as the task that it names, and fills in its defaults; `name` is that of its title. Throws
/// InputError.
std::unique_ptr<Task> prepare(const Config& document, const std::string& name);

}  // namespace ansatz::detail
