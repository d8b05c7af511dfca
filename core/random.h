#pragma once

#include <cstddef>
#include <cstdint>
#include <random>
#include <string_view>
#include <vector>

namespace ansatz::detail {

/// Random numbers named by a seed, a purpose and an index. Streams with different names are independent, so a run
/// can be resumed from counters alone, and one part's draws never shift another's. The distributions are written out
/// because the standard library's differ between vendors.
class RandomStream {
 public:
  explicit RandomStream(std::uint64_t seed, std::string_view purpose = {}, std::uint64_t index = 0);

  std::uint64_t bits() { return engine_(); }
  /// In (0, 1), ends excluded.
  double uniform();
  double uniform(double low, double high) { return low + (high - low) * uniform(); }
  double normal();
  /// One of 0, ..., count - 1.
  int below(int count) { return static_cast<int>(bits() % static_cast<std::uint64_t>(count)); }
  /// 0, ..., count - 1 in random order.
  std::vector<std::size_t> permutation(std::size_t count);

 private:
  std::mt19937_64 engine_;
};

}  // namespace ansatz::detail
