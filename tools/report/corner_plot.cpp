#include <ansatz/tools/report/corner_plot.h>

#include <ansatz/tools/report/canvas.h>

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace ansatz::detail {
namespace {

constexpr std::size_t kMostPoints = 1500;
constexpr int kBins = 30;
constexpr double kGap = 12;
constexpr const char* kColor = "#0072b2";

std::string histogram(const Frame& frame, const Ruler& ruler, const std::vector<double>& values) {
  std::array<double, kBins> counts{};
  for (const double value : values)
    ++counts.at(std::clamp(static_cast<int>(ruler.position(value) * kBins), 0, kBins - 1));
  std::string path = fmt::format("M{:.1f} {:.1f}", frame.left, frame.bottom);
  for (int bin = 0; bin < kBins; ++bin)
    path += fmt::format("V{:.1f}H{:.1f}", frame.y(0.9 * counts.at(bin) / std::ranges::max(counts)),
                        frame.x((bin + 1.0) / kBins));
  return path;
}

}  // namespace

std::string corner_plot(const std::vector<std::string>& names, const Columns& samples) {
  const auto count = static_cast<double>(samples.size());
  const double pitch = std::max(170.0, 480 / count);
  const Frame whole{95, kFrameTop, 95 + count * pitch, kFrameTop + count * pitch};
  std::vector<Ruler> rulers;
  for (const std::vector<double>& column : samples) {
    Extent extent;
    for (const double value : column) extent.include(value);
    rulers.emplace_back(Scale::kLinear, extent, 0.04);
  }
  Canvas canvas;
  for (std::size_t row = 0; row < samples.size(); ++row) {
    for (std::size_t column = 0; column <= row; ++column) {
      const double left = whole.left + static_cast<double>(column) * pitch;
      const double top = whole.top + static_cast<double>(row) * pitch;
      const Frame frame{left, top + kGap, left + pitch - kGap, top + pitch};
      if (column == row) {
        canvas.stroke(histogram(frame, rulers[row], samples[row]), kColor, 2);
      } else {
        std::string dots;
        for (std::size_t i = 0; i < samples[row].size(); i += 1 + samples[row].size() / kMostPoints)
          dots += fmt::format("M{:.1f} {:.1f}h2", frame.x(rulers[column].position(samples[column][i])) - 1,
                              frame.y(rulers[row].position(samples[row][i])));
        canvas.stroke(dots, kColor, 2, "opacity='0.5'");
      }
      canvas.outline(frame);
      if (row + 1 == samples.size())
        canvas.bottom_axis(frame, rulers[column].ticks(frame.width(), Direction::kHorizontal), names[column]);
      if (column == 0 && row > 0)
        canvas.side_axis(frame, Side::kLeft, rulers[row].ticks(frame.height(), Direction::kVertical), names[row]);
    }
  }
  return canvas.finish(whole, "Posterior", whole.bottom + kBottomAxisHeight, whole.right + 25);
}

}  // namespace ansatz::detail
