// Figures as standalone SVG. Values that an axis cannot show (NaN, infinities, zero or less on a logarithmic axis)
// leave a gap.
#pragma once

#include <array>
#include <string>
#include <vector>

namespace ansatz::detail {

enum class Scale {
  kLinear,
  kLog,
  kSymlog,  ///< asinh(value): for signed values over many decades.
};

struct Axis {
  std::string label;
  Scale scale = Scale::kLinear;
};

enum class Style { kLine, kDashed, kPoints, kJoinedPoints };

struct Series {
  std::string name;  ///< An empty name stays out of the legend.
  std::vector<double> x;
  std::vector<double> y;
  Style style = Style::kLine;
  int color = -1;  ///< A position in the palette; by default, that of the series in the plot.
};

/// A labelled vertical line, such as the start of a stage.
struct Marker {
  double x = 0;
  std::string label;
};

struct LinePlot {
  std::string title;
  Axis x;
  Axis y;
  std::vector<Series> series;
  std::vector<Marker> markers{};
};

/// Cells evenly spaced in each axis's scale. The ranges are the outer edges of the outer cells.
struct HeatMap {
  std::string title;
  Axis x;
  Axis y;
  std::array<double, 2> x_range{0, 1};
  std::array<double, 2> y_range{0, 1};
  int columns = 0;
  int rows = 0;
  std::vector<double> values;  ///< Row-major; row 0 lies at y_range[0].
  Axis color{};
};

/// Throws Error if a series has x and y of different lengths.
std::string to_svg(const LinePlot& plot);

/// Throws Error unless there are columns * rows values, and ranges that increase and that their axes can show.
std::string to_svg(const HeatMap& map);

}  // namespace ansatz::detail
