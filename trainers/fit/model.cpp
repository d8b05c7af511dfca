#include <ansatz/trainers/fit/model.h>

#include <ansatz/core/error.h>
#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/loop/live_network.h>
#include <ansatz/trainers/loop/stored_tensors.h>

#include <ATen/ATen.h>
#include <torch/utils.h>
#include <nlohmann/json.hpp>

namespace ansatz::detail {
namespace {

FitModel model_from(StoredTensors stored) {
  const NetworkSpec spec = read_network("model", Config::parse(stored.metadata["network"], "its description"), {});
  Encoding encoding = Encoding::from_json(stored.metadata["encoding"]);
  if (spec.parameters() > count_numbers(stored.tensors) || spec.inputs() != encoding.features() ||
      spec.outputs() != encoding.outputs()) {
    throw InputError("its description does not match what it holds");
  }
  LiveNetwork network(spec);
  network.adopt(unnest(stored.tensors, "network."));
  FitModel model(std::move(encoding), network);
  if (!stored.metadata.contains("formulas")) return model;
  std::vector<std::string> formulas;
  for (const Config& item : Config::parse(stored.metadata["formulas"], "its formulas").items())
    formulas.push_back(item.text());
  return model.with_formulas(std::move(formulas));
}

}  // namespace

FitModel::FitModel(Encoding encoding, const LiveNetwork& network)
    : encoding_(std::move(encoding)), network_(std::make_shared<LiveNetwork>(network.clone())) {}

FitModel::FitModel(Encoding encoding, const PlainKan& kan)
    : encoding_(std::move(encoding)), network_(std::make_shared<LiveNetwork>("model", kan)) {}

std::optional<PlainKan> FitModel::plain_kan() const { return network_->plain_kan(); }

FitModel FitModel::with_formulas(std::vector<std::string> formulas) const {
  if (encoding_.is_classification() || formulas.size() != encoding_.targets().size())
    throw InputError("a model of formulas needs numeric targets, and one formula for each");
  evaluate_formulas(formulas, formula_names(encoding_), Columns(encoding_.features(), {0.0}));
  FitModel model = *this;
  model.formulas_ = std::move(formulas);
  return model;
}

Columns FitModel::predict(const Columns& x) const {
  if (formulas_.empty()) return encoding_.decode_outputs(outputs(x));
  return evaluate_formulas(formulas_, formula_names(encoding_), formula_inputs(encoding_, x));
}

FitModel FitModel::restore(const TensorFile& file) {
  StoredTensors stored = unpack_tensors(file, kFitFormat);
  try {
    return model_from(std::move(stored));
  } catch (const InputError& error) {
    throw InputError(file.source + ": " + error.what());
  }
}

TensorFile FitModel::store() const {
  StoredTensors stored{.metadata = {{"network", spec().description()}, {"encoding", encoding_.to_json()}}};
  if (!formulas_.empty()) stored.metadata["formulas"] = compact_json(Json(formulas_));
  nest(stored.tensors, "network.", network_->tensors(network_->point()));
  return pack_tensors(kFitFormat, stored);
}

const NetworkSpec& FitModel::spec() const { return network_->spec(); }

const Network& FitModel::module() const { return *network_->network(); }

Columns FitModel::outputs(const Columns& x) const {
  if (!formulas_.empty()) return encoding_.encode_targets(predict(x));
  // Bounds the memory of the activations.
  constexpr std::int64_t kBatch = 4096;
  const torch::NoGradGuard no_grad;
  const std::int64_t rows = std::ssize(x.at(0));
  Columns results(encoding_.outputs());
  for (std::int64_t first = 0; first < rows; first += kBatch) {
    const at::Tensor features = to_tensor(encoding_.encode_inputs(slice(x, first, std::min(kBatch, rows - first))));
    append(results, to_columns(network_->network()->forward(features.t()).t()));
  }
  return results;
}

Columns class_probabilities(const Columns& outputs) { return to_columns(to_tensor(outputs).softmax(0)); }

}  // namespace ansatz::detail
