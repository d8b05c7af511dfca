// From values to places on an axis, and the ticks that describe it. The arithmetic is in long double, so that neither
// the width of [-1e308, 1e308] nor a tenth of a subnormal range is out of reach.
#pragma once

#include <ansatz/tools/report/plot.h>

#include <limits>
#include <string>
#include <vector>

namespace ansatz::detail {

inline constexpr double kTickFontSize = 13;
inline constexpr double kExponentFontSize = 10;

struct Tick {
  double position = 0;  ///< 0 at the low end of the axis, 1 at the high end.
  std::string text;
  std::string exponent;  ///< Raised after the text.

  [[nodiscard]] double width() const;
};

struct Ticks {
  std::vector<Tick> labelled;
  std::vector<double> minor;  ///< Positions.
  std::string offset;         ///< Ends the axis's label, as " − 0.5", where the ticks count from a number other than 0.

  [[nodiscard]] double widest() const;
};

bool can_show(Scale scale, double value);

/// The least and greatest of some values.
struct Extent {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();

  void include(double value);
  [[nodiscard]] bool empty() const { return low > high; }
};

enum class Direction { kHorizontal, kVertical };

class Ruler {
 public:
  /// Covers the extent and a margin, given as a share of it, at each end. An extent without width is given one.
  Ruler(Scale scale, Extent extent, double margin = 0);

  [[nodiscard]] double position(double value) const { return place(value); }

  /// As many round values as an axis of this many pixels can label with room between them.
  [[nodiscard]] Ticks ticks(double length, Direction direction) const;

 private:
  using Real = long double;

  [[nodiscard]] Real forward(Real value) const;
  [[nodiscard]] Real inverse(Real coordinate) const;
  [[nodiscard]] double place(Real value) const;
  [[nodiscard]] bool covers(Real value) const;

  [[nodiscard]] Ticks even_ticks(int digit, int exponent) const;
  [[nodiscard]] Ticks decade_ticks(int stride, double length) const;
  [[nodiscard]] Ticks one_two_five_ticks() const;

  Scale scale_;
  Real low_ = 0;  // The ends, after forward().
  Real high_ = 1;
};

}  // namespace ansatz::detail
