#include <ansatz/data/tables/csv.h>
#include <ansatz/tools/tasks/predict/predictor.h>
#include <ansatz/tools/tasks/predict/vtk.h>
#include <ansatz/trainers/pinn/evaluate/portable.h>
#include <ansatz/trainers/solution.h>

#include <fmt/format.h>

namespace ansatz::detail {
namespace {

class PinnPredictor final : public Predictor {
 public:
  explicit PinnPredictor(const TensorFile& stored) : stored_(stored), solution_(stored) {}

  [[nodiscard]] std::vector<std::string> inputs() const override { return solution_.coordinates(); }
  [[nodiscard]] std::vector<std::string> outputs() const override { return solution_.fields(); }

  [[nodiscard]] Prediction evaluate(const std::vector<std::string>& columns, const Sheet& sheet) const override {
    const Columns points = read_points(sheet, inputs());
    Prediction prediction{table_of(columns, solution_.evaluate(columns, points)), {}};
    if (const std::size_t outside = solution_.count_outside(points); outside > 0) {
      prediction.warnings.push_back(fmt::format("{} of {} points lie outside the domain, where the result {}", outside,
                                                sheet.rows(), solution_.has_region() ? "is NaN" : "was not checked"));
    }
    return prediction;
  }

  // Describing adds to a model's graph, so it gets a model of its own.
  bool describe(const std::vector<std::string>& columns, PortableModel& model) const override {
    make_portable(restore_pinn(stored_), columns, model);
    return true;
  }

  [[nodiscard]] std::string vtk(const std::vector<std::string>& columns) const override {
    return to_vtk(restore_pinn(stored_), columns);
  }

 private:
  TensorFile stored_;
  Solution solution_;
};

}  // namespace

std::unique_ptr<Predictor> make_pinn_predictor(const TensorFile& stored) {
  return std::make_unique<PinnPredictor>(stored);
}

}  // namespace ansatz::detail
