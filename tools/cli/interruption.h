#pragma once

namespace ansatz::detail {

/// From now on, Ctrl-C or a job scheduler's request to end only sets `is_interrupted`. A second Ctrl-C ends the program
/// at once. Further calls do nothing.
void catch_interruptions();

bool is_interrupted();

}  // namespace ansatz::detail
