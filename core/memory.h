#pragma once

namespace ansatz::detail {

/// The memory that this process may use, in bytes: the machine's, or its container's share if that is less.
double usable_memory();

/// Stops the allocator from returning freed blocks to the system, which would clear them again for the next tensor.
/// It holds for the whole process, so only programs call it.
void keep_freed_memory();

}  // namespace ansatz::detail
