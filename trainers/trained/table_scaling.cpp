// The Encoding of a fit, on tensors.
#include <ansatz/models/module/call_scope.h>
#include <ansatz/models/network.h>
#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/fit/portable.h>
#include <ansatz/trainers/loop/live_network.h>
#include <ansatz/trainers/trained/scaling.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

namespace ansatz::detail {
namespace {

class TableScaling final : public Scaling {
 public:
  explicit TableScaling(Encoding encoding) : encoding_(std::move(encoding)) {
    std::vector<std::int64_t> sources;
    std::vector<double> table;
    for (const Feature& feature : encoding_.feature_list()) {
      const std::size_t categories = encoding_.inputs()[feature.input].categories.size();
      const bool is_indicator = categories > 0 && categories != 2;
      sources.push_back(feature.input);
      const double width = feature.half_width == 0 ? INFINITY : feature.half_width;
      table.insert(table.end(),
                   {is_indicator ? feature.category : -1.0, categories > 0 ? feature.centre : feature.median,
                    is_indicator ? 0 : feature.centre, is_indicator && std::isfinite(width) ? 1 : width});
    }
    sources_ = at::tensor(sources, at::kLong);
    features_ = at::tensor(table, at::kDouble).view({-1, 4}).t();
    table.clear();
    for (int k = 0; k < std::ssize(encoding_.targets()); ++k)
      table.insert(table.end(), {encoding_.target_centre(k), encoding_.target_scale(k)});
    targets_ = at::tensor(table, at::kDouble).view({-1, 2}).t();
  }

  [[nodiscard]] std::vector<std::string> inputs() const override { return names_of(encoding_.inputs()); }

  [[nodiscard]] std::vector<std::string> outputs() const override {
    return encoding_.is_classification() ? encoding_.targets()[0].categories : names_of(encoding_.targets());
  }

  [[nodiscard]] std::vector<std::string> categories(int input) const override {
    return encoding_.inputs().at(input).categories;
  }

  [[nodiscard]] at::Tensor forward(const std::shared_ptr<torch::nn::Module>& network, const at::Tensor& x,
                                   const at::Tensor& /*scale*/) const override {
    require_last_axis(x, static_cast<int>(encoding_.inputs().size()), "fitted model");
    const std::vector<at::Tensor> rows = features_.to(x.options()).unbind();
    const at::Tensor given = x.index_select(-1, sources_.to(x.device()));
    const at::Tensor values =
        at::where(rows[0] >= 0, (given == rows[0]).to(x.scalar_type()), at::where(given.isnan(), rows[1], given));
    // An Mlp takes only its own type.
    const at::ScalarType type = network->parameters().front().scalar_type();
    const at::Tensor features = (values - rows[2]) / rows[3];
    const at::Tensor y =
        dynamic_cast<Network&>(*network).forward(at::isReducedFloatingType(type) ? features.to(type) : features);
    const at::Tensor targets = targets_.to(x.options());
    return targets[0] + targets[1] * y;
  }

  void describe(const std::shared_ptr<torch::nn::Module>& network, PortableModel& model) const override {
    const std::vector<std::string> names = outputs();
    const std::vector<Expr> values = portable_outputs(encoding_, dynamic_cast<const Network&>(*network), model);
    for (std::size_t k = 0; k < names.size(); ++k)
      model.outputs.push_back({names[k], encoding_.is_classification() ? "its logit" : "", values[k]});
  }

 private:
  Encoding encoding_;
  /// For each feature, its input.
  at::Tensor sources_;
  /// [4, feature]: the category that it marks or -1, what stands for a NaN, its centre and its half-width.
  at::Tensor features_;
  /// [2, target]: the centre and the scale.
  at::Tensor targets_;
};

}  // namespace

TrainedParts fit_parts(const TensorFile& file) {
  FitModel model = FitModel::restore(file);
  if (!model.formulas().empty()) model = {model.encoding(), network_of_formulas(model.formulas(), model.encoding())};
  return {std::dynamic_pointer_cast<torch::nn::Module>(model.network().network()),
          fmt::format(R"({{"encoding":{}}})", model.encoding().to_json())};
}

std::shared_ptr<const Scaling> read_table_scaling(const Config& scaling) {
  return std::make_shared<TableScaling>(Encoding::from_json(scaling["encoding"].dump()));
}

}  // namespace ansatz::detail
