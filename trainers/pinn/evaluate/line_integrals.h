// Nonlocal terms among several coordinates. Each point has its own line of nodes, so there are values but no training.
#pragma once

#include <ansatz/trainers/pinn/evaluate/program.h>

#include <functional>

namespace ansatz::detail {

using ProgramValues = std::function<Columns(const Program& program, const Columns& columns)>;

Columns evaluate_along_lines(const NonlocalProgram& program, Columns columns, const ProgramValues& values_of);

}  // namespace ansatz::detail
