#include <ansatz/tools/report/canvas.h>

#include <ansatz/tools/report/markup.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

constexpr std::string_view kAxisColor = "#4a5260";
constexpr double kLabelFontSize = 14;
constexpr double kTitleFontSize = 16;
constexpr double kMajorTick = 5;
constexpr double kMinorTick = 2.5;

/// The offset is never cut: the ticks mean nothing without it.
std::string axis_label(std::string_view label, const Ticks& ticks, double length) {
  if (label.empty() && !ticks.offset.empty()) label = "value";
  return shorten(label, kLabelFontSize, length - text_width(ticks.offset, kLabelFontSize)) + ticks.offset;
}

}  // namespace

double side_axis_width(const Ticks& ticks) { return std::max(72.0, ticks.widest() + 44); }

void Canvas::text(double x, double y, std::string_view content, std::string_view attributes) {
  if (content.empty()) return;
  body_ += fmt::format("<text x='{:.1f}' y='{:.1f}' {}>{}</text>\n", x, y, attributes, escape_markup(content));
}

void Canvas::stroke(std::string_view path, std::string_view color, double width, std::string_view attributes) {
  if (path.empty()) return;
  body_ += fmt::format("<path fill='none' stroke='{}' stroke-width='{}' {} d='{}'/>\n", color, width, attributes, path);
}

void Canvas::grid(const Frame& frame, const Ticks& x, const Ticks& y) {
  std::string path;
  for (const Tick& tick : x.labelled) {
    path += fmt::format("M{:.1f} {:.1f}V{:.1f}", frame.x(tick.position), frame.top, frame.bottom);
  }
  for (const Tick& tick : y.labelled) {
    path += fmt::format("M{:.1f} {:.1f}H{:.1f}", frame.left, frame.y(tick.position), frame.right);
  }
  stroke(path, "#e7eaee", 1);
}

void Canvas::outline(const Frame& frame) {
  stroke(fmt::format("M{0:.1f} {1:.1f}H{2:.1f}V{3:.1f}H{0:.1f}Z", frame.left, frame.top, frame.right, frame.bottom),
         kAxisColor, 1);
}

void Canvas::tick_label(double x, double y, const Tick& tick, std::string_view anchor) {
  const std::string exponent = tick.exponent.empty() ? ""
                                                     : fmt::format("<tspan dy='-5.5' font-size='{}'>{}</tspan>",
                                                                   kExponentFontSize, tick.exponent);
  body_ += fmt::format("<text x='{:.1f}' y='{:.1f}' text-anchor='{}'>{}{}</text>\n", x, y, anchor, tick.text, exponent);
}

void Canvas::bottom_axis(const Frame& frame, const Ticks& ticks, std::string_view label) {
  std::string path;
  const auto mark = [&](double position, double length) {
    path += fmt::format("M{:.1f} {:.1f}v{}", frame.x(position), frame.bottom, length);
  };
  for (const double position : ticks.minor) mark(position, kMinorTick);
  for (const Tick& tick : ticks.labelled) {
    mark(tick.position, kMajorTick);
    tick_label(std::min(frame.x(tick.position), kFigureWidth - tick.width() / 2), frame.bottom + 22, tick, "middle");
  }
  stroke(path, kAxisColor, 1);
  text(frame.x(0.5), frame.bottom + 44, axis_label(label, ticks, frame.width()),
       fmt::format("text-anchor='middle' font-size='{}'", kLabelFontSize));
}

void Canvas::side_axis(const Frame& frame, Side side, const Ticks& ticks, std::string_view label) {
  const bool left = side == Side::kLeft;
  const double edge = left ? frame.left : frame.right;
  const double outwards = left ? -1 : 1;
  std::string path;
  const auto mark = [&](double position, double length) {
    path += fmt::format("M{:.1f} {:.1f}h{}", edge, frame.y(position), outwards * length);
  };
  for (const double position : ticks.minor) mark(position, kMinorTick);
  for (const Tick& tick : ticks.labelled) {
    mark(tick.position, kMajorTick);
    tick_label(edge + outwards * 8, frame.y(tick.position) + 4.5, tick, left ? "end" : "start");
  }
  stroke(path, kAxisColor, 1);
  const double baseline = edge + outwards * (ticks.widest() + 24) + 5;
  text(-frame.y(0.5), baseline, axis_label(label, ticks, frame.height() + 60),
       fmt::format("transform='rotate(-90)' text-anchor='middle' font-size='{}'", kLabelFontSize));
}

std::string Canvas::finish(const Frame& frame, std::string_view title, double height, double width) {
  text(frame.x(0.5), 24, shorten(title, kTitleFontSize, frame.width()),
       fmt::format("text-anchor='middle' font-size='{}' font-weight='bold'", kTitleFontSize));
  return fmt::format(
      "<svg xmlns='http://www.w3.org/2000/svg' xmlns:xlink='http://www.w3.org/1999/xlink' role='img' "
      "aria-label='{0}' width='{1}' height='{2}' viewBox='0 0 {1} {2}' "
      "font-family='Helvetica, Arial, sans-serif' font-size='{3}' fill='#1c222b'>\n"
      "<rect width='{1}' height='{2}' fill='#fff'/>\n{4}</svg>\n",
      escape_markup(title), width, height, kTickFontSize, body_);
}

}  // namespace ansatz::detail
