// Refuses a run that cannot fit, before anything large is allocated.
#pragma once

#include <ansatz/trainers/loop/network_spec.h>
#include <ansatz/trainers/loop/stage.h>

#include <string_view>
#include <vector>

namespace ansatz::detail {

/// The program with LibTorch loaded, in bytes.
inline constexpr double kProgramMemory = 150e6;

/// Throws InputError at `place` if this process cannot have so many bytes.
void require_memory(double bytes, const Config& place, std::string_view what, std::string_view advice);

/// The most that any stage needs beside `base`, on the grid that it runs on. `list` is where they were read from.
/// Throws InputError if that is too much, or if a stage's grids do not suit the networks. If the networks are
/// splines whose Jacobian is factored sparsely, `sparse_rows` is its height.
double stage_memory(const Config& list, const std::vector<Stage>& stages, std::vector<NetworkSpec> networks,
                    double base, std::int64_t sparse_rows = 0);

}  // namespace ansatz::detail
