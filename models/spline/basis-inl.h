// The base function and the live B-splines of one input at a tile of samples. Highway includes this once for each
// target.
#if defined(ANSATZ_SPLINE_BASIS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ANSATZ_SPLINE_BASIS_INL_H
#undef ANSATZ_SPLINE_BASIS_INL_H
#else
#define ANSATZ_SPLINE_BASIS_INL_H
#endif

#include <ansatz/models/spline/vectors-inl.h>

#include <array>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace ansatz::detail::HWY_NAMESPACE::spline {

/// Row 0 of `values` is the base function, and row 1 + m the B-spline `first` + m. `slopes` are one order higher.
template <class T>
struct LiveBasis {
  static constexpr int kSamples = 1024 / sizeof(T);
  // The extra line spreads the rows over the cache's sets.
  using Rows = std::array<std::array<T, kSamples + kCacheLine<T>>, kMaxSplineDegree + 2>;

  alignas(64) std::array<Index<T>, kSamples> first;
  alignas(64) Rows values;
  alignas(64) Rows slopes;
};

/// Whole vectors of `x` and `scale` are read. The scale may be null, and multiplies values and slopes.
template <class T>
struct Samples {
  const T* x;
  const T* scale;
  int count;
  bool with_slopes;
};

/// The functions of one input at a time. Interval j reaches from knot degree + j to the next.
template <class T>
class Basis {
 public:
  explicit Basis(const SplineProblem<T>& problem);

  void select(std::int64_t input);
  void evaluate(const Samples<T>& samples, LiveBasis<T>& live) const;

 private:
  void evaluate_base(Samples<T> samples, LiveBasis<T>& live) const;
  void search(Samples<T> samples, Index<T>* intervals) const;
  template <int kMostDegree, bool kPlain, SplineExtension kPlainExtension = SplineExtension::kPolynomial>
  void evaluate_splines(Samples<T> samples, LiveBasis<T>& live) const;

  const SplineProblem<T>& problem_;
  int intervals_;
  int section_;  ///< The intervals are cut into a section of this length for each lane.
  std::int64_t stride_;
  /// The tables, and room on both sides for entries that are read but not used.
  Scratch<T> storage_;
  /// Row 0 has the knots, with the end ones repeated, and row `level` has 1 / (knot[j + level] - knot[j]).
  T* tables_;
  std::array<T, kLanes<T>> section_starts_{};
  /// With the sigmoid s and t = 1 - s, its derivatives n = order - 1, order and order + 1 are the sums over j of
  /// terms[j] s^j t^(n + 1 - j).
  std::array<std::vector<T>, 3> sigmoid_terms_;
};

}  // namespace ansatz::detail::HWY_NAMESPACE::spline
HWY_AFTER_NAMESPACE();

#endif
