#include <ansatz/trainers/loop/edit/sparsity_penalty.h>

#include <ansatz/core/statistics.h>
#include <ansatz/models/kan/edit/attribution.h>
#include <ansatz/models/kan/layout.h>
#include <ansatz/models/spline/pieces.h>
#include <ansatz/solvers/linalg/decompositions.h>

#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

// Below this attribution the penalty is quadratic, which keeps its weights finite.
constexpr double kLeastScore = 1e-4;
// The entropy would reward the strongest edges for growing.
constexpr double kLeastSlope = 0.05;
// Of its trace, added to a form so that it can be factorised.
constexpr double kRidge = 1e-8;
// Keeps the ratio of a score to a deviation finite on a dead edge.
constexpr double kTinySquare = 1e-24;

// Of one input's B-splines and, last, its base, over the samples.
Eigen::MatrixXd covariance(const PlainLayer& layer, const KanEdgeOptions& style, int input,
                           const std::vector<double>& x) {
  const int splines = layer.grid() + layer.degree;
  const SplinePieces pieces(layer.knots[input], layer.degree, style.extension);
  Eigen::MatrixXd values = Eigen::MatrixXd::Zero(splines + 1, std::ssize(x));
  for (Eigen::Index i = 0; i < values.cols(); ++i) {
    std::array<double, kMaxSplineDegree + 1> basis{};
    const int first = pieces.evaluate(x[i], 0, basis.data());
    std::copy_n(basis.begin(), layer.degree + 1, &values(first, i));
    values(splines, i) = base_value(style.base, x[i]);
  }
  values.colwise() -= values.rowwise().mean().eval();
  return values * values.transpose() / static_cast<double>(x.size());
}

Eigen::MatrixXd roughness(int splines, int grid) {
  Eigen::MatrixXd form = Eigen::MatrixXd::Zero(splines + 1, splines + 1);
  const Eigen::Vector3d difference(1, -2, 1);
  for (int m = 0; m + 2 < splines; ++m) form.block<3, 3>(m, m) += difference * difference.transpose();
  return form * std::pow(grid / 5.0, 3);
}

// The derivative of a layer's sum and entropy by each score.
Columns slopes(Columns scores, double entropy_weight) {
  double total = kLeastScore;
  for (const auto& row : scores) total = std::accumulate(row.begin(), row.end(), total);
  const auto surprise = [&](double score) { return -std::log((score + kLeastScore) / total); };
  double entropy = 0;
  for (const auto& row : scores) {
    for (const double score : row) entropy += score / total * surprise(score);
  }
  for (auto& row : scores) {
    for (double& score : row) score = std::max(kLeastSlope, 1 + entropy_weight * (surprise(score) - entropy) / total);
  }
  return scores;
}

void add_edge(const KanLayout& layout, KanEdgeIndex edge, const Eigen::MatrixXd& form, SparsityPenalty& penalty) {
  const Eigen::Index size = layout.splines() + (layout.has_base() ? 1 : 0);
  Eigen::MatrixXd shifted = form.topLeftCorner(size, size);
  // Constants have neither variance nor roughness.
  shifted.diagonal().array() += kRidge * shifted.trace() + std::numeric_limits<double>::min();
  const Eigen::MatrixXd factor = Cholesky<double>(shifted).upper();
  if (!factor.allFinite()) return;
  for (int row = 0; row < penalty.size; ++row) {
    const std::int64_t base = layout.base_offset() + std::int64_t{edge.input} * layout.options.outputs + edge.output;
    penalty.parameters.push_back(row < layout.splines() ? layout.coefficient(edge, row) : row < size ? base : 0);
    for (int column = 0; column < penalty.size; ++column)
      penalty.factors.push_back(row < size && column < size ? factor(row, column) : 0);
  }
}

}  // namespace

SparsityPenalty majorize_sparsity(const PlainKan& kan, const Columns& samples, const SparsifyEdit& options) {
  const std::vector<KanLayout> layouts = kan_layouts(kan.options());
  const KanTrace trace = kan.trace(samples);
  const PlainAttribution scores = attribute(kan, samples);
  SparsityPenalty penalty{.size = std::ranges::max(layouts, {}, &KanLayout::splines).splines() + 1};
  for (int l = 0; l < std::ssize(layouts); ++l) {
    const PlainLayer& layer = kan.layers[l];
    const Columns slope = slopes(scores.edges[l], options.entropy);
    const Eigen::MatrixXd rough = roughness(layouts[l].splines(), layer.grid());
    for (int input = 0; input < layer.inputs(); ++input) {
      const std::vector<double>& x = trace.nodes[l][input];
      const Eigen::MatrixXd spread = covariance(layer, kan.style, input, x);
      for (int output = 0; output < layer.outputs(); ++output) {
        const KanEdgeIndex edge{l, input, output};
        if (!kan.edge(edge).has_spline()) continue;
        // A is a multiple of the edge's deviation; this is the square of that multiple.
        const double score = scores.edge(edge);
        const double units =
            (score * score + kTinySquare) / (std::pow(deviation_of(kan.edge_values(edge, x)), 2) + kTinySquare);
        const double weight = slope[input][output] / (2 * (score + kLeastScore));
        add_edge(layouts[l], edge, options.strength * units * (weight * spread + options.smoothness * rough), penalty);
      }
    }
  }
  return penalty;
}

}  // namespace ansatz::detail
