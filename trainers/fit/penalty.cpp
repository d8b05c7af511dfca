#include <ansatz/models/kan/layout.h>
#include <ansatz/trainers/fit/penalty.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// Walks through the parameters in their order.
class RowWriter {
 public:
  void skip(std::int64_t count) { position_ += count; }

  void add_ridge(std::int64_t count, double ridge) {
    for (std::int64_t p = position_; ridge > 0 && p < position_ + count; ++p)
      rows.push_back({{p, p, p}, {std::sqrt(ridge), 0, 0}, 1});
    skip(count);
  }

  // For coefficients [inputs, size, outputs]; does not move on.
  void add_second_differences(std::int64_t inputs, std::int64_t size, std::int64_t outputs, double factor) {
    const double w = std::sqrt(factor);
    for (std::int64_t k = 0; factor > 0 && k < inputs * size * outputs; ++k) {
      const std::int64_t p = position_ + k;
      if (k / outputs % size + 2 < size) rows.push_back({{p, p + outputs, p + 2 * outputs}, {w, -2 * w, w}, 3});
    }
  }

  std::vector<PenaltyRow> rows;

 private:
  std::int64_t position_ = 0;
};

int of_layer(const std::vector<int>& values, std::size_t layer) { return values[values.size() == 1 ? 0 : layer]; }

// As for one edge of a KAN, along each axis, and averaged over the others.
std::vector<PenaltyRow> spline_penalty_rows(const SplineOptions& spline, const Penalty& penalty) {
  RowWriter writer;
  const std::int64_t count = parameter_count(spline);
  const double per_output = static_cast<double>(count) / spline.outputs;
  std::int64_t before = 1;
  for (const SplineAxis& axis : spline.axes) {
    const double cells = static_cast<double>(axis.knots.size()) - 1;
    writer.add_second_differences(before, axis.size(), count / before / axis.size(),
                                  penalty.smoothing * std::pow(cells / 2, 3) * axis.size() / per_output);
    before *= axis.size();
  }
  writer.add_ridge(count, penalty.ridge / per_output);
  return std::move(writer.rows);
}

}  // namespace

std::vector<PenaltyRow> penalty_rows(const NetworkSpec& network, const Penalty& penalty) {
  if (network.spline() != nullptr) return spline_penalty_rows(*network.spline(), penalty);
  RowWriter writer;
  const std::vector<int> widths = network.widths();
  const KanOptions* kan = network.kan();
  if (kan != nullptr) writer.skip(kSymbolParameters * std::ssize(kan->symbols));
  for (std::size_t l = 0; l + 1 < widths.size(); ++l) {
    if (kan == nullptr) {
      const int fourier = l == 0 ? std::get<MlpOptions>(network.options).fourier_features : 0;
      writer.add_ridge(std::int64_t{fourier > 0 ? 2 * fourier : widths[l]} * widths[l + 1], penalty.ridge);
      writer.skip(widths[l + 1]);
      continue;
    }
    const int grid = of_layer(kan->grid, l);
    const int size = grid + of_layer(kan->degree, l);
    const int outputs = kan->shape[l + 1].subnodes();
    const std::int64_t edges = std::int64_t{widths[l]} * outputs;
    writer.add_second_differences(widths[l], size, outputs, penalty.smoothing * std::pow(grid / 2.0, 3));
    writer.add_ridge(edges * size, penalty.ridge / size);
    if (kan->edges.base != KanBase::kNone) writer.add_ridge(edges, penalty.ridge);
    if (kan->edges.learn_spline_weight) writer.add_ridge(edges, penalty.ridge);
    writer.skip(outputs);
  }
  return std::move(writer.rows);
}

}  // namespace ansatz::detail
