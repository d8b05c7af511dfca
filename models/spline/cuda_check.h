#pragma once

#include <ansatz/core/check.h>

#include <string>
#include <vector>

namespace ansatz::detail {

/// Compares each kernel of the spline operators on a device, such as "cuda:0" or "cpu", with the CPU's in float64:
/// through the dispatcher and autograd, on the current stream, over all degrees, extensions and bases. There is one
/// check for each precision. It switches LibTorch's deterministic mode while it runs.
std::vector<Check> check_spline_kernels(const std::string& device);

}  // namespace ansatz::detail
