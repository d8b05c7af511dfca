#include <ansatz/core/random.h>

#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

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

std::vector<std::size_t> RandomStream::permutation(std::size_t count) {
  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), std::size_t{0});
  for (std::size_t left = count; left > 1; --left) std::swap(order[left - 1], order[bits() % left]);
  return order;
}

}  // namespace ansatz::detail
