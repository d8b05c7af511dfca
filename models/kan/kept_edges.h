#pragma once

#include <ansatz/models/kan/layout.h>

#include <ATen/ops/ones.h>

namespace ansatz::detail {

/// [in, out], in float64 on the CPU: 1 where an edge has its spline and base, and 0 where it is removed.
inline at::Tensor kept_edges(const KanLayout& layout) {
  at::Tensor kept = at::ones({layout.options.inputs, layout.options.outputs}, at::kDouble);
  for (const KanEdgeIndex edge : layout.removed) kept.accessor<double, 2>()[edge.input][edge.output] = 0;
  return kept;
}

}  // namespace ansatz::detail
