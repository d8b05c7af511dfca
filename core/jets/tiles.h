// Register tiles: loops of constant length over arrays of vectors, unrolled so that the arrays live in registers.
#pragma once

#include <type_traits>

#define ANSATZ_UNROLL _Pragma("GCC unroll 32")

namespace ansatz::detail {

/// Covers [first, end) with tiles of kSize, then of half that, and so on. Calls body(size, start) for each, where the
/// size is a std::integral_constant.
template <int kSize, class Body>
[[gnu::always_inline]] inline void for_tiles(int first, int end, const Body& body) {
  for (; first + kSize <= end; first += kSize) body(std::integral_constant<int, kSize>{}, first);
  if constexpr (kSize > 1) for_tiles<kSize / 2>(first, end, body);
}

}  // namespace ansatz::detail
