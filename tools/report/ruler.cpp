#include <ansatz/tools/report/ruler.h>

#include <ansatz/tools/report/markup.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

using Real = long double;
// The logarithm of a power of ten may round to just below its decade.
constexpr Real kLogRounding = 1e-12L;
// Ends that differ by this little, relatively, differ by rounding alone.
constexpr Real kNoExtent = 1e-14L;
// A value that rounding has put this far beyond an axis, as a share of its length, is still on it.
constexpr double kOverhang = 1e-6;
// Labels of a range this narrow, relatively, would repeat their leading digits, so they count from an origin.
constexpr Real kNarrowRange = 1e-4L;
// The pixels that a decade needs for its minor ticks to stand apart, and for its own tick.
constexpr double kRoomForMinorTicks = 40;
constexpr double kRoomForDecadeTick = 5;

Real power_of_ten(int exponent) { return std::pow(10.0L, exponent); }

/// The exponent of the leading digit, forgiving a power of ten that was rounded down.
int decade_of(Real value) { return static_cast<int>(std::floor(std::log10(std::abs(value)) + kLogRounding)); }

std::string with_minus_sign(std::string number) { return number.front() == '-' ? "−" + number.substr(1) : number; }

/// Numbers of this decade are easier to read without an exponent.
bool is_plain(int decade) { return decade >= -3 && decade <= 4; }

Tick plain_label(double position, Real value, int last_decade) {
  return {position, with_minus_sign(fmt::format("{:.{}f}", static_cast<double>(value), std::max(0, -last_decade))), ""};
}

Tick scientific_label(double position, Real value) {
  if (value == 0) return {position, "0", ""};
  const int decade = decade_of(value);
  const std::string digits = fmt::format("{:.7g}×", static_cast<double>(std::abs(value) / power_of_ten(decade)));
  return {position, fmt::format("{}{}10", value < 0 ? "−" : "", digits == "1×" ? "" : digits),
          with_minus_sign(std::to_string(decade))};
}

/// The number in [low, high] with the fewest digits.
Real roundest(Real low, Real high) {
  for (int decade = decade_of(high) + 1;; --decade) {
    const Real candidate = std::ceil(low / power_of_ten(decade)) * power_of_ten(decade);
    if (candidate <= high) return candidate;
  }
}

bool has_room(const Ticks& ticks, double length, Direction direction) {
  const auto too_close = [&](const Tick& a, const Tick& b) {
    const double needed =
        direction == Direction::kVertical ? 2.5 * kTickFontSize : (a.width() + b.width()) / 2 + 2 * kTickFontSize;
    return (b.position - a.position) * length < needed;
  };
  return std::ranges::adjacent_find(ticks.labelled, too_close) == ticks.labelled.end();
}

}  // namespace

double Tick::width() const { return text_width(text, kTickFontSize) + text_width(exponent, kExponentFontSize); }

double Ticks::widest() const {
  double width = 0;
  for (const Tick& tick : labelled) width = std::max(width, tick.width());
  return width;
}

bool can_show(Scale scale, double value) { return std::isfinite(value) && (scale != Scale::kLog || value > 0); }

void Extent::include(double value) {
  low = std::min(low, value);
  high = std::max(high, value);
}

Ruler::Ruler(Scale scale, Extent extent, double margin) : scale_(scale) {
  if (extent.empty()) return;
  low_ = forward(extent.low);
  high_ = forward(extent.high);
  Real pad = margin * (high_ - low_);
  // Differences of a few roundings are not worth an axis.
  if (Real{extent.high} - extent.low <= kNoExtent * std::abs(extent.high)) {
    pad = scale == Scale::kLog || high_ == 0 ? 1 : std::abs(high_) / 10;
  }
  low_ -= pad;
  high_ += pad;
}

Real Ruler::forward(Real value) const {
  if (scale_ == Scale::kLinear) return value;
  return scale_ == Scale::kLog ? std::log10(value) : std::asinh(value);
}

Real Ruler::inverse(Real coordinate) const {
  if (scale_ == Scale::kLinear) return coordinate;
  return scale_ == Scale::kLog ? std::pow(10.0L, coordinate) : std::sinh(coordinate);
}

double Ruler::place(Real value) const { return static_cast<double>((forward(value) - low_) / (high_ - low_)); }

bool Ruler::covers(Real value) const { return std::abs(place(value) - 0.5) <= 0.5 + kOverhang; }

/// The multiples of digit * 10^exponent.
Ticks Ruler::even_ticks(int digit, int exponent) const {
  const Real low = inverse(low_);
  const Real high = inverse(high_);
  const Real step = digit * power_of_ten(exponent);
  Ticks ticks;
  // Labels that share their first four digits count from a round number instead.
  const Real origin = high - low < kNarrowRange * std::abs(high) ? roundest(low, high) : 0;
  if (origin != 0) ticks.offset = fmt::format(" {} {:.15g}", origin > 0 ? "−" : "+", std::abs(origin));

  const bool plain = is_plain(decade_of(std::max(std::abs(low - origin), std::abs(high - origin))));
  for (auto k = std::llround((low - origin) / step); k <= std::llround((high - origin) / step); ++k) {
    const Real value = k * step;
    if (!covers(origin + value)) continue;
    const double position = place(origin + value);
    ticks.labelled.push_back(plain ? plain_label(position, value, exponent) : scientific_label(position, value));
  }
  return ticks;
}

/// Every stride-th power of ten, with both signs and zero on a symlog axis.
Ticks Ruler::decade_ticks(int stride, double length) const {
  const bool is_log = scale_ == Scale::kLog;
  const int first = is_log ? static_cast<int>(std::floor(low_)) : 0;
  const int last = decade_of(std::max(std::abs(inverse(low_)), std::abs(inverse(high_))));
  const Real decade_length = length / (high_ - low_) * (is_log ? 1 : std::numbers::ln10);
  const bool has_zero = !is_log && covers(0);

  Ticks ticks;
  if (has_zero) ticks.labelled.push_back(scientific_label(place(0), 0));
  for (int decade = first; decade <= last; ++decade) {
    for (int digit = 1; digit <= (decade_length >= kRoomForMinorTicks ? 9 : 1); ++digit) {
      for (const Real value : {digit * power_of_ten(decade), -digit * power_of_ten(decade)}) {
        if ((is_log && value < 0) || !covers(value)) continue;
        // Under asinh, 1 lies too near 0 for a label.
        if (digit == 1 && decade % stride == 0 && !(has_zero && decade == 0)) {
          ticks.labelled.push_back(scientific_label(place(value), value));
        } else if (decade_length >= kRoomForDecadeTick) {
          ticks.minor.push_back(place(value));
        }
      }
    }
  }
  std::ranges::sort(ticks.labelled, {}, &Tick::position);
  return ticks;
}

/// For a logarithmic axis of a decade or two.
Ticks Ruler::one_two_five_ticks() const {
  const int first = static_cast<int>(std::floor(low_));
  const int last = static_cast<int>(std::ceil(high_));
  const bool plain = is_plain(first) && is_plain(last);
  Ticks ticks;
  for (int decade = first; decade <= last; ++decade) {
    for (int digit = 1; digit <= 9; ++digit) {
      const Real value = digit * power_of_ten(decade);
      if (!covers(value)) continue;
      if (10 % digit != 0) {
        ticks.minor.push_back(place(value));
      } else {
        ticks.labelled.push_back(plain ? plain_label(place(value), value, decade)
                                       : scientific_label(place(value), value));
      }
    }
  }
  return ticks;
}

Ticks Ruler::ticks(double length, Direction direction) const {
  const auto serves = [&](const Ticks& ticks, std::size_t least) {
    return ticks.labelled.size() >= least && has_room(ticks, length, direction);
  };
  if (scale_ == Scale::kLog && high_ - low_ < 2) {
    if (Ticks ticks = one_two_five_ticks(); serves(ticks, 3)) return ticks;
  }
  if (scale_ != Scale::kLinear) {
    for (const int stride : {1, 2, 3, 4, 5, 10, 20, 50, 100, 200}) {
      if (Ticks ticks = decade_ticks(stride, length); serves(ticks, 2)) return ticks;
    }
  }
  const Real finest = (inverse(high_) - inverse(low_)) / 9;
  Ticks crowded;
  for (int exponent = decade_of(finest);; ++exponent) {
    for (const int digit : {1, 2, 5}) {
      if (digit * power_of_ten(exponent) < finest) continue;
      Ticks ticks = even_ticks(digit, exponent);
      if (serves(ticks, 2)) return ticks;
      if (ticks.labelled.size() < 2) {
        // No step is both wide enough and short enough: keep the outer labels of the last one tried.
        if (crowded.labelled.size() > 2) crowded.labelled = {crowded.labelled.front(), crowded.labelled.back()};
        return serves(crowded, 2) ? crowded : ticks;
      }
      crowded = std::move(ticks);
    }
  }
}

}  // namespace ansatz::detail
