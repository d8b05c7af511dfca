// The problem that the multiscale solver and its peer are both timed on.
#pragma once

#include <cmath>
#include <vector>

namespace ansatz::bench {

inline constexpr int kMediumCells = 1024;
inline constexpr int kBatchOfSources = 100;

inline std::vector<double> rough_medium(int cells) {
  std::vector<double> coefficient;
  for (int j = 0; j < cells; ++j) {
    for (int i = 0; i < cells; ++i) {
      const double x = (i + 0.5) / cells;
      const double y = (j + 0.5) / cells;
      coefficient.push_back(
          0.5 + std::abs(std::sin(97 * x + 2 * std::sin(41 * y)) + std::cos(83 * y + 2 * std::sin(53 * x))));
    }
  }
  return coefficient;
}

/// 16 x 16 cells, within one element.
inline void change_locally(std::vector<double>& coefficient) {
  for (int k = 0; k < 256; ++k) coefficient[(392 + k / 16) * kMediumCells + 584 + k % 16] *= 1.01;
}

}  // namespace ansatz::bench
