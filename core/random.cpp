#include <ansatz/core/random.h>

#include <cmath>
#include <numbers>
#include <vector>

namespace ansatz::detail {
namespace {

std::mt19937_64 seeded_engine(std::uint64_t seed, std::string_view purpose, std::uint64_t index) {
  std::vector<std::uint64_t> words{seed, seed >> 32U, index, index >> 32U};
  for (const char c : purpose) words.push_back(static_cast<unsigned char>(c));
  std::seed_seq sequence(words.begin(), words.end());
  return std::mt19937_64(sequence);
}

}  // namespace

RandomStream::RandomStream(std::uint64_t seed, std::string_view purpose, std::uint64_t index)
    : engine_(seeded_engine(seed, purpose, index)) {}

double RandomStream::uniform() { return (static_cast<double>(bits() >> 12U) + 0.5) * 0x1p-52; }

double RandomStream::normal() {
  const double radius = std::sqrt(-2 * std::log(uniform()));
  return radius * std::cos(2 * std::numbers::pi * uniform());
}

}  // namespace ansatz::detail
