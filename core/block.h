// The unit of work of the fused back end: a block of points, one point a vector lane.
#pragma once

#include <array>
#include <cstdint>

namespace ansatz::detail {

/// Small enough that a layer's jets stay in the first-level cache, large enough to hide the interpreter's dispatch.
inline constexpr int kBlock = 32;

/// One quantity at each point of a block.
struct alignas(64) Lanes : std::array<double, kBlock> {};

constexpr std::int64_t blocks_for(std::int64_t points) { return (points + kBlock - 1) / kBlock; }

}  // namespace ansatz::detail
