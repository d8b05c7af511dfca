#include <ansatz/trainers/trained_module.h>

#include <ansatz/core/text.h>
#include <ansatz/data/arrays/formats.h>
#include <ansatz/models/fno.h>
#include <ansatz/models/kano.h>
#include <ansatz/models/module/call_scope.h>
#include <ansatz/models/module/structured_module-inl.h>
#include <ansatz/models/spline.h>
#include <ansatz/trainers/trained/scaling.h>
#include <ansatz/trainers/trained/torch_source.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <ostream>

namespace ansatz {
namespace detail {
namespace {

// Calls `visit` with the network as the kind of module that it is.
template <class Visit>
auto as_own_kind(torch::nn::Module& network, const Visit& visit) {
  if (auto* kan = network.as<KanImpl>()) return visit(*kan);
  if (auto* mlp = network.as<MlpImpl>()) return visit(*mlp);
  if (auto* spline = network.as<SplineImpl>()) return visit(*spline);
  if (auto* fno = network.as<FnoImpl>()) return visit(*fno);
  return visit(dynamic_cast<KanoImpl&>(network));
}

NetworkOptions options_of(torch::nn::Module& network) {
  return as_own_kind(network, [](const auto& module) { return NetworkOptions(module.present_options()); });
}

std::shared_ptr<torch::nn::Module> declare_network(Parts& parts, const NetworkOptions& options) {
  constexpr const char* kName = "network";
  if (const auto* kan = std::get_if<KanOptions>(&options)) return parts.child<KanImpl>(kName, *kan);
  if (const auto* mlp = std::get_if<MlpOptions>(&options)) return parts.child<MlpImpl>(kName, *mlp);
  if (const auto* spline = std::get_if<SplineOptions>(&options)) return parts.child<SplineImpl>(kName, *spline);
  if (const auto* fno = std::get_if<FnoOptions>(&options)) return parts.child<FnoImpl>(kName, *fno);
  return parts.child<KanoImpl>(kName, std::get<KanoOptions>(options));
}

}  // namespace

// NOLINTNEXTLINE(misc-use-anonymous-namespace): StructuredModule finds it by its argument.
static void validate(const TrainedOptions& options) {
  std::visit([](const auto& network) { ansatz::validate(network); }, options.network);
}

template <>
std::string describe_options(const TrainedOptions& options) {
  return fmt::format(R"({{"network":{},"scaling":{}}})", describe_options(options.network), options.scaling);
}

template <>
TrainedOptions read_options(const Config& description) {
  return {read_options<NetworkOptions>(description["network"]), description["scaling"].dump()};
}

}  // namespace detail

template class StructuredModule<TrainedModuleImpl, detail::TrainedOptions>;

const std::shared_ptr<torch::nn::Module>& TrainedModuleImpl::network() const {
  if (!network_)
    throw InputError("this TrainedModule is empty; fill it with torch::load, or use TrainedModule::from_run");
  return network_;
}

const detail::Scaling& TrainedModuleImpl::scaling() const {
  static_cast<void>(network());
  return *scaling_;
}

detail::TrainedOptions TrainedModuleImpl::present_options() const {
  return {detail::options_of(*network()), options_.scaling, options_.dtype};
}

void TrainedModuleImpl::declare(detail::Parts& parts) {
  const detail::Config stored = detail::Config::parse(options_.scaling, "the module's scaling");
  scaling_ = stored.has("encoding") ? read_table_scaling(stored) : read_function_scaling(stored);
  network_ = detail::declare_network(parts, options_.network);
}

void TrainedModuleImpl::reset_parameters() {
  detail::as_own_kind(*network(), [](auto& module) { module.reset_parameters(); });
}

void TrainedModuleImpl::check_values() const { dynamic_cast<const detail::Structure&>(*network()).check_values(); }

void TrainedModuleImpl::pretty_print(std::ostream& stream) const {
  if (!network_) {
    stream << "ansatz::TrainedModule()";
    return;
  }
  stream << fmt::format("ansatz::TrainedModule(inputs=[{}], outputs=[{}])", fmt::join(inputs(), ", "),
                        fmt::join(outputs(), ", "));
}

std::vector<std::string> TrainedModuleImpl::inputs() const { return scaling().inputs(); }

std::vector<std::string> TrainedModuleImpl::outputs() const { return scaling().outputs(); }

std::vector<std::string> TrainedModuleImpl::categories(int input) const {
  if (input < 0 || input >= std::ssize(inputs()))
    throw InputError(fmt::format("the module has no input {}; its {} inputs count from 0", input, inputs().size()));
  return scaling().categories(input);
}

at::Tensor TrainedModuleImpl::forward(const at::Tensor& x, const at::Tensor& scale) {
  const detail::FullPrecision precision(x, network()->parameters().front());
  return precision.result(scaling().forward(network_, precision.operand(x), precision.operand(scale)));
}

TrainedModule TrainedModule::from_run(const std::filesystem::path& path) {
  return from_stored(detail::read_model_file(path));
}

TrainedModule TrainedModule::from_stored(const detail::TensorFile& file) {
  const std::string format = format_of(file);
  if (format != detail::kFitFormat.name && format != detail::kOperatorFormat.name) {
    throw InputError(fmt::format("{}: its format is {}, but only the models of `fit` and `operator` load as modules",
                                 file.source, detail::quote(format)));
  }
  const c10::InferenceMode ordinary(false);
  const detail::TrainedParts parts = format == detail::kFitFormat.name ? fit_parts(file) : operator_parts(file);
  TrainedModule module(TrainedModuleImpl::undrawn({detail::options_of(*parts.network), parts.scaling}));
  detail::copy_tensors(*parts.network, *module->network());
  return module;
}

std::string to_torch(const TrainedModuleImpl& module) {
  detail::PortableModel model;
  model.calls_modules = true;
  module.scaling().describe(module.network(), model);
  return detail::to_torch(model);
}

std::string detail::trained_torch_source(const TensorFile& file) {
  return ansatz::to_torch(*TrainedModule::from_stored(file));
}

}  // namespace ansatz
