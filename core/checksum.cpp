#include <ansatz/core/checksum.h>

#include <array>

namespace ansatz::detail {
namespace {

constexpr std::uint32_t kReversedPolynomial = 0xEDB88320;
constexpr std::size_t kStride = 16;

// Entry [k][b] is the remainder of the byte b followed by k zero bytes, so a stride's look-ups are independent.
constexpr auto kRemainders = [] {
  std::array<std::array<std::uint32_t, 256>, kStride> table{};
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t remainder = byte;
    for (auto& row : table) {
      for (int bit = 0; bit < 8; ++bit) remainder = (remainder >> 1U) ^ ((remainder & 1U) * kReversedPolynomial);
      row[byte] = remainder;
    }
  }
  return table;
}();

}  // namespace

std::uint32_t crc32(std::string_view bytes, std::uint32_t previous) {
  std::uint32_t crc = ~previous;
  for (; bytes.size() >= kStride; bytes.remove_prefix(kStride)) {
    std::uint32_t next = 0;
#pragma GCC unroll 16
    for (std::size_t i = 0; i < kStride; ++i) {
      const std::uint32_t carried = i < sizeof crc ? crc >> (8 * i) : 0;
      next ^= kRemainders[kStride - 1 - i][(carried ^ static_cast<unsigned char>(bytes[i])) & 0xFFU];
    }
    crc = next;
  }
  for (const char byte : bytes) crc = (crc >> 8U) ^ kRemainders[0][(crc ^ static_cast<unsigned char>(byte)) & 0xFFU];
  return ~crc;
}

}  // namespace ansatz::detail
