// What the options of all modules have in common.
#pragma once

#include <cstdint>
#include <optional>

namespace c10 {
enum class ScalarType : std::int8_t;
}  // namespace c10

namespace ansatz {

/// The default of every `seed`: the first weights then follow torch::manual_seed. With any other seed they depend on
/// the options alone. The value is arbitrary, so that no one's seed is this by chance.
inline constexpr std::uint64_t kNoSeed = 0x6c0f'53a7'91d4'be28;

/// Such as torch::kFloat32. Without one, a module starts as float64. It always starts on the CPU.
using OptionalDtype = std::optional<c10::ScalarType>;

}  // namespace ansatz
