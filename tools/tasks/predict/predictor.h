// What Model needs of each format of stored model.
#pragma once

#include <ansatz/ansatz.h>
#include <ansatz/core/columns.h>
#include <ansatz/data/arrays/tensor_file.h>
#include <ansatz/data/tables/sheet.h>

namespace ansatz::detail {

struct PortableModel;

/// The members are those of Model, and may be called from many threads at once.
class Predictor {
 public:
  virtual ~Predictor() = default;

  [[nodiscard]] virtual std::vector<std::string> inputs() const = 0;
  [[nodiscard]] virtual std::vector<std::string> outputs() const = 0;
  /// There is at least one column.
  [[nodiscard]] virtual Prediction evaluate(const std::vector<std::string>& columns, const Sheet& points) const = 0;

  [[nodiscard]] virtual bool is_operator() const { return false; }
  [[nodiscard]] virtual Array apply(const Array& functions, double scale) const;

  /// Fills an empty model with these columns, or else with all outputs. Returns false if the format has no such form.
  virtual bool describe(const std::vector<std::string>& /*columns*/, PortableModel& /*model*/) const { return false; }
  /// The same columns on a grid of the domain, as a VTK file. Throws InputError if there is no such domain.
  [[nodiscard]] virtual std::string vtk(const std::vector<std::string>& columns) const;
};

// Each throws InputError for a file that is not what its format says.
std::unique_ptr<Predictor> make_fit_predictor(const TensorFile& stored);
std::unique_ptr<Predictor> make_grid_predictor(const TensorFile& stored);
std::unique_ptr<Predictor> make_operator_predictor(const TensorFile& stored);
std::unique_ptr<Predictor> make_pinn_predictor(const TensorFile& stored);

/// A column of finite numbers for each name.
Columns read_points(const Sheet& sheet, const std::vector<std::string>& names);

}  // namespace ansatz::detail
