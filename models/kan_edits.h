// Reads and edits a KAN. Samples are [..., inputs], of any floating type and on any device. An edit leaves its argument
// alone and returns a new network, which needs a new optimiser. It has the same type and device, and what was frozen
// still is.
#pragma once

#include <ansatz/models/kan.h>
#include <ansatz/models/kan_edit_options.h>

#include <string>
#include <vector>

namespace ansatz {

/// How much of the outputs' variation passes through each part (KAN 2.0, Liu et al., 2024).
struct KanAttribution {
  /// [in, out] for each layer.
  std::vector<at::Tensor> edges;
  /// For each column, from the inputs in use to the outputs.
  std::vector<at::Tensor> nodes;
  /// For each input of the network, used or not.
  at::Tensor inputs;
};

[[nodiscard]] KanAttribution attribute(const Kan& kan, const at::Tensor& samples);

/// With A the mean of |edge| over x, and p its share of a layer's total, the sum over the layers of
///   l1 sum(A) - entropy sum(p log p) + smoothness sum over the splines of mean |c_{m+1} - c_m|.
/// Autograd can differentiate it.
[[nodiscard]] at::Tensor sparsity_penalty(const Kan& kan, const at::Tensor& x, const SparsityWeights& weights = {});

/// The smaller network without what scores low. The means of removed edges go into biases, and it takes the same
/// inputs.
[[nodiscard]] Kan prune(const Kan& kan, const at::Tensor& samples, const PruneOptions& options = {});

/// The fits to an edge that have no singularity in the range of the samples; the most promising first.
[[nodiscard]] std::vector<EdgeFit> suggest_symbols(const Kan& kan, KanEdgeIndex edge, const at::Tensor& samples,
                                                   const std::vector<EdgeFunction>& library = edge_functions());
/// Puts a fit in the place of an edge. If the samples come close to the end of the function's domain, it is continued
/// beyond, as log(abs(x)) for log(x), so that training cannot step out.
[[nodiscard]] Kan fix_edge(const Kan& kan, KanEdgeIndex edge, const EdgeFit& fit, const at::Tensor& samples);
/// Makes an edge a spline again. If its layer had no splines, it gets this grid.
[[nodiscard]] Kan release_edge(const Kan& kan, KanEdgeIndex edge, const at::Tensor& samples, int grid = 10);

/// A network of symbolic edges with an output for each formula, as float64 on the CPU.
[[nodiscard]] Kan kan_from_formula(const std::vector<std::string>& outputs, const std::vector<std::string>& inputs);
/// The outputs, with every digit and unsimplified. The spline on the edge [l, i, o] appears as `spline_l_i_o(...)`.
[[nodiscard]] std::vector<std::string> formulas(const Kan& kan, const std::vector<std::string>& inputs);

/// Adds nodes to a hidden column, of which the first is 1. The function stays as it is.
[[nodiscard]] Kan widen(const Kan& kan, int column, const KanNodes& added, const at::Tensor& samples,
                        const GrowthOptions& options = {});
/// Appends a layer of splines that start as the identity.
[[nodiscard]] Kan deepen(const Kan& kan, const at::Tensor& samples, const GrowthOptions& options = {});

}  // namespace ansatz
