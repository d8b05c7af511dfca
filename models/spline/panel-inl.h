// One input's weights, or sums for their gradients, at a slab of outputs. Highway includes this once for each target.
#if defined(ANSATZ_SPLINE_PANEL_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ANSATZ_SPLINE_PANEL_INL_H
#undef ANSATZ_SPLINE_PANEL_INL_H
#else
#define ANSATZ_SPLINE_PANEL_INL_H
#endif

#include <ansatz/models/spline/basis-inl.h>

HWY_BEFORE_NAMESPACE();
namespace ansatz::detail::HWY_NAMESPACE::spline {

/// The length of a slab's rows in scratch memory: whole vectors.
template <class T>
int width_of(std::int64_t outputs) {
  return static_cast<int>(round_up(std::min<std::int64_t>(outputs, kSlab<T>), kLanes<T>));
}

/// Calls body(tag, index) to cover [0, count) with whole vectors, and then with single lanes.
template <class T, class Body>
HWY_INLINE void for_lanes(std::int64_t count, const Body& body) {
  std::int64_t index = 0;
  for (; index + kLanes<T> <= count; index += kLanes<T>) body(Tag<T>(), index);
  for (; index < count; ++index) body(hn::CappedTag<T, 1>(), index);
}

template <class T>
int vectors_in(IndexRange slab) {
  return static_cast<int>(round_up(slab.size(), kLanes<T>) / kLanes<T>);
}

template <class T>
void copy_rows(const T* from, std::int64_t from_stride, T* to, std::int64_t to_stride, std::int64_t rows,
               std::int64_t columns) {
  for (std::int64_t row = 0; row < rows; ++row, from += from_stride, to += to_stride) {
    for_lanes<T>(columns,
                 [&](auto tag, std::int64_t o) HWY_ATTR { hn::StoreU(hn::LoadU(tag, from + o), tag, to + o); });
  }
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
    const std::int64_t width = width_;
    const auto pad = [&](T* row, std::int64_t used) HWY_ATTR {
      for (std::int64_t o = used - used % kLanes<T>; o < width; o += kLanes<T>) store(all<T>(0), row + o);
    };
    pad(data(), count);
    std::copy_n(problem_.base_weight + edge, count, data());
    const T* weights = problem_.spline_weight + edge;
    for (std::int64_t spline = splines.begin; spline < splines.end; ++spline) {
      T* row = data() + (1 + spline) * width;
      const std::int64_t m = spline - margin_;
      const bool exists = m >= 0 && m < splines_;
      pad(row, exists ? count : 0);
      if (!exists) continue;
      const T* coefficients = problem_.coefficients + offset(input, m, slab);
      for_lanes<T>(count, [&](auto tag, std::int64_t o) HWY_ATTR {
        hn::StoreU(hn::LoadU(tag, coefficients + o) * hn::LoadU(tag, weights + o), tag, row + o);
      });
    }
  }

  /// Turns sums of basis function times upstream into the weights' gradients, which it sets or adds to.
  void unpack(std::int64_t input, IndexRange slab, const SplineGradients<T>& gradients, bool add) const {
    const std::int64_t edge = input * problem_.outputs + slab.begin;
    const std::int64_t count = slab.size();
    const auto put_products = [&](const T* left, const T* right, T* to, bool onto) HWY_ATTR {
      for_lanes<T>(count, [&](auto tag, std::int64_t o) HWY_ATTR {
        const auto start = onto ? hn::LoadU(tag, to + o) : hn::Zero(tag);
        hn::StoreU(hn::MulAdd(hn::LoadU(tag, left + o), hn::LoadU(tag, right + o), start), tag, to + o);
      });
    };
    if (gradients.base_weight != nullptr) {
      T* to = gradients.base_weight + edge;
      const T* sums = data();
      for_lanes<T>(count, [&](auto tag, std::int64_t o) HWY_ATTR {
        hn::StoreU(hn::LoadU(tag, sums + o) + (add ? hn::LoadU(tag, to + o) : hn::Zero(tag)), tag, to + o);
      });
    }
    for (std::int64_t m = 0; m < splines_; ++m) {
      const T* sums = data() + (1 + margin_ + m) * width_;
      const std::int64_t at = offset(input, m, slab);
      if (gradients.coefficients != nullptr) {
        put_products(sums, problem_.spline_weight + edge, gradients.coefficients + at, add);
      }
      if (gradients.spline_weight != nullptr) {
        put_products(sums, problem_.coefficients + at, gradients.spline_weight + edge, add || m > 0);
      }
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
