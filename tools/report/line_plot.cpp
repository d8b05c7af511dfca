#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/tools/report/canvas.h>
#include <ansatz/tools/report/markup.h>
#include <ansatz/tools/report/plot.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <span>

namespace ansatz::detail {
namespace {

/// Okabe and Ito's colours, which stay apart under colour blindness, without the yellow that fades on white.
constexpr std::array kPalette{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"};
constexpr double kMarkerFontSize = 12;
constexpr double kMarkerRowHeight = 14;
constexpr double kLegendRowHeight = 20;
// So few dots can be large without hiding each other.
constexpr std::size_t kMostLargeDots = 100;

struct Pixel {
  double x;
  double y;
};

bool can_show_point(const LinePlot& plot, const Series& series, std::size_t i) {
  return can_show(plot.x.scale, series.x[i]) && can_show(plot.y.scale, series.y[i]);
}

/// A line through the points. Of those that follow each other in one column of pixels, the first, lowest, highest and
/// last draw the same picture as all.
std::string line_path(std::span<const Pixel> points) {
  std::string path;
  for (auto begin = points.begin(); begin != points.end();) {
    const auto end =
        std::find_if(begin, points.end(), [&](Pixel p) { return std::floor(p.x) != std::floor(begin->x); });
    const auto [lowest, highest] = std::ranges::minmax_element(begin, end, {}, &Pixel::y);
    for (const auto point : std::set{begin, lowest, highest, end - 1}) {
      path += fmt::format("{}{:.2f} {:.2f}", path.empty() ? 'M' : 'L', point->x, point->y);
    }
    begin = end;
  }
  return path;
}

/// Strokes that round caps turn into dots; one serves all points within two pixels.
std::string dots_path(std::span<const Pixel> points) {
  std::set<std::pair<long, long>> taken;
  std::string path;
  for (const auto [x, y] : points) {
    if (taken.emplace(std::lround(x / 2), std::lround(y / 2)).second) path += fmt::format("M{:.1f} {:.1f}h.01", x, y);
  }
  return path;
}

const char* color_of(const LinePlot& plot, std::size_t index) {
  const int chosen = plot.series[index].color;
  return kPalette[(chosen < 0 ? index : chosen) % kPalette.size()];
}

constexpr double kDotSize = 4.5;

void draw_path(Canvas& canvas, std::string_view path, Style style, const char* color, double dot_size = kDotSize) {
  switch (style) {
    case Style::kJoinedPoints:
    case Style::kLine: canvas.stroke(path, color, 1.8, "stroke-linejoin='round'"); break;
    case Style::kDashed: canvas.stroke(path, color, 1.8, "stroke-linejoin='round' stroke-dasharray='6 5'"); break;
    case Style::kPoints: canvas.stroke(path, color, dot_size, "stroke-linecap='round'"); break;
  }
}

void draw_series(Canvas& canvas, const Frame& frame, const Ruler& x, const Ruler& y, const LinePlot& plot,
                 std::size_t index) {
  const Series& series = plot.series[index];
  std::string lines;
  std::vector<Pixel> dots;
  std::vector<Pixel> run;
  for (std::size_t i = 0; i <= series.x.size(); ++i) {
    if (i < series.x.size() && can_show_point(plot, series, i)) {
      run.push_back({frame.x(x.position(series.x[i])), frame.y(y.position(series.y[i]))});
      continue;
    }
    // A point between two gaps has no line to show it.
    const bool joined = series.style != Style::kPoints && run.size() != 1;
    if (joined) lines += line_path(run);
    if (!joined || series.style == Style::kJoinedPoints) dots.insert(dots.end(), run.begin(), run.end());
    run.clear();
  }
  draw_path(canvas, lines, series.style, color_of(plot, index));
  // A few dots must stand out from a line that passes through them.
  const double dot_size = series.style == Style::kPoints && dots.size() <= kMostLargeDots ? 7 : kDotSize;
  draw_path(canvas, dots_path(dots), Style::kPoints, color_of(plot, index), dot_size);
}

struct PlacedMarker {
  double x = 0;
  std::string label;  ///< Empty where there was no room.
  double label_x = 0;
  int row = 0;  ///< Counted upwards from the frame.
};

std::vector<PlacedMarker> place_markers(const LinePlot& plot, const Frame& frame, const Ruler& x) {
  std::vector<PlacedMarker> markers;
  for (const Marker& marker : plot.markers) {
    if (!can_show(plot.x.scale, marker.x)) continue;
    markers.push_back({frame.x(x.position(marker.x)), shorten(marker.label, kMarkerFontSize, 140)});
  }
  std::ranges::sort(markers, {}, &PlacedMarker::x);
  std::array<double, 3> row_ends{};
  for (PlacedMarker& marker : markers) {
    const double half = text_width(marker.label, kMarkerFontSize) / 2;
    marker.label_x = std::min(marker.x, kFigureWidth - half - 2);
    const auto row = std::ranges::find_if(row_ends, [&](double end) { return end <= marker.label_x - half; });
    if (row == row_ends.end()) {
      marker.label.clear();
    } else {
      marker.row = static_cast<int>(row - row_ends.begin());
      *row = marker.label_x + half + 6;
    }
  }
  return markers;
}

void draw_marker(Canvas& canvas, const Frame& frame, const PlacedMarker& marker) {
  canvas.stroke(fmt::format("M{:.1f} {:.1f}V{:.1f}", marker.x, frame.top, frame.bottom), "#7b8492", 1,
                "stroke-dasharray='3 3'");
  canvas.text(marker.label_x, frame.top - 5 - marker.row * kMarkerRowHeight, marker.label,
              fmt::format("text-anchor='middle' font-size='{}' fill='#596273'", kMarkerFontSize));
}

/// The legend goes in rows under the axis, where it can cover nothing. Returns the height of the figure.
double draw_legend(Canvas& canvas, const Frame& frame, const LinePlot& plot) {
  constexpr double kSample = 30;
  double bottom = frame.bottom + kBottomAxisHeight;
  if (plot.series.size() == 1 && plot.series.front().name == plot.y.label) return bottom;
  double x = frame.right;
  for (std::size_t index = 0; index < plot.series.size(); ++index) {
    const Series& series = plot.series[index];
    if (series.name.empty()) continue;
    const std::string name = shorten(series.name, kTickFontSize, frame.width() - kSample);
    const double width = kSample + text_width(name, kTickFontSize);
    if (x + width > frame.right) {
      x = frame.left;
      bottom += kLegendRowHeight;
    }
    const double y = bottom - 13;
    const std::array sample{Pixel{x + 5, y}, Pixel{x + 14, y}, Pixel{x + 23, y}};
    draw_path(canvas, series.style == Style::kPoints ? dots_path(sample) : line_path(sample), series.style,
              color_of(plot, index));
    canvas.text(x + kSample, y + 4.5, name);
    x += width + 12;
  }
  return bottom;
}

}  // namespace

std::string to_svg(const LinePlot& plot) {
  Extent x_extent;
  Extent y_extent;
  bool has_dots = false;
  for (const Series& series : plot.series) {
    if (series.x.size() != series.y.size()) {
      throw Error(fmt::format("series {} has {} x values and {} y values", quote(series.name), series.x.size(),
                              series.y.size()));
    }
    has_dots |= series.style == Style::kPoints || series.style == Style::kJoinedPoints;
    for (std::size_t i = 0; i < series.x.size(); ++i) {
      if (can_show(plot.x.scale, series.x[i])) x_extent.include(series.x[i]);
      if (can_show_point(plot, series, i)) y_extent.include(series.y[i]);
    }
  }
  for (const Marker& marker : plot.markers) {
    if (can_show(plot.x.scale, marker.x)) x_extent.include(marker.x);
  }

  const Ruler x(plot.x.scale, x_extent, has_dots ? 0.02 : 0);
  const Ruler y(plot.y.scale, y_extent, 0.05);
  const Ticks y_ticks = y_extent.empty() ? Ticks{} : y.ticks(kFrameHeight, Direction::kVertical);
  Frame frame{.left = side_axis_width(y_ticks), .top = kFrameTop, .right = kFigureWidth - 24};
  const Ticks x_ticks = x_extent.empty() ? Ticks{} : x.ticks(frame.width(), Direction::kHorizontal);
  const std::vector<PlacedMarker> markers = place_markers(plot, frame, x);
  for (const PlacedMarker& marker : markers) frame.top = std::max(frame.top, kFrameTop + marker.row * kMarkerRowHeight);
  frame.bottom = frame.top + kFrameHeight;

  Canvas canvas;
  canvas.grid(frame, x_ticks, y_ticks);
  for (const PlacedMarker& marker : markers) draw_marker(canvas, frame, marker);
  for (std::size_t index = 0; index < plot.series.size(); ++index) draw_series(canvas, frame, x, y, plot, index);
  if (y_extent.empty()) {
    canvas.text(frame.x(0.5), frame.y(0.5), plot.y.scale == Scale::kLog ? "no positive values" : "no finite values",
                "text-anchor='middle' fill='#596273'");
  }
  canvas.outline(frame);
  canvas.bottom_axis(frame, x_ticks, plot.x.label);
  canvas.side_axis(frame, Side::kLeft, y_ticks, plot.y.label);
  const double height = draw_legend(canvas, frame, plot);
  return canvas.finish(frame, plot.title, height);
}

}  // namespace ansatz::detail
