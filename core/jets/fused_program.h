// Jet programs on the fused back end.
#pragma once

#include <ansatz/core/block.h>
#include <ansatz/core/jets/jet_program.h>

#include <cstdint>
#include <span>

namespace ansatz::detail {

/// The jets of adjacent features at a block of points.
struct BlockJets {
  Lanes* data;
  /// From one component to the next.
  std::int64_t stride;

  [[nodiscard]] Lanes* operator[](int component) const { return data + component * stride; }
  /// The same, less the features before this one.
  [[nodiscard]] BlockJets from(int feature) const { return {.data = data + feature, .stride = stride}; }
};

/// A row is stored only when it is complete, so an adjoint program's target may share memory with its left jet.
void run_program(const JetProgram& program, std::span<const BlockJets> jets, int features);

}  // namespace ansatz::detail
