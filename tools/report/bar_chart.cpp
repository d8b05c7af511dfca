#include <ansatz/tools/report/bar_chart.h>

#include <ansatz/tools/report/canvas.h>
#include <ansatz/tools/report/markup.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {

std::string to_svg(const BarChart& chart) {
  constexpr double kLongestName = 190;
  double names = 40;
  double largest = 0;
  for (const Bar& bar : chart.bars) {
    names = std::max(names, std::min(text_width(bar.name, kTickFontSize), kLongestName));
    largest = std::max(largest, bar.value);
  }
  const auto count = static_cast<double>(std::max<std::size_t>(chart.bars.size(), 1));
  const double pitch = std::clamp(kFrameHeight / count, 19.0, 40.0);
  const Frame frame{names + 24, kFrameTop, kFigureWidth - 24, kFrameTop + count * pitch};
  // The longest bar leaves room for its number.
  const Ruler ruler(Scale::kLinear, {0, largest > 0 ? 1.16 * largest : 1});
  const Ticks ticks = ruler.ticks(frame.width(), Direction::kHorizontal);

  Canvas canvas;
  canvas.grid(frame, ticks, {});
  double y = frame.top + pitch / 2;
  for (const Bar& bar : chart.bars) {
    const double end = frame.x(ruler.position(bar.value));
    canvas.stroke(fmt::format("M{:.1f} {:.1f}H{:.1f}", frame.left, y, end), "#0072b2", static_cast<int>(0.65 * pitch));
    canvas.text(frame.left - 8, y + 4.5, shorten(bar.name, kTickFontSize, kLongestName), "text-anchor='end'");
    canvas.text(end + 5, y + 4, fmt::format("{:.2g}", bar.value), "font-size='12' fill='#596273'");
    y += pitch;
  }
  canvas.outline(frame);
  canvas.bottom_axis(frame, ticks, chart.axis);
  return canvas.finish(frame, chart.title, frame.bottom + kBottomAxisHeight);
}

}  // namespace ansatz::detail
