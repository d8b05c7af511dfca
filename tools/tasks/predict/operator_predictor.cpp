#include <ansatz/core/text.h>
#include <ansatz/data/tables/csv.h>
#include <ansatz/tools/tasks/predict/predictor.h>
#include <ansatz/trainers/operator/model.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

class OperatorPredictor final : public Predictor {
 public:
  explicit OperatorPredictor(const TensorFile& stored) : model_(OperatorModel::restore(stored)) {
    const OperatorFormulas* formulas = model_.formulas();
    if (formulas == nullptr || !formulas->functions().empty()) return;
    for (const auto& axis : formulas->coordinates()) inputs_.push_back({axis.name, axis.interval});
    for (const auto& parameter : formulas->ranged()) inputs_.push_back({parameter.name, parameter.range});
    outputs_ = names_of(formulas->fields());
  }

  [[nodiscard]] std::vector<std::string> inputs() const override { return names_of(inputs_); }
  [[nodiscard]] std::vector<std::string> outputs() const override { return outputs_; }

  [[nodiscard]] Prediction evaluate(const std::vector<std::string>& columns, const Sheet& sheet) const override {
    const Columns points = read_points(sheet, inputs());
    Prediction prediction{table_of(columns, model_.evaluate(columns, points)), {}};
    for (std::size_t k = 0; k < points.size(); ++k) {
      const Interval& range = inputs_[k].range;
      const auto outside = std::ranges::count_if(points[k], [&](double value) { return !range.contains(value); });
      if (outside == 0) continue;
      prediction.warnings.push_back(
          fmt::format("{} of {} values of {} lie outside [{}, {}], where the result was not checked", outside,
                      sheet.rows(), quote(inputs_[k].name), range.low, range.high));
    }
    return prediction;
  }

  [[nodiscard]] bool is_operator() const override { return true; }

  [[nodiscard]] Array apply(const Array& functions, double scale) const override {
    if (!std::isfinite(scale) || scale <= 0) throw InputError(fmt::format("the scale must be positive, not {}", scale));
    return model_.predict(functions, scale);
  }

 private:
  struct Input {
    std::string name;
    Interval range;
  };

  OperatorModel model_;
  // Both are empty unless it is a family of parameters alone.
  std::vector<Input> inputs_;
  std::vector<std::string> outputs_;
};

}  // namespace

std::unique_ptr<Predictor> make_operator_predictor(const TensorFile& stored) {
  return std::make_unique<OperatorPredictor>(stored);
}

}  // namespace ansatz::detail
