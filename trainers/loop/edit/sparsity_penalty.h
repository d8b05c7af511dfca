// The thesis's sparsity penalty, with an edge's attribution A as the size of its activation:
//
//   strength * sum over layers of [ sum of A + entropy * H(A / sum of A) + smoothness * sum of A's roughness ],
//
// where H is Shannon's entropy, and the roughness is the squared second differences of an edge's coefficients, in the
// units of A. It is replaced by a sum of squares with the same slope at the present network. Minimising that, again and
// again, is iteratively reweighted least squares, so Levenberg-Marquardt applies.
#pragma once

#include <ansatz/trainers/loop/edit/edit.h>

#include <cstdint>
#include <vector>

namespace ansatz::detail {

/// The residuals `factor` x[`parameters`] of each spline edge.
struct SparsityPenalty {
  std::int64_t size = 0;
  /// [edge][size]
  std::vector<std::int64_t> parameters;
  /// [edge][size][size]
  std::vector<double> factors;
};

/// The KAN's spline weights must not be learned.
SparsityPenalty majorize_sparsity(const PlainKan& kan, const Columns& samples, const SparsifyEdit& options);

}  // namespace ansatz::detail
