#include <ansatz/core/text.h>
#include <ansatz/models/export/portable.h>
#include <ansatz/tools/tasks/predict/predictor.h>
#include <ansatz/trainers/fit/model.h>
#include <ansatz/trainers/fit/portable.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

std::size_t position_among(const std::vector<std::string>& outputs, const std::string& name) {
  const auto found = std::ranges::find(outputs, name);
  if (found == outputs.end())
    throw InputError(fmt::format("this model predicts {}, not {}", quote_list(outputs, "and"), quote(name)));
  return found - outputs.begin();
}

// A classification gives the class, and then each class's probability.
class FitPredictor final : public Predictor {
 public:
  explicit FitPredictor(const TensorFile& stored) : model_(FitModel::restore(stored)) {}

  [[nodiscard]] std::vector<std::string> inputs() const override { return names_of(model_.encoding().inputs()); }

  [[nodiscard]] std::vector<std::string> outputs() const override {
    std::vector<std::string> names = names_of(model_.encoding().targets());
    for (const std::string& label : classes()) names.push_back("p(" + label + ")");
    return names;
  }

  [[nodiscard]] Prediction evaluate(const std::vector<std::string>& columns, const Sheet& sheet) const override {
    Query query = read_query(sheet, model_.encoding());
    const Columns values = classes().empty() ? model_.predict(query.x) : classify(query.x);
    const std::vector<std::string> names = outputs();
    Prediction prediction{{}, std::move(query.warnings)};
    for (const std::string& name : columns) {
      const std::size_t k = position_among(names, name);
      if (k == 0 && !classes().empty()) {
        prediction.add_text(name, labels_at(values[k]));
      } else {
        prediction.add(name, values[k]);
      }
    }
    return prediction;
  }

  bool describe(const std::vector<std::string>& columns, PortableModel& model) const override {
    make_portable(model_, model);
    if (columns.empty()) return true;
    const std::vector<PortableModel::Port> all = std::exchange(model.outputs, {});
    for (const std::string& name : columns) model.outputs.push_back(all[position_among(names_of(all), name)]);
    return true;
  }

 private:
  // The likeliest class, then the probability of each.
  [[nodiscard]] Columns classify(const Columns& x) const {
    const Columns scores = model_.outputs(x);
    Columns values = model_.encoding().decode_outputs(scores);
    std::ranges::move(class_probabilities(scores), std::back_inserter(values));
    return values;
  }

  [[nodiscard]] const std::vector<std::string>& classes() const { return model_.encoding().targets()[0].categories; }

  [[nodiscard]] Table::Texts labels_at(const std::vector<double>& positions) const {
    Table::Texts labels(positions.size());
    std::ranges::transform(positions, labels.begin(),
                           [&](double k) { return classes().at(static_cast<std::size_t>(k)); });
    return labels;
  }

  FitModel model_;
};

}  // namespace

std::unique_ptr<Predictor> make_fit_predictor(const TensorFile& stored) {
  return std::make_unique<FitPredictor>(stored);
}

}  // namespace ansatz::detail
