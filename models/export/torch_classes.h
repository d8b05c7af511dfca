// Our modules as Python classes, in PyTorch's own operators. Each has the tensors of its C++ twin, by the same names.
#pragma once

#include <cstdint>
#include <set>
#include <string>

namespace ansatz::detail {

/// In the order of their definitions.
enum class TorchPart : std::uint8_t {
  kTensors,
  kColumns,
  kBessel,
  kPosition,
  kMirror,
  kKanLayer,
  kKan,
  kMlp,
  kSpline,
  kFno,
  kKano,
};

/// The imports, the function `_load`, and these parts.
std::string torch_definitions(const std::set<TorchPart>& parts);

}  // namespace ansatz::detail
