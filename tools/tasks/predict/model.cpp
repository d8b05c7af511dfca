#include <ansatz/ansatz.h>
#include <ansatz/core/text.h>
#include <ansatz/data/arrays/formats.h>
#include <ansatz/models/export/portable.h>
#include <ansatz/tools/tasks/predict/predictor.h>
#include <ansatz/trainers/trained/torch_source.h>

#include <fmt/format.h>

#include <mutex>

namespace ansatz {
namespace detail {

/// A stored model, whose networks are built when they are first needed: most runs never evaluate theirs.
class LazyPredictor {
 public:
  explicit LazyPredictor(TensorFile stored) : stored_(std::move(stored)) {}

  [[nodiscard]] const TensorFile& stored() const { return stored_; }

  const Predictor& get() const {
    const std::scoped_lock lock(building_);
    if (!predictor_) predictor_ = build();
    return *predictor_;
  }

  [[nodiscard]] Prediction evaluate(const std::vector<std::string>& columns, const Sheet& points) const {
    const Predictor& predictor = get();
    if (predictor.is_operator() && predictor.inputs().empty())
      throw InputError("this operator takes and gives arrays, not columns; use `apply`");
    return predictor.evaluate(columns.empty() ? predictor.outputs() : columns, points);
  }

 private:
  [[nodiscard]] std::unique_ptr<Predictor> build() const {
    const std::string format = format_of(stored_);
    if (format == kFitFormat.name) return make_fit_predictor(stored_);
    if (format == kGridFormat.name) return make_grid_predictor(stored_);
    if (format == kOperatorFormat.name) return make_operator_predictor(stored_);
    if (format == kPinnFormat.name) return make_pinn_predictor(stored_);
    throw InputError(fmt::format("{}: its format is {}, which is not that of a model; give a run's folder or its {}",
                                 stored_.source, quote(format), kModelFile));
  }

  TensorFile stored_;
  mutable std::mutex building_;
  mutable std::unique_ptr<Predictor> predictor_;
};

}  // namespace detail

Model::Model(detail::TensorFile stored)
    : predictor_(std::make_shared<const detail::LazyPredictor>(std::move(stored))) {}

Model Model::load(const std::filesystem::path& path) {
  Model model(detail::read_model_file(path));
  model.predictor_->get();  // A damaged file is refused here, not at its first use.
  return model;
}

const detail::TensorFile& Model::stored() const { return predictor_->stored(); }

void Model::save(const std::filesystem::path& file) const { write_tensor_file(file, stored()); }

std::vector<std::string> Model::inputs() const { return predictor_->get().inputs(); }

std::vector<std::string> Model::outputs() const { return predictor_->get().outputs(); }

Prediction Model::evaluate(const std::vector<std::string>& columns, const Table& points) const {
  return predictor_->evaluate(columns, *detail::view_as_sheet(points, "the points"));
}

Prediction Model::evaluate_file(const std::vector<std::string>& columns, const std::filesystem::path& points) const {
  return predictor_->evaluate(columns, *detail::read_sheet(points));
}

bool Model::is_operator() const { return predictor_->get().is_operator(); }

Array Model::apply(const Array& functions, double scale) const { return predictor_->get().apply(functions, scale); }

std::string Model::code(Language language, const std::vector<std::string>& columns) const {
  if (language == Language::kVtk) return predictor_->get().vtk(columns.empty() ? outputs() : columns);
  if (language == Language::kTorch && is_operator()) {
    if (!columns.empty()) throw InputError("an operator is exported with all of its fields, so it takes no columns");
    return trained_torch_source(stored());
  }
  detail::PortableModel portable;
  portable.calls_modules = language == Language::kTorch;
  if (!predictor_->get().describe(columns, portable)) {
    throw InputError(
        fmt::format("{}: its format is {}, but only the models of `fit` and `pinn` can be exported, and "
                    "that of `operator` to `torch`",
                    stored().source, detail::quote(format_of(stored()))));
  }
  switch (language) {
    case Language::kC: return to_c(portable);
    case Language::kPython: return to_python(portable);
    case Language::kTorch: return to_torch(portable);
    case Language::kLatex:
    case Language::kVtk: break;
  }
  return to_latex(portable);
}

}  // namespace ansatz
