#include <ansatz/trainers/loop/live_network.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/models/kan.h>
#include <ansatz/models/mlp.h>
#include <ansatz/models/spline.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/optim/flat_parameters.h>

namespace ansatz::detail {
namespace {

constexpr const char* kDescription = "description";

KanImpl* as_kan(const std::shared_ptr<Network>& network) { return dynamic_cast<KanImpl*>(network.get()); }

}  // namespace

std::shared_ptr<Network> NetworkSpec::build() const {
  if (kan() != nullptr) return std::make_shared<KanImpl>(*kan());
  if (spline() != nullptr) return std::make_shared<SplineImpl>(*spline());
  return std::make_shared<MlpImpl>(std::get<MlpOptions>(options));
}

void copy_stored(const NamedTensors& tensors, const std::string& name, const at::Tensor& destination) {
  const at::Tensor& stored = tensor_named(tensors, name);
  if (stored.sizes() != destination.sizes()) throw InputError("the tensor " + quote(name) + " has the wrong shape");
  destination.detach().copy_(stored);
}

LiveNetwork::LiveNetwork(std::string name, const PlainKan& kan)
    : spec_{std::move(name), kan.options()}, network_(to_module(kan).ptr()) {}

std::optional<PlainKan> LiveNetwork::plain_kan() const {
  if (spec_.kan() == nullptr) return std::nullopt;
  return to_plain(*as_kan(network_));
}

NamedTensors LiveNetwork::snapshot(const at::Tensor& x) const {
  NamedTensors all = tensors(x);
  const std::string text = spec_.description();
  if (spec_.kan() != nullptr) all[kDescription] = to_tensor(std::vector<double>(text.begin(), text.end()));
  return all;
}

at::Tensor LiveNetwork::point() const { return flatten(network_->module().parameters()); }

void LiveNetwork::set_point(const at::Tensor& x) {
  unflatten_into(x.to(at::kCPU, at::kDouble), network_->module().parameters());
}

NamedTensors LiveNetwork::tensors(const at::Tensor& x) const {
  NamedTensors tensors;
  const at::Tensor flat = x.to(at::kCPU, at::kDouble).clone();
  std::int64_t position = 0;
  for (const auto& item : network_->module().named_parameters()) {
    tensors[item.key()] = flat.narrow(0, position, item->numel()).view(item->sizes());
    position += item->numel();
  }
  for (const auto& item : network_->module().named_buffers()) tensors[item.key()] = item->clone();
  return tensors;
}

void LiveNetwork::adopt(const NamedTensors& tensors) {
  if (tensors.contains(kDescription)) {
    const std::vector<double> codes = to_vector(tensors.at(kDescription).clamp(-128, 127));
    if (const std::string text(codes.begin(), codes.end()); text != spec_.description()) {
      NetworkSpec spec = read_network(spec_.name, Config::parse(text, "its description"), {});
      if (spec.parameters() > count_numbers(tensors) || spec.inputs() != spec_.inputs() ||
          spec.outputs() != spec_.outputs()) {
        throw InputError("its description does not match what it holds");
      }
      *this = LiveNetwork(std::move(spec));
    }
  }
  if (KanImpl* kan = as_kan(network_)) {
    for (std::size_t l = 0; l < kan->layers().size(); ++l) {
      const std::string prefix = "layer_" + std::to_string(l) + ".";
      kan->layers()[l]->set_spline(tensor_named(tensors, prefix + "knots"),
                                   tensor_named(tensors, prefix + "coefficients"));
    }
    note_grids();
  }
  for (const auto& owned : {network_->module().named_parameters(), network_->module().named_buffers()}) {
    for (const auto& item : owned) copy_stored(tensors, item.key(), item.value());
  }
}

LiveNetwork LiveNetwork::clone() const {
  LiveNetwork copy(spec_);
  copy.adopt(tensors(point()));
  return copy;
}

void LiveNetwork::start_on(const at::Tensor& samples, const RegridOptions& options) {
  if (spec_.kan() == nullptr) return;
  *this = LiveNetwork(spec_.on_grid(options.grid));
  as_kan(network_)->reset_grids(samples, options);
}

void LiveNetwork::regrid(const at::Tensor& samples, const RegridOptions& options) {
  if (spec_.kan() == nullptr) return;
  as_kan(network_)->regrid(samples, options);
  note_grids();
}

void LiveNetwork::note_grids() { spec_.options = as_kan(network_)->options(); }

}  // namespace ansatz::detail
