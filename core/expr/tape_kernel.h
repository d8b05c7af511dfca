#pragma once

#include <ansatz/core/expr/tape.h>

#include <string>

namespace ansatz::detail {

/// Runs instructions with the widest vectors that the processor has. Returns the first call, or `end`.
const Tape::Instruction* run_until_call(const Tape::Instruction* next, const Tape::Instruction* end, Lanes* registers);

/// The name of the instruction set that the kernels use on this processor.
std::string vector_instructions();

}  // namespace ansatz::detail
