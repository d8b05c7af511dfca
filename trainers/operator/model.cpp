#include <ansatz/trainers/operator/model.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/loop/live_network.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/operator/program.h>
#include <ansatz/trainers/problem/memory_estimate.h>

#include <ATen/ATen.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <numeric>

namespace ansatz::detail {
namespace {

NamedTensors tensors_of(const OperatorNetwork& network) {
  NamedTensors tensors{{"input_mean", network.input.mean},
                       {"input_deviation", network.input.deviation},
                       {"output_mean", network.output.mean},
                       {"output_deviation", network.output.deviation}};
  for (const auto& entry : network.module().named_parameters()) tensors["network." + entry.key()] = entry.value();
  for (const auto& entry : network.module().named_buffers()) tensors["network." + entry.key()] = entry.value();
  return tensors;
}

void copy_all(const NamedTensors& stored, const OperatorNetwork& network, const std::string& source) {
  try {
    for (const auto& [name, tensor] : tensors_of(network)) copy_stored(stored, name, tensor);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: it does not fit the model: {}", source, error.what()));
  }
}

}  // namespace

OperatorDescription::OperatorDescription(const Config& document)
    : formulas(document.has("domain") ? std::make_shared<OperatorFormulas>(document) : nullptr) {
  const std::size_t dimensions = formulas ? formulas->coordinates().size() : document["grid"].items().size();
  const OperatorShape shape{static_cast<int>(document["inputs"].integer({0, 10'000})),
                            static_cast<int>(document["outputs"].integer({1, 10'000})),
                            read_sizes(document["grid"], dimensions, {1, 1e6})};
  spec = read_operator_spec(document, shape, formulas.get());
}

std::vector<Expr> constrained_fields(const OperatorFormulas* formulas) {
  if (formulas == nullptr) return {};
  std::vector<Expr> fields(formulas->fields().size());
  std::ranges::transform(formulas->fields(), fields.begin(), &OperatorFormulas::Named::value);
  if (std::ranges::all_of(fields, [](Expr e) { return e->op == Op::kOutput && e->directions.empty(); })) return {};
  return fields;
}

Interpolator grid_interpolator(const OperatorFormulas& formulas, const OperatorSpec& spec,
                               const std::vector<std::int64_t>& grid, const at::TensorOptions& options,
                               const std::vector<at::Tensor>& positions, bool scattered) {
  std::vector<Interpolator::Axis> axes(grid.size());
  for (std::size_t k = 0; k < grid.size(); ++k) {
    axes[k] = {formulas.coordinates()[k].interval, spec.continuations[k], grid[k]};
    if (k < positions.size()) axes[k].positions = positions[k];
  }
  return {axes, options, scattered};
}

struct OperatorModel::Grids {
  // Random windows come in many sizes, which must not fill the memory.
  static constexpr std::size_t kMost = 64;

  std::mutex mutex;
  std::map<std::vector<std::int64_t>, std::shared_ptr<const Interpolator>> interpolators;
};

OperatorModel::OperatorModel(const Config& document, std::shared_ptr<OperatorFormulas> formulas, OperatorSpec spec,
                             const Compute& compute)
    : formulas_(std::move(formulas)), spec_(std::move(spec)), compute_(compute), grids_(std::make_shared<Grids>()) {
  require_memory(40 * static_cast<double>(spec_.parameters()), document["model"], "this model", "take a smaller one");
  network_ = std::make_shared<OperatorNetwork>(spec_, compute.tensor_options());
  Json description{{"inputs", spec_.shape.inputs}, {"outputs", spec_.shape.outputs}, {"grid", spec_.shape.grid}};
  for (const char* key : {"domain", "periodic", "parameters", "define", "functions", "fields", "model"}) {
    if (document.has(key)) description[key] = document[key].json();
  }
  description_ = compact_json(description);
  if (const std::vector<Expr> fields = constrained_fields(formulas_.get()); !fields.empty())
    constraints_ = std::make_shared<OperatorProgram>(*formulas_, *network_, fields);
}

OperatorModel OperatorModel::restore(const TensorFile& file) {
  StoredTensors stored = unpack_tensors(file, kOperatorFormat);
  const Config document = Config::parse(stored.metadata["operator"], file.source);
  OperatorDescription description(document);
  OperatorModel model(document, std::move(description.formulas), std::move(description.spec), {});
  copy_all(stored.tensors, model.network(), file.source);
  return model;
}

TensorFile OperatorModel::store() const {
  return pack_tensors(kOperatorFormat, {tensors_of(*network_), {{"operator", description_}}});
}

void OperatorModel::copy_from(const TensorFile& file) const {
  copy_all(unpack_tensors(file, kOperatorFormat).tensors, *network_, file.source);
}

Interpolator OperatorModel::interpolator(const std::vector<std::int64_t>& grid,
                                         const std::vector<at::Tensor>& positions, bool scattered) const {
  return grid_interpolator(*formulas_, spec_, grid, compute_.tensor_options(), positions, scattered);
}

std::shared_ptr<const Interpolator> OperatorModel::interpolator_on(const std::vector<std::int64_t>& grid) const {
  const std::scoped_lock lock(grids_->mutex);
  auto& known = grids_->interpolators;
  if (const auto found = known.find(grid); found != known.end()) return found->second;
  if (known.size() == Grids::kMost) known.clear();
  return known[grid] = std::make_shared<Interpolator>(interpolator(grid, {}));
}

at::Tensor OperatorModel::forward(const at::Tensor& inputs, const at::Tensor& scales) const {
  if (!constraints_) return network_->forward(inputs, scales);
  const auto grid = interpolator_on(inputs.sizes().slice(1, inputs.dim() - 2).vec());
  return network_->output.apply(constraints_->run(inputs, network_->features(inputs, scales), *grid).transpose(0, -1));
}

Array OperatorModel::predict(const Array& inputs, double scale) const {
  const at::NoGradGuard no_gradients;
  const at::Tensor given = channels_last(inputs, spec_.shape.grid.size());
  if (given.size(-1) != spec_.shape.inputs) {
    throw InputError(
        fmt::format("the array has {} channels, but the model takes {}", given.size(-1), spec_.shape.inputs));
  }
  const at::Tensor normalized = network_->input.apply(given).to(compute_.tensor_options());
  std::vector<at::Tensor> parts = normalized.split(samples_per_chunk(spec_, given));
  for (at::Tensor& part : parts) part = forward(part, at::full({part.size(0)}, scale, part.options()));
  const at::Tensor outputs = network_->output.undo(at::cat(parts).to(at::kDouble)).movedim(-1, 1).squeeze(1);
  return {outputs.sizes().vec(), to_vector(outputs)};
}

Columns OperatorModel::evaluate(const std::vector<std::string>& formulas, const Columns& points) const {
  // Each scattered point holds a slice of the grid's features.
  constexpr std::size_t kPointsAtOnce = 512;
  const at::NoGradGuard no_gradients;
  const std::size_t dimensions = spec_.shape.grid.size();
  const OperatorProgram program = [&] {
    const std::scoped_lock lock(*compiling_);
    std::vector<Expr> outputs(formulas.size());
    std::ranges::transform(formulas, outputs.begin(), [&](const std::string& text) {
      return formulas_->expand(formulas_->scope().expression({text, "the column " + quote(text)}));
    });
    return OperatorProgram(*formulas_, *network_, outputs);
  }();

  std::map<std::vector<double>, std::vector<std::int64_t>> members;
  for (std::size_t row = 0; row < points[0].size(); ++row) {
    std::vector<double> values(points.size() - dimensions);
    for (std::size_t k = 0; k < values.size(); ++k) values[k] = points[dimensions + k][row];
    members[values].push_back(static_cast<std::int64_t>(row));
  }
  std::vector<std::int64_t> shape{1};
  shape.insert(shape.end(), spec_.shape.grid.begin(), spec_.shape.grid.end());
  shape.push_back(spec_.shape.inputs);
  const at::Tensor table = to_tensor(points);
  const at::Tensor results = at::empty({std::ssize(formulas), table.size(1)}, at::kDouble);
  for (const auto& [values, rows] : members) {
    const at::Tensor inputs = network_->input.apply(to_tensor(values)).expand(shape).to(compute_.tensor_options());
    const at::Tensor features = network_->features(inputs, {});
    for (const at::Tensor& part : at::tensor(rows, at::kLong).split(kPointsAtOnce)) {
      std::vector<at::Tensor> positions = table.slice(0, 0, dimensions).index_select(1, part).unbind();
      for (std::size_t k = 0; k < dimensions; ++k) {
        const Interval& interval = formulas_->coordinates()[k].interval;
        positions[k] = (positions[k] - interval.low) / (interval.high - interval.low);
      }
      const at::Tensor found = program.run(inputs, features, interpolator(spec_.shape.grid, positions, true));
      results.index_copy_(1, part, found.squeeze(-1).to(results.options()));
    }
  }
  return to_columns(results);
}

at::Tensor channels_last(const Array& array, std::size_t dimensions) {
  const std::size_t rank = array.shape.size();
  const double places = std::accumulate(array.shape.begin(), array.shape.end(), 1.0, std::multiplies());
  if (places != static_cast<double>(array.values.size()) ||
      std::ranges::any_of(array.shape, [](auto n) { return n < 0; })) {
    throw InputError(fmt::format("the array's {} values do not fill its shape [{}]", array.values.size(),
                                 fmt::join(array.shape, ", ")));
  }
  if ((rank != dimensions + 1 && rank != dimensions + 2) || array.values.empty()) {
    throw InputError(
        fmt::format("the array has the shape [{}], but must be [sample, grid...] or [sample, channel, grid...], "
                    "with {} axes in the grid",
                    fmt::join(array.shape, ", "), dimensions));
  }
  const at::Tensor values = to_tensor(array.values).view(array.shape);
  if (!values.isfinite().all().item<bool>()) throw InputError("the array holds an infinity or a NaN");
  return (rank == dimensions + 1 ? values.unsqueeze(-1) : values.movedim(1, -1)).contiguous();
}

std::int64_t samples_per_chunk(const OperatorSpec& spec, const at::Tensor& inputs) {
  // In one layer; autograd keeps several such tensors for each.
  constexpr std::int64_t kFeatures = 1 << 21;
  const std::int64_t points = c10::multiply_integers(inputs.sizes().slice(1, inputs.dim() - 2));
  return std::max<std::int64_t>(1, kFeatures / (points * (spec.fno() != nullptr ? spec.fno()->width : 4)));
}

}  // namespace ansatz::detail
