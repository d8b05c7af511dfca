// What all figures share: the sheet, the title, and a frame with axes. The SVG uses no ids and no style sheet, so that
// many figures can stand in one page.
#pragma once

#include <ansatz/tools/report/ruler.h>

#include <string>
#include <string_view>

namespace ansatz::detail {

inline constexpr double kFigureWidth = 600;
inline constexpr double kFrameTop = 50;
inline constexpr double kFrameHeight = 290;
inline constexpr double kBottomAxisHeight = 56;

/// A rectangle in pixels; y grows downwards.
struct Frame {
  double left = 0;
  double top = 0;
  double right = 0;
  double bottom = 0;

  [[nodiscard]] double width() const { return right - left; }
  [[nodiscard]] double height() const { return bottom - top; }
  [[nodiscard]] double x(double position) const { return left + position * width(); }
  [[nodiscard]] double y(double position) const { return bottom - position * height(); }
};

enum class Side { kLeft, kRight };

/// The room that a vertical axis with these ticks needs beside the frame.
double side_axis_width(const Ticks& ticks);

class Canvas {
 public:
  /// Appends elements, which must be valid SVG.
  void add(std::string_view elements) { body_ += elements; }
  void text(double x, double y, std::string_view content, std::string_view attributes = "");
  void stroke(std::string_view path, std::string_view color, double width, std::string_view attributes = "");

  void grid(const Frame& frame, const Ticks& x, const Ticks& y);
  void outline(const Frame& frame);
  void bottom_axis(const Frame& frame, const Ticks& ticks, std::string_view label);
  void side_axis(const Frame& frame, Side side, const Ticks& ticks, std::string_view label);

  /// The document, with the title centred over the frame.
  [[nodiscard]] std::string finish(const Frame& frame, std::string_view title, double height,
                                   double width = kFigureWidth);

 private:
  void tick_label(double x, double y, const Tick& tick, std::string_view anchor);

  std::string body_;
};

}  // namespace ansatz::detail
