// An operator's normalisers, and the constraints of its fields.
#include <ansatz/core/error.h>
#include <ansatz/models/module/call_scope.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/operator/model.h>
#include <ansatz/trainers/operator/program.h>
#include <ansatz/trainers/trained/scaling.h>

#include <ATen/ATen.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

namespace ansatz::detail {
namespace {

std::string normalizer_json(const Normalizer& normalizer) {
  return fmt::format(R"({{"mean":[{}],"deviation":[{}]}})", fmt::join(to_vector(normalizer.mean), ","),
                     fmt::join(to_vector(normalizer.deviation), ","));
}

Normalizer read_normalizer(const Config& config) {
  const auto values = [&](const char* key) {
    std::vector<double> numbers;
    for (const Config& item : config[key].items()) numbers.push_back(item.number());
    return to_tensor(numbers);
  };
  return {values("mean"), values("deviation")};
}

std::vector<std::string> numbered_channels(int count) {
  std::vector<std::string> names(count);
  for (int k = 0; k < count; ++k) names[k] = fmt::format("channel {}", k);
  return names;
}

class FunctionScaling final : public Scaling {
 public:
  explicit FunctionScaling(const Config& scaling)
      : description_(Config::parse(scaling["operator"].dump(), scaling.where())),
        fields_(constrained_fields(description_.formulas.get())),
        input_(read_normalizer(scaling["input"])),
        output_(read_normalizer(scaling["output"])) {}

  [[nodiscard]] std::vector<std::string> inputs() const override {
    if (!description_.formulas) return numbered_channels(description_.spec.shape.inputs);
    std::vector<std::string> names = names_of(description_.formulas->functions());
    for (const RangedParameter& parameter : description_.formulas->ranged()) names.push_back(parameter.name);
    return names;
  }

  [[nodiscard]] std::vector<std::string> outputs() const override {
    return description_.formulas ? names_of(description_.formulas->fields())
                                 : numbered_channels(description_.spec.shape.outputs);
  }

  [[nodiscard]] at::Tensor forward(const std::shared_ptr<torch::nn::Module>& module, const at::Tensor& x,
                                   const at::Tensor& scale) const override {
    require_last_axis(x, description_.spec.shape.inputs, "operator");
    const OperatorNetwork network(module, input_, output_);
    const at::Tensor normalized = input_.apply(x);
    if (fields_.empty() || x.size(0) == 0) return output_.undo(network.forward(normalized, scale));
    const at::Tensor features = network.features(normalized, scale);
    // Nothing is kept between calls: a tensor from one in inference mode could not serve one that trains.
    const Interpolator grid = grid_interpolator(*description_.formulas, description_.spec,
                                                x.sizes().slice(1, x.dim() - 2).vec(), x.options(), {}, false);
    return OperatorProgram(*description_.formulas, network, fields_).run(normalized, features, grid).transpose(0, -1);
  }

  void describe(const std::shared_ptr<torch::nn::Module>& network, PortableModel& model) const override {
    std::vector<Expr> normalized;
    for (const std::string& name : inputs()) {
      const auto k = std::ssize(normalized);
      const Expr value = model.graph.variable(fmt::format("x{}", k));
      model.inputs.push_back({name, "", value});
      normalized.push_back((value - input_.mean[k].item<double>()) / input_.deviation[k].item<double>());
    }
    std::vector<Expr> values = model.call(model.add_callee(network), normalized, description_.spec.shape.outputs);
    for (int k = 0; k < std::ssize(values); ++k)
      values[k] = output_.mean[k].item<double>() + output_.deviation[k].item<double>() * values[k];
    if (!fields_.empty()) values = constrained(values, model);
    for (std::size_t k = 0; const std::string& name : outputs()) model.outputs.push_back({name, "", values[k++]});
  }

 private:
  // The fields in the model's graph, given the network's outputs there.
  [[nodiscard]] std::vector<Expr> constrained(const std::vector<Expr>& raw, PortableModel& model) const {
    const OperatorFormulas& formulas = *description_.formulas;
    const auto on_grid = [&](GridOperation::Type type, int axis, const std::vector<Expr>& arguments) {
      const GridOperation operation{type, axis, description_.spec.continuations[axis].is_periodic()};
      return model.call(model.add_callee(operation), arguments, 1)[0];
    };
    std::map<Expr, Expr> image;
    for (int axis = 0; const auto& coordinate : formulas.coordinates()) {
      const auto [low, high] = std::pair(coordinate.interval.low, coordinate.interval.high);
      image[coordinate.variable] = low + (high - low) * on_grid(GridOperation::Type::kPosition, axis++, {});
    }
    for (std::size_t k = formulas.functions().size(); const RangedParameter& parameter : formulas.ranged())
      image[parameter.variable] = model.inputs[k++].value;
    return transplant(fields_, model.graph, image, [&](Expr e) {
      if (!e->directions.empty()) {
        throw InputError(
            "a field whose constraint has a derivative cannot be exported; in C++, to_torch takes its network alone");
      }
      const int tag = e[0]->index;
      if (tag == OperatorFormulas::kFunctionsTag) return model.inputs[e->index].value;
      Expr value = raw[e->index];
      for (int axis = 0; tag >> axis != 0; ++axis) {
        if ((tag >> axis & 1) != 0) value = on_grid(GridOperation::Type::kMirror, axis, {value});
      }
      return value;
    });
  }

  OperatorDescription description_;
  std::vector<Expr> fields_;
  Normalizer input_;
  Normalizer output_;
};

}  // namespace

TrainedParts operator_parts(const TensorFile& file) {
  const OperatorModel model = OperatorModel::restore(file);
  const OperatorNetwork& network = model.network();
  return {network.module().shared_from_this(),
          fmt::format(R"({{"operator":{},"input":{},"output":{}}})", model.description(),
                      normalizer_json(network.input), normalizer_json(network.output))};
}

std::shared_ptr<const Scaling> read_function_scaling(const Config& scaling) {
  return std::make_shared<FunctionScaling>(scaling);
}

}  // namespace ansatz::detail
