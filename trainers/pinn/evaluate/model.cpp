#include <ansatz/trainers/pinn/evaluate/model.h>

#include <ansatz/core/error.h>
#include <ansatz/trainers/loop/live_network.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/pinn/evaluate/evaluator.h>
#include <ansatz/trainers/pinn/evaluate/line_integrals.h>

#include <ATen/ATen.h>

namespace ansatz::detail {
namespace {

std::string prefix_of(const NetworkSpec& network) { return "networks." + network.name + "."; }

SavedPinn pinn_from(StoredTensors stored, bool is_of_first_release) {
  const Config description = Config::parse(stored.metadata["ansatz"], "its description");
  if (is_of_first_release) description.assign("from_zero=true");
  auto ansatz = std::make_shared<Ansatz>(description, 0);
  if (ansatz->size() > count_numbers(stored.tensors)) throw InputError("it describes more parameters than it holds");
  auto model = std::make_unique<PinnModel>(ansatz);
  model->adopt(stored.tensors);
  std::vector<double> x = model->point();
  return {std::move(model), std::move(x)};
}

}  // namespace

PinnModel::PinnModel(std::shared_ptr<Ansatz> ansatz) : ansatz_(std::move(ansatz)) {
  for (const NetworkSpec& spec : ansatz_->networks()) {
    const Tabulated* table = ansatz_->table(networks_.size());
    networks_.push_back(std::make_shared<LiveNetwork>(spec));
    if (table != nullptr) networks_.back()->set_point(to_tensor(table->coefficients));
  }
  for (const Parameter& p : ansatz_->learned()) free_.push_back(p.to_free(p.initial));
}

Networks PinnModel::networks() const {
  Networks networks(networks_.size());
  std::ranges::transform(networks_, networks.begin(), &LiveNetwork::network);
  return networks;
}

std::vector<double> PinnModel::point() const {
  std::vector<double> x;
  for (const auto& network : networks_) std::ranges::copy(to_vector(network->point()), std::back_inserter(x));
  x.insert(x.end(), free_.begin(), free_.end());
  return x;
}

void PinnModel::move_to(std::span<const double> x) { adopt(snapshot(x)); }

void PinnModel::regrid(std::span<const double> x, const std::vector<Columns>& samples, const RegridOptions& options,
                       bool untrained) {
  move_to(x);
  for (std::size_t i = 0; i < networks_.size(); ++i) {
    if (samples[i].empty()) continue;
    std::invoke(untrained ? &LiveNetwork::start_on : &LiveNetwork::regrid, *networks_[i], to_tensor(samples[i]).t(),
                options);
    ansatz_->update_network(i, networks_[i]->spec());
  }
}

std::optional<PlainKan> PinnModel::plain_kan(std::size_t network, std::span<const double> x) const {
  if (networks_[network]->spec().kan() == nullptr) return std::nullopt;
  LiveNetwork copy = networks_[network]->clone();
  copy.set_point(to_tensor(x.subspan(ansatz_->offset(network), copy.spec().parameters())));
  return copy.plain_kan();
}

void PinnModel::replace(std::span<const double> x, std::size_t network, const PlainKan& kan) {
  move_to(x);
  *networks_[network] = LiveNetwork(networks_[network]->spec().name, kan);
  ansatz_->update_network(network, networks_[network]->spec());
}

NamedTensors PinnModel::snapshot(std::span<const double> x) const {
  NamedTensors tensors;
  const at::Tensor flat = to_tensor(x);
  for (std::size_t i = 0; i < networks_.size(); ++i) {
    nest(tensors, prefix_of(networks_[i]->spec()),
         networks_[i]->snapshot(flat.slice(0, ansatz_->offset(i), ansatz_->offset(i + 1))));
  }
  std::int64_t position = ansatz_->offset(networks_.size());
  for (const Parameter& p : ansatz_->learned()) tensors["free." + p.name] = flat[position++];
  return tensors;
}

void PinnModel::adopt(const NamedTensors& tensors) {
  for (std::size_t i = 0; i < networks_.size(); ++i) {
    networks_[i]->adopt(unnest(tensors, prefix_of(networks_[i]->spec())));
    ansatz_->update_network(i, networks_[i]->spec());
  }
  const at::Tensor free = to_tensor(free_);
  for (std::int64_t k = 0; k < free.numel(); ++k) copy_stored(tensors, "free." + ansatz_->learned()[k].name, free[k]);
  free_ = to_vector(free);
}

Columns PinnModel::evaluate(const Program& program, std::span<const double> x, const Columns& columns) const {
  if (program.nonlocal && program.coordinates > 1) {
    return evaluate_along_lines(*program.nonlocal, columns,
                                [&](const Program& part, const Columns& points) { return evaluate(part, x, points); });
  }
  // These bound the memory. A nonlocal term keeps a weight for each point and node.
  constexpr std::int64_t kBlocksAtOnce = 1024;
  constexpr std::int64_t kNonlocalBlocksAtOnce = 32;
  const std::int64_t batch = (program.nonlocal ? kNonlocalBlocksAtOnce : kBlocksAtOnce) * kBlock;
  const std::unique_ptr<Evaluator> evaluator = make_fused_evaluator(program, networks());
  const at::Tensor parameters = to_tensor(x);
  const std::int64_t points = std::ssize(columns[0]);
  Columns results(program.outputs, std::vector<double>(points));
  for (std::int64_t first = 0; first < points; first += batch) {
    const std::int64_t count = std::min(batch, points - first);
    evaluator->load(detail::evaluate(program.point_values, slice(columns, first, count), count), blocks_for(count));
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

TensorFile PinnModel::store(std::span<const double> x) const {
  NamedTensors tensors = snapshot(x);
  for (const auto& network : networks_) tensors.erase(prefix_of(network->spec()) + "description");
  return pack_tensors(kPinnFormat, {tensors, {{"ansatz", ansatz_->description()}}});
}

SavedPinn restore_pinn(const TensorFile& file) {
  StoredTensors stored = unpack_tensors(file, kPinnFormat);
  try {
    return pinn_from(std::move(stored), std::stoi(file.metadata.at("format_version")) < 3);
  } catch (const InputError& error) {
    throw InputError(file.source + ": " + error.what());
  }
}

}  // namespace ansatz::detail
