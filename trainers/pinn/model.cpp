#include <ansatz/trainers/pinn/model.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/flat_parameters.h>
#include <ansatz/trainers/pinn/evaluator.h>
#include <ansatz/trainers/stored_tensors.h>

#include <ATen/ATen.h>

namespace ansatz::detail {
namespace {

const FileFormat kPinnFormat{"ansatz.pinn", 1};

std::string prefix_of(const NetworkSpec& network) { return "networks." + network.name + "."; }

void copy_stored(const NamedTensors& tensors, const std::string& name, const at::Tensor& destination) {
  const at::Tensor& stored = tensor_named(tensors, name);
  if (stored.sizes() != destination.sizes()) throw InputError("the tensor " + quote(name) + " has the wrong shape");
  destination.detach().copy_(stored);
}

SavedPinn restore(StoredTensors stored) {
  auto ansatz = std::make_shared<Ansatz>(Setting::parse(stored.metadata["ansatz"], "its description"), 0);
  std::int64_t available = 0;
  for (const auto& entry : stored.tensors) available += entry.second.numel();
  if (ansatz->size() > available) throw InputError("it describes more parameters than it holds");

  auto model = std::make_unique<PinnModel>(ansatz);
  for (std::size_t i = 0; i < model->networks().size(); ++i) {
    const torch::nn::Module& module = model->networks()[i]->module();
    for (const auto& tensors : {module.named_parameters(), module.named_buffers()}) {
      for (const auto& item : tensors)
        copy_stored(stored.tensors, prefix_of(ansatz->networks()[i]) + item.key(), item.value());
    }
  }
  const at::Tensor x = to_tensor(model->initial_point());
  std::int64_t position = ansatz->offset(model->networks().size());
  for (const Parameter& p : ansatz->learned()) copy_stored(stored.tensors, "free." + p.name, x[position++]);
  return {std::move(model), to_vector(x)};
}

}  // namespace

PinnModel::PinnModel(std::shared_ptr<Ansatz> ansatz) : ansatz_(std::move(ansatz)) {
  for (const NetworkSpec& spec : ansatz_->networks()) networks_.push_back(spec.build());
}

std::vector<double> PinnModel::initial_point() const {
  std::vector<double> x;
  for (const auto& network : networks_)
    std::ranges::copy(to_vector(flatten(network->module().parameters())), std::back_inserter(x));
  for (const Parameter& p : ansatz_->learned()) x.push_back(p.to_free(p.initial));
  return x;
}

Columns PinnModel::evaluate(const Program& program, std::span<const double> x, const Columns& columns) const {
  constexpr std::int64_t kBatch = 1024 * kBlock;
  const std::unique_ptr<Evaluator> evaluator = make_fused_evaluator(program, networks_);
  const at::Tensor parameters = to_tensor(x);
  const std::int64_t points = std::ssize(columns[0]);
  Columns results(program.outputs, std::vector<double>(points));
  for (std::int64_t first = 0; first < points; first += kBatch) {
    const std::int64_t count = std::min(kBatch, points - first);
    Columns batch;
    for (const std::vector<double>& column : columns)
      batch.emplace_back(column.begin() + first, column.begin() + first + count);
    evaluator->load(detail::evaluate(program.point_values, batch, count), blocks_for(count));
    const at::Tensor outputs = at::empty({blocks_for(count) * program.outputs * kBlock}, at::kDouble);
    evaluator->values(parameters, outputs);
    const auto* source = outputs.const_data_ptr<double>();
    for (std::int64_t start = 0; start < count; start += kBlock) {
      for (std::vector<double>& result : results) {
        std::copy_n(source, std::min<std::int64_t>(kBlock, count - start), result.begin() + first + start);
        source += kBlock;
      }
    }
  }
  return results;
}

void PinnModel::save(const std::filesystem::path& file, std::span<const double> x) const {
  StoredTensors stored{.metadata = {{"ansatz", ansatz_->description()}}};
  const at::Tensor flat = to_tensor(x);
  std::int64_t position = 0;
  for (std::size_t i = 0; i < networks_.size(); ++i) {
    const std::string prefix = prefix_of(ansatz_->networks()[i]);
    for (const auto& item : networks_[i]->module().named_parameters()) {
      stored.tensors[prefix + item.key()] = flat.narrow(0, position, item->numel()).view(item->sizes());
      position += item->numel();
    }
    for (const auto& item : networks_[i]->module().named_buffers()) stored.tensors[prefix + item.key()] = item.value();
  }
  for (const Parameter& p : ansatz_->learned()) stored.tensors["free." + p.name] = flat[position++];
  save_tensors(file, kPinnFormat, stored);
}

SavedPinn load_pinn(const std::filesystem::path& file) {
  StoredTensors stored = load_tensors(file, kPinnFormat);
  try {
    return restore(std::move(stored));
  } catch (const InputError& error) {
    throw InputError(file.string() + ": " + error.what());
  }
}

}  // namespace ansatz::detail
