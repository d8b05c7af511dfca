#include <ansatz/core/jets/tiles.h>
#include <ansatz/models/kan/edge_kernels.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ansatz/models/kan/edge_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ansatz::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;
constexpr Tag kTag;
constexpr int kWidth = hn::MaxLanes(kTag);
constexpr int kVectors = kBlock / kWidth;

/// A block's Lanes, in registers.
using Wide = std::array<hn::Vec<Tag>, kVectors>;

HWY_INLINE Wide all(double value) {
  Wide result;
  ANSATZ_UNROLL
  for (auto& part : result) part = hn::Set(kTag, value);
  return result;
}

HWY_INLINE Wide load(const Lanes& lanes) {
  Wide result;
  ANSATZ_UNROLL
  for (int i = 0; i < kVectors; ++i) result[i] = hn::Load(kTag, &lanes[i * kWidth]);
  return result;
}

HWY_INLINE Wide load(double value) { return all(value); }

HWY_INLINE void store(const Wide& value, Lanes& lanes) {
  ANSATZ_UNROLL
  for (int i = 0; i < kVectors; ++i) hn::Store(value[i], kTag, &lanes[i * kWidth]);
}

HWY_INLINE Wide mul(Wide a, const Wide& b) {
  ANSATZ_UNROLL
  for (int i = 0; i < kVectors; ++i) a[i] = hn::Mul(a[i], b[i]);
  return a;
}

HWY_INLINE Wide mul_add(Wide a, const Wide& b, const Wide& c) {
  ANSATZ_UNROLL
  for (int i = 0; i < kVectors; ++i) a[i] = hn::MulAdd(a[i], b[i], c[i]);
  return a;
}

HWY_INLINE void add_product(const Wide& a, const Lanes& b, Lanes& sum) { store(mul_add(a, load(b), load(sum)), sum); }

/// The sum of left[i] * right[i * stride] over at least one term.
template <class Entry>
HWY_INLINE Wide dot(const Lanes* left, const Entry* right, std::int64_t stride, int count) {
  Wide sum = mul(load(*left), load(*right));
  for (int i = 1; i < count; ++i) sum = mul_add(load(left[i]), load(right[i * stride]), sum);
  return sum;
}

#if HWY_TARGET != HWY_SCALAR
/// Two adjacent entries from each of the rows 0, 2, 4, ...
template <class D>
HWY_INLINE hn::Vec<D> load_pairs(D tag, const double* const* rows, int column) {
  if constexpr (hn::MaxLanes(D()) == 2) {
    return hn::LoadU(tag, *rows + column);
  } else {
    const hn::Half<D> half;
    return hn::Combine(tag, load_pairs(half, rows + hn::MaxLanes(half), column), load_pairs(half, rows, column));
  }
}
#endif

/// columns[i][lane] = table[index[lane] * stride + i], for at least two i. Pairs that are loaded and interleaved take
/// half the loads of gather instructions, which some processors also run in microcode.
void gather(const double* table, const LaneIndices& index, std::int64_t stride, int count, Lanes* columns) {
  for (int lane = 0; lane < kBlock; lane += kWidth) {
    std::array<const double*, kWidth> rows;
    ANSATZ_UNROLL
    for (int i = 0; i < kWidth; ++i) rows[i] = table + index[lane + i] * stride;
#if HWY_TARGET == HWY_SCALAR
    for (int column = 0; column < count; ++column) columns[column][lane] = rows[0][column];
#else
    for (int next = 0; next < count; next += 2) {
      const int column = std::min(next, count - 2);
      const auto even = load_pairs(kTag, rows.data(), column);
      const auto odd = load_pairs(kTag, rows.data() + 1, column);
      hn::Store(hn::InterleaveLower(kTag, even, odd), kTag, &columns[column][lane]);
      hn::Store(hn::InterleaveUpper(kTag, even, odd), kTag, &columns[column + 1][lane]);
    }
#endif
  }
}

/// The integer part of (x - start) * density + 1, kept from 0 to `last`; 0 for a NaN.
void guess_kernel(const Lanes& x, double start, double density, int last, LaneIndices& guesses) {
  const hn::Rebind<std::int32_t, Tag> index_tag;
  for (int lane = 0; lane < kBlock; lane += kWidth) {
    const auto place =
        hn::MulAdd(hn::Load(kTag, &x[lane]) - hn::Set(kTag, start), hn::Set(kTag, density), hn::Set(kTag, 1));
    const auto within = hn::Min(hn::IfThenElseZero(hn::Gt(place, hn::Zero(kTag)), place), hn::Set(kTag, last));
    hn::StoreU(hn::DemoteTo(index_tag, within), index_tag, &guesses[lane]);
  }
}

/// The derivatives [order][live] of the polynomials in u = (x - origin) * scale. The table holds doubles if all points
/// share it, and otherwise Lanes.
template <class Entry>
HWY_INLINE void evaluate_table(const Entry* table, int live, const Wide& u, const Lanes& scale, int orders,
                               Lanes* derivatives) {
  // The derivatives of one order of the powers of u. Those of lower powers vanish, and are not read.
  std::array<Lanes, kMaxSplineDegree + 1> powers;
  Wide next = all(1);
  for (int power = 0; power < live; ++power, next = mul(next, u)) store(next, powers[power]);
  for (int order = 0; order < std::min(orders, live); ++order) {
    for (int power = live - 1; order > 0 && power >= order; --power) {
      store(mul(mul(all(power), load(scale)), load(powers[power - 1])), powers[power]);
    }
    for (int m = 0; m < live; ++m) {
      store(dot(&powers[order], table + order * live + m, live, live - order), *derivatives++);
    }
  }
}

void splines_kernel(const double* records, const LaneIndices& pieces, const double* shared_table, int degree,
                    const Lanes& x, int orders, Lanes* derivatives, Lanes* record) {
  const int size = BlockSplines::record_size(degree);
  gather(records, pieces, size, shared_table != nullptr ? 2 : size, record);
  const Wide u = mul(mul_add(all(-1), load(record[0]), load(x)), load(record[1]));
  if (shared_table != nullptr) {
    evaluate_table(shared_table, degree + 1, u, record[1], orders, derivatives);
  } else {
    evaluate_table(record + 2, degree + 1, u, record[1], orders, derivatives);
  }
}

/// Puts each point's live coefficients at the start of the scratch.
HWY_INLINE void gather_coefficients(const InputEdges& edges) {
  gather(edges.coefficients, *edges.first, edges.outputs, edges.live * edges.outputs, edges.scratch);
}

HWY_INLINE Wide edge_derivative(const InputEdges& edges, int output, int order) {
  const Wide spline = mul(all(edges.spline_weight[output]),
                          dot(edges.splines + order * edges.live, edges.scratch + output, edges.outputs, edges.live));
  if (edges.base_weight == nullptr) return spline;
  return mul_add(all(edges.base_weight[output]), load(edges.base[order][edges.input]), spline);
}

// The kernels copy their description, which a vector store might otherwise be taken to change.
void forward_kernel(const InputEdges edges, Lanes* y) {  // NOLINT(performance-unnecessary-value-param)
  const KanPrograms& jets = *edges.programs;
  const int orders = jets.order;
  const int components = jets.components;
  gather_coefficients(edges);
  for (int output = 0; output < edges.outputs; ++output, ++y) {
    store(mul_add(all(1), edge_derivative(edges, output, 0), load(*y)), *y);
    for (int order = 1; order <= orders; ++order) {
      const Wide derivative = edge_derivative(edges, output, order);
      const BlockJets factor = edges.factors[order].from(edges.input);
      for (int a = jets.first_of_order[order]; a < components; ++a) {
        add_product(derivative, *factor[a], y[a * edges.outputs]);
      }
    }
  }
}

/// The adjoints of one edge's derivatives of the orders 0 to n.
HWY_INLINE void derivative_adjoints(const InputEdges& edges, const Lanes* y_adjoint, Lanes* weights) {
  const KanPrograms& jets = *edges.programs;
  store(load(*y_adjoint), weights[0]);
  for (int order = 1; order <= jets.order; ++order) {
    const BlockJets factor = edges.factors[order].from(edges.input);
    Wide sum = all(0);
    for (int a = jets.first_of_order[order]; a < jets.components; ++a) {
      sum = mul_add(load(y_adjoint[a * edges.outputs]), load(*factor[a]), sum);
    }
    store(sum, weights[order]);
  }
}

HWY_INLINE void parameter_adjoints(const InputEdges& edges, int output, const Lanes* weights,
                                   const EdgeAdjoints& adjoints) {
  const int orders = edges.programs->order + 1;
  Wide by_spline_weight = all(0);
  for (int m = 0, entry = output; m < edges.live; ++m, entry += edges.outputs) {
    const Wide by_spline = dot(weights, edges.splines + m, edges.live, orders);
    store(mul(all(edges.spline_weight[output]), by_spline), adjoints.coefficients[entry]);
    if (adjoints.spline_weight != nullptr) {
      by_spline_weight = mul_add(by_spline, load(edges.scratch[entry]), by_spline_weight);
    }
  }
  if (adjoints.spline_weight != nullptr) store(by_spline_weight, adjoints.spline_weight[output]);
  if (adjoints.base_weight == nullptr) return;
  Wide by_base_weight = all(0);
  for (int order = 0; order < orders; ++order) {
    by_base_weight = mul_add(load(weights[order]), load(edges.base[order][edges.input]), by_base_weight);
  }
  store(by_base_weight, adjoints.base_weight[output]);
}

/// Adds one edge's share, or sets it if the edge is the first.
HWY_INLINE void factor_adjoints(const InputEdges& edges, int output, const Lanes* y_adjoint, const Lanes* weights,
                                const BlockJets* adjoints) {
  const KanPrograms& jets = *edges.programs;
  Lanes& by_value = adjoints[jets.order][0][edges.input];
  if (output == 0) store(all(0), by_value);
  for (int order = 1; order <= jets.order + 1; ++order) {
    const Wide derivative = edge_derivative(edges, output, order);
    add_product(derivative, weights[order - 1], by_value);
    if (order > jets.order) break;
    const BlockJets by_factor = adjoints[order - 1].from(edges.input);
    for (int a = jets.first_of_order[order]; a < jets.components; ++a) {
      if (output == 0) store(all(0), *by_factor[a]);
      add_product(derivative, y_adjoint[a * edges.outputs], *by_factor[a]);
    }
  }
}

// NOLINTNEXTLINE(performance-unnecessary-value-param)
void adjoint_kernel(const InputEdges edges, const Lanes* y_adjoint, const EdgeAdjoints adjoints) {
  // Gathering again is as quick as reading back, and a layer then keeps nothing for each edge.
  if (adjoints.spline_weight != nullptr || adjoints.factors != nullptr) gather_coefficients(edges);
  Lanes* weights = edges.scratch + edges.live * edges.outputs;
  for (int output = 0; output < edges.outputs; ++output, ++y_adjoint) {
    derivative_adjoints(edges, y_adjoint, weights);
    parameter_adjoints(edges, output, weights, adjoints);
    if (adjoints.factors != nullptr) factor_adjoints(edges, output, y_adjoint, weights, adjoints.factors);
  }
}

void lane_sums_kernel(const Lanes* terms, std::int64_t count, double* totals) {
  for (std::int64_t i = 0; i < count; ++i) {
    auto sum = hn::Zero(kTag);
    ANSATZ_UNROLL
    for (int lane = 0; lane < kBlock; lane += kWidth) sum = hn::Add(sum, hn::Load(kTag, &terms[i][lane]));
    totals[i] += hn::GetLane(hn::SumOfLanes(kTag, sum));
  }
}

}  // namespace
}  // namespace ansatz::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ansatz::detail {

HWY_EXPORT(guess_kernel);
HWY_EXPORT(splines_kernel);
HWY_EXPORT(forward_kernel);
HWY_EXPORT(adjoint_kernel);
HWY_EXPORT(lane_sums_kernel);

BlockSplines::BlockSplines(SplinePieces pieces) : pieces_(std::move(pieces)) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  // What the rounding of even knots leaves in a table. It moves a spline about as much as rounding x does.
  constexpr double kTableTolerance = 2e-13;
  const auto breaks = pieces_.breaks();
  const int last = pieces_.count() - 1;
  density_ = last > 1 ? (last - 1) / (breaks.back() - breaks.front()) : 1;
  for (int index = 0; index <= last; ++index) {
    const auto [first, origin, scale] = pieces_.piece(index);
    const std::span table(pieces_.table(index), record_size(pieces_.degree()) - 2);
    records_.insert(records_.end(), {origin, scale});
    records_.insert(records_.end(), table.begin(), table.end());
    places_.push_back({.low = index > 0 ? breaks[index - 1] : -kInfinity,
                       .high = index < last ? breaks[index] : kInfinity,
                       .first = first,
                       .typical = std::equal(
                           table.begin(), table.end(), typical_table(),
                           [](double a, double b) { return std::abs(a - b) <= kTableTolerance; })});
  }
}

void BlockSplines::evaluate(const Lanes& x, int orders, LaneIndices& first, Lanes* derivatives, Lanes* scratch) const {
  // On an even grid the guess is right but for rounding, and spares the search.
  LaneIndices pieces;
  HWY_DYNAMIC_DISPATCH(guess_kernel)(x, places_[0].high, density_, pieces_.count() - 1, pieces);
  const Place* places = places_.data();
  bool typical = true;
  for (int lane = 0; lane < kBlock; ++lane) {
    std::int32_t& piece = pieces[lane];
    if (x[lane] < places[piece].low || x[lane] >= places[piece].high) [[unlikely]] {
      piece = pieces_.find(x[lane]);
    }
    typical &= places[piece].typical;
    first[lane] = places[piece].first;
  }
  const auto kernel = HWY_DYNAMIC_DISPATCH(splines_kernel);
  kernel(records_.data(), pieces, typical ? typical_table() : nullptr, pieces_.degree(), x, orders, derivatives,
         scratch);
}

void add_edges(const InputEdges& edges, Lanes* y) { HWY_DYNAMIC_DISPATCH(forward_kernel)(edges, y); }

void edges_adjoint(const InputEdges& edges, const Lanes* y_adjoint, const EdgeAdjoints& adjoints) {
  HWY_DYNAMIC_DISPATCH(adjoint_kernel)(edges, y_adjoint, adjoints);
}

void add_lane_sums(const Lanes* terms, std::int64_t count, double* totals) {
  HWY_DYNAMIC_DISPATCH(lane_sums_kernel)(terms, count, totals);
}

}  // namespace ansatz::detail
#endif
