// One input's weights, or sums for their gradients, at a slab of outputs. Highway includes this once for each target.
#if defined(ANSATZ_SPLINE_PANEL_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ANSATZ_SPLINE_PANEL_INL_H
#undef ANSATZ_SPLINE_PANEL_INL_H
#else
#define ANSATZ_SPLINE_PANEL_INL_H
#endif

#include <ansatz/models/spline/vectors-inl.h>

HWY_BEFORE_NAMESPACE();
namespace ansatz::detail::HWY_NAMESPACE::spline {

/// The length of a slab's rows in scratch memory: whole vectors.
template <class T>
int width_of(std::int64_t outputs) {
  return static_cast<int>(round_up(std::min<std::int64_t>(outputs, kSlab<T>), kLanes<T>));
}

template <class T>
int vectors_in(IndexRange slab) {
  return static_cast<int>(round_up(slab.size(), kLanes<T>) / kLanes<T>);
}

/// Row 0 belongs to the base function, and row 1 + m to B-spline m of the grid with its margins. The rows of the
/// margins and the lanes past the last output hold zeros.
template <class T>
class Panel {
 public:
  explicit Panel(const SplineProblem<T>& problem)
      : problem_(problem),
        splines_(problem.grid + problem.degree),
        margin_(margin_of(problem)),
        width_(width_of<T>(problem.outputs)),
        values_((1 + splines_ + 2 * margin_) * width_) {}

  [[nodiscard]] T* data() const { return values_.data(); }
  [[nodiscard]] IndexRange rows() const { return {0, splines_ + 2 * margin_}; }

  void clear() { std::fill_n(data(), (1 + rows().end) * width_, T{0}); }

  /// Takes the base weights, and the coefficients of these B-splines times the spline weights.
  void pack(std::int64_t input, IndexRange slab, IndexRange splines) {
    const std::int64_t edge = input * problem_.outputs + slab.begin;
    const std::int64_t count = slab.size();
    const T* weights = problem_.spline_weight + edge;
    for (std::int64_t o = 0; o < count; o += kLanes<T>)
      store(load(problem_.base_weight + edge + o, count - o), data() + o);
    for (std::int64_t spline = splines.begin; spline < splines.end; ++spline) {
      T* row = data() + (1 + spline) * width_;
      const std::int64_t m = spline - margin_;
      if (m < 0 || m >= splines_) {
        std::fill_n(row, width_, T{0});
        continue;
      }
      const T* coefficients = problem_.coefficients + offset(input, m, slab);
      for (std::int64_t o = 0; o < count; o += kLanes<T>) {
        store(load(coefficients + o, count - o) * load(weights + o, count - o), row + o);
      }
    }
  }

  /// Turns sums of basis function times upstream into the weights' gradients, which it sets or adds to.
  void unpack(std::int64_t input, IndexRange slab, const SplineGradients<T>& gradients, bool add) const {
    const std::int64_t edge = input * problem_.outputs + slab.begin;
    const std::int64_t count = slab.size();
    const auto put = [&](Vector<T> value, T* to, std::int64_t o)
                         HWY_ATTR { store(add ? value + load(to + o, count - o) : value, to + o, count - o); };
    std::array<Vector<T>, kSlab<T> / kLanes<T>> totals;
    totals.fill(all<T>(0));
    const T* weights = problem_.spline_weight + edge;
    const T* coefficients = problem_.coefficients;
    T* by_coefficients = gradients.coefficients;
    for (std::int64_t m = 0; m < splines_; ++m) {
      const T* sums = data() + (1 + margin_ + m) * width_;
      const std::int64_t at = offset(input, m, slab);
      for (std::int64_t o = 0, v = 0; o < count; o += kLanes<T>, ++v) {
        const Vector<T> sum = load(sums + o);
        totals[v] = hn::MulAdd(sum, load(coefficients + at + o, count - o), totals[v]);
        if (by_coefficients != nullptr) put(sum * load(weights + o, count - o), by_coefficients + at, o);
      }
    }
    for (std::int64_t o = 0, v = 0; o < count; o += kLanes<T>, ++v) {
      if (gradients.base_weight != nullptr) put(load(data() + o), gradients.base_weight + edge, o);
      if (gradients.spline_weight != nullptr) put(totals[v], gradients.spline_weight + edge, o);
    }
  }

 private:
  [[nodiscard]] std::int64_t offset(std::int64_t input, std::int64_t m, IndexRange slab) const {
    return (input * splines_ + m) * problem_.outputs + slab.begin;
  }

  const SplineProblem<T>& problem_;
  std::int64_t splines_;
  std::int64_t margin_;
  std::int64_t width_;
  Scratch<T> values_;
};

}  // namespace ansatz::detail::HWY_NAMESPACE::spline
HWY_AFTER_NAMESPACE();

#endif
