#pragma once

#include <ansatz/models/operator_options.h>

#include <string>
#include <vector>

namespace ansatz::detail {

/// The powers of each wavenumber, and of the scale, that a scale-informed layer sees.
inline constexpr int kScalePowers = 10;

/// A parameter starts as `mean` plus normal noise of this deviation.
struct TensorLayout {
  std::string name;
  std::vector<std::int64_t> shape;
  double deviation = 0;
  double mean = 0;
};

std::vector<TensorLayout> fno_layout(const FnoOptions& options);

/// The wavenumbers that have weights, in the weights' order.
std::vector<std::int64_t> wavenumbers(const FnoOptions& options, std::size_t axis);

}  // namespace ansatz::detail
