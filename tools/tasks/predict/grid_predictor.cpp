#include <ansatz/core/text.h>
#include <ansatz/data/grid_file.h>
#include <ansatz/data/tables/csv.h>
#include <ansatz/tools/tasks/predict/predictor.h>
#include <ansatz/trainers/fit/model_formulas.h>

#include <fmt/format.h>

namespace ansatz::detail {
namespace {

class GridPredictor final : public Predictor {
 public:
  explicit GridPredictor(const TensorFile& stored) : function_(restore_grid(stored)) {}

  [[nodiscard]] std::vector<std::string> inputs() const override { return names_of(function_.axes); }
  [[nodiscard]] std::vector<std::string> outputs() const override { return names_of(function_.fields); }

  [[nodiscard]] Prediction evaluate(const std::vector<std::string>& columns, const Sheet& sheet) const override {
    const Columns points = read_points(sheet, inputs());
    std::vector<std::string> names = outputs();
    Columns values = function_.evaluate(points);
    for (std::size_t k = 0; k < points.size(); ++k) {
      names.push_back(function_.axes[k].name);
      values.push_back(points[k]);
    }
    Prediction prediction{table_of(columns, evaluate_formulas(columns, names, values)), {}};
    if (const std::size_t outside = function_.count_outside(points); outside > 0) {
      prediction.warnings.push_back(
          fmt::format("{} of {} points lie outside the grid, and get the value at its edge", outside, sheet.rows()));
    }
    return prediction;
  }

 private:
  GridFunction function_;
};

}  // namespace

std::unique_ptr<Predictor> make_grid_predictor(const TensorFile& stored) {
  return std::make_unique<GridPredictor>(stored);
}

}  // namespace ansatz::detail
