// What a `pinn` experiment gets when it does not say. docs/pinn.md lists these choices.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace ansatz::detail {

/// In parameters. A step of Levenberg-Marquardt costs rows times their square.
constexpr std::int64_t kMostForPinnGaussNewton = 4000;

/// The widths of an MLP's hidden layers.
std::vector<int> default_hidden(int dimensions, int networks);

/// The size of a problem, as far as the defaults depend on it.
struct ProblemSize {
  int dimensions;
  std::int64_t parameters;
  /// Residuals at each point of the domain.
  int residuals;
  bool energy;
  /// Whether the Jacobian is, because every network is a spline.
  bool sparse = false;
};

std::int64_t default_points(const ProblemSize& size);

/// A JSON list.
std::string default_stages(const ProblemSize& size);

}  // namespace ansatz::detail
