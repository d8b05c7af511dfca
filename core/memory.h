#pragma once

namespace ansatz::detail {

/// The memory that this process may use, in bytes: the machine's, or its container's share if that is less.
double usable_memory();

}  // namespace ansatz::detail
