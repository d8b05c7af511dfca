#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/tools/report/canvas.h>
#include <ansatz/tools/report/plot.h>
#include <ansatz/tools/report/png.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

namespace ansatz::detail {
namespace {

using ColorMap = std::span<const std::uint32_t>;
// With fewer cells along a side, each is large enough to see, and is drawn with sharp edges.
constexpr std::size_t kFewestSmoothCells = 64;
// The weaker sign must reach this share of the stronger, or it would not show in a map of two hues.
constexpr double kVisibleShare = 0.01;

/// Even samples of viridis (van der Walt and Smith) and of Brewer's red-blue scheme.
constexpr std::array<std::uint32_t, 10> kSequential{0x440154, 0x482878, 0x3e4989, 0x31688e, 0x26828e,
                                                    0x1f9e89, 0x35b779, 0x6ece58, 0xb5de2b, 0xfde725};
constexpr std::array<std::uint32_t, 9> kDiverging{0x2166ac, 0x4393c3, 0x92c5de, 0xd1e5f0, 0xf7f7f7,
                                                  0xfddbc7, 0xf4a582, 0xd6604d, 0xb2182b};
constexpr Rgb kMissing{170, 170, 170};

Rgb color_at(ColorMap colors, double position) {
  const double place = std::clamp(position, 0.0, 1.0) * static_cast<double>(colors.size() - 1);
  const std::size_t below = std::min(static_cast<std::size_t>(place), colors.size() - 2);
  const auto channel = [&](unsigned shift) {
    const double mixed = std::lerp(colors[below] >> shift & 255U, colors[below + 1] >> shift & 255U, place - below);
    return static_cast<std::uint8_t>(std::lround(mixed));
  };
  return {channel(16), channel(8), channel(0)};
}

std::vector<Rgb> paint_cells(const HeatMap& map, const Ruler& ruler, ColorMap colors) {
  std::vector<Rgb> pixels;
  pixels.reserve(map.values.size());
  for (std::size_t row = map.rows; row-- > 0;) {
    for (const double value : std::span(map.values).subspan(row * map.columns, map.columns)) {
      if (can_show(map.color.scale, value)) {
        pixels.push_back(color_at(colors, ruler.position(value)));
      } else {
        // An error of exactly zero is the smallest on a logarithmic scale, not a missing one.
        pixels.push_back(value == 0 ? color_at(colors, 0) : kMissing);
      }
    }
  }
  return pixels;
}

std::vector<Rgb> paint_bar(ColorMap colors) {
  std::vector<Rgb> pixels(256);
  for (int i = 0; i < 256; ++i) pixels[i] = color_at(colors, 1 - i / 255.0);
  return pixels;
}

void draw_image(Canvas& canvas, const Frame& frame, const std::vector<Rgb>& pixels, int columns) {
  // Smoothing would pass a coarse grid off as a fine one.
  const bool coarse = std::min<std::size_t>(columns, pixels.size() / columns) < kFewestSmoothCells;
  canvas.add(fmt::format(
      "<image x='{:.1f}' y='{:.1f}' width='{:.1f}' height='{:.1f}' preserveAspectRatio='none' {} xlink:href='{}'/>\n",
      frame.left, frame.top, frame.width(), frame.height(), coarse ? "style='image-rendering:pixelated'" : "",
      png_data_uri(pixels, columns)));
  canvas.outline(frame);
}

Ruler ruler_for(const Axis& axis, std::array<double, 2> range) {
  const auto [low, high] = range;
  if (!can_show(axis.scale, low) || !can_show(axis.scale, high) || low >= high) {
    throw Error(fmt::format("axis {} of a heat map cannot run from {} to {}", quote(axis.label), low, high));
  }
  return {axis.scale, {low, high}};
}

}  // namespace

std::string to_svg(const HeatMap& map) {
  if (map.columns < 1 || map.rows < 1 || map.values.size() != static_cast<std::size_t>(map.columns) * map.rows) {
    throw Error(fmt::format("heat map {} has {} values for {} columns and {} rows", quote(map.title), map.values.size(),
                            map.columns, map.rows));
  }
  Extent extent;
  for (const double value : map.values) {
    if (can_show(map.color.scale, value)) extent.include(value);
  }
  // A slight undershoot of zero is no change of sign.
  const double largest = std::max(-extent.low, extent.high);
  const bool diverging = !extent.empty() && std::min(-extent.low, extent.high) > kVisibleShare * largest;
  if (diverging) extent = {-largest, largest};
  const ColorMap colors = diverging ? ColorMap(kDiverging) : ColorMap(kSequential);
  const Ruler color(map.color.scale, extent);

  const Ticks y_ticks = ruler_for(map.y, map.y_range).ticks(kFrameHeight, Direction::kVertical);
  const Ticks color_ticks = extent.empty() ? Ticks{} : color.ticks(kFrameHeight, Direction::kVertical);
  const double bar_right = kFigureWidth - side_axis_width(color_ticks);
  const Frame bar{bar_right - 14, kFrameTop, bar_right, kFrameTop + kFrameHeight};
  const Frame frame{side_axis_width(y_ticks), bar.top, bar.left - 16, bar.bottom};

  Canvas canvas;
  draw_image(canvas, frame, paint_cells(map, color, colors), map.columns);
  canvas.bottom_axis(frame, ruler_for(map.x, map.x_range).ticks(frame.width(), Direction::kHorizontal), map.x.label);
  canvas.side_axis(frame, Side::kLeft, y_ticks, map.y.label);
  draw_image(canvas, bar, paint_bar(colors), 1);
  canvas.side_axis(bar, Side::kRight, color_ticks, map.color.label);
  return canvas.finish(frame, map.title, frame.bottom + kBottomAxisHeight);
}

}  // namespace ansatz::detail
