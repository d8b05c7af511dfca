// The edges that leave one input, over one block of points. programs.h has the formulas.
#pragma once

#include <ansatz/core/jets/fused_program.h>
#include <ansatz/models/kan/programs.h>
#include <ansatz/models/spline/pieces.h>

#include <array>
#include <cstdint>
#include <vector>

namespace ansatz::detail {

using LaneIndices = std::array<std::int32_t, kBlock>;

/// One input's B-splines, laid out to be looked up at a block of points.
class BlockSplines {
 public:
  explicit BlockSplines(SplinePieces pieces);

  /// The doubles that describe a piece, which is also how many Lanes of scratch `evaluate` needs.
  static constexpr int record_size(int degree) { return 2 + (degree + 1) * (degree + 1); }

  /// Writes the index of each point's first live B-spline, and the derivatives [order][live] for `orders` orders.
  /// Those above the degree are left as they are.
  void evaluate(const Lanes& x, int orders, LaneIndices& first, Lanes* derivatives, Lanes* scratch) const;

 private:
  struct Place {
    double low;
    double high;
    std::int32_t first;
    /// Whether it has the typical table, as all intervals of an even grid do.
    bool typical;
  };

  [[nodiscard]] const double* typical_table() const { return pieces_.table(pieces_.count() / 2); }

  SplinePieces pieces_;
  std::vector<Place> places_;
  std::vector<double> records_;  ///< Each piece's origin, scale and table.
  double density_;               ///< Pieces per unit of x, were they even.
};

struct InputEdges {
  const KanPrograms* programs;
  int input;
  int outputs;
  int live;
  /// This input's parameters, with the output as the last index. The base weights are null if there is no base.
  const double* coefficients;
  const double* base_weight;
  const double* spline_weight;
  /// From BlockSplines, to order n + 1.
  const LaneIndices* first;
  const Lanes* splines;
  /// The base's derivatives of the orders 0 to n + 1, and the factors F_0 to F_n, at all inputs.
  const Lanes* const* base;
  const BlockJets* factors;
  /// For live * outputs + n + 1 Lanes.
  Lanes* scratch;
};

/// What the edges' adjoint overwrites. Each point's derivatives by parameters are kept apart.
struct EdgeAdjoints {
  Lanes* coefficients;   ///< [live][output]
  Lanes* base_weight;    ///< [output], or null.
  Lanes* spline_weight;  ///< [output], or null.
  /// Null, or the adjoints of F_1 to F_n and of x, at all inputs. Of the last, only the value's is written.
  const BlockJets* factors;
};

/// Adds the edges' jets to y.
void add_edges(const InputEdges& edges, Lanes* y);
void edges_adjoint(const InputEdges& edges, const Lanes* y_adjoint, const EdgeAdjoints& adjoints);

/// totals[i] += the sum over the lanes of terms[i].
void add_lane_sums(const Lanes* terms, std::int64_t count, double* totals);

}  // namespace ansatz::detail
