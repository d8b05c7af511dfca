// An activation f(u, a) can trade a factor and a multiple of a with the symbol. Its slopes at the origin are moved into
// the symbol here, so that the formulas do not depend on that choice.
#include <ansatz/trainers/operator/assessment.h>

#include <ansatz/core/random.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/operator/network.h>
#include <ansatz/trainers/operator/samples.h>
#include <ansatz/trainers/symbolic/formula/search.h>

#include <ATen/ATen.h>

#include <numbers>

namespace ansatz::detail {
namespace {

constexpr std::size_t kRows = 600;
constexpr double kSeconds = 10;
// Of the domain and of the bandwidth: data often say little of the edges.
constexpr double kReach = 0.6;
// For central differences of the activation, whose inputs have the deviation 1.
constexpr double kSlopeStep = 1e-4;
// Of the symbol's size. The noise must cover the operator's error and rounding, and yet leave the formula visible.
constexpr double kNoisePerError = 10;
constexpr double kLeastNoise = 1e-9;
constexpr double kMostNoise = 0.01;

// A spline's error is smooth, and a search would describe that too. So it is drowned in white noise.
std::string formula_of(std::vector<std::string> names, Columns x, const at::Tensor& y, double noise) {
  if (!y.isfinite().all().item<bool>()) return "not finite";
  if (y.abs().max().item<double>() <= noise) return "0";
  std::vector<double> values = to_vector(y);
  RandomStream random(0, "noise");
  for (double& value : values) value += noise * random.normal();
  Budget budget(kSeconds, {});
  const Samples samples{{std::move(names), std::move(x), values}, kRows * 3 / 4};
  return search_formula(samples, edge_functions(), 0, budget).chosen.text;
}

}  // namespace

std::vector<std::pair<std::string, std::string>> kano_formulas(const OperatorExperiment& experiment, double error) {
  const OperatorNetwork& network = experiment.model.network();
  KanoImpl* kano = network.kano();
  if (kano == nullptr) return {};
  const at::NoGradGuard no_gradients;
  const at::TensorOptions options = experiment.compute.tensor_options();
  RandomStream random(0, "symbol");
  const auto draw = [&](double reach) {
    std::vector<double> values(kRows);
    std::ranges::generate(values, [&] { return random.uniform(-reach, reach); });
    return to_tensor(values).to(options);
  };
  const auto slope = [&](double along_u, double along_a) {
    const at::Tensor step = at::tensor({kSlopeStep, -kSlopeStep}, at::kDouble).to(options);
    const at::Tensor values = kano->activate(along_u * step, along_a * step);
    return (values[0] - values[1]).item<double>() / (2 * kSlopeStep);
  };
  const auto input_unit = network.input.deviation.item<double>();
  const auto output_unit = network.output.deviation.item<double>();

  const at::Tensor positions = draw(kReach);
  const at::Tensor k = draw(kReach * kano->options().bandwidth).round();
  const at::Tensor ahead = kano->symbol(positions, k) * slope(1, 0);
  const at::Tensor behind = kano->symbol(positions, -k) * slope(1, 0);
  const at::Tensor real = ((ahead + behind).select(1, 0) / 2 + slope(0, 1)) * (output_unit / input_unit);
  const at::Tensor imaginary = (ahead - behind).select(1, 1) / 2 * (output_unit / input_unit);
  const double noise =
      std::clamp(kNoisePerError * error, kLeastNoise, kMostNoise) * at::hypot(real, imaginary).max().item<double>();

  const OperatorFormulas* formulas = experiment.model.formulas();
  const Interval domain = formulas != nullptr ? formulas->coordinates()[0].interval : Interval{};
  const double length = domain.high - domain.low;
  const std::vector<std::string> names{formulas != nullptr ? formulas->coordinates()[0].name : "x", "xi"};
  const Columns points{to_vector(domain.low + (positions + 1) * length / 2),
                       to_vector(k * (2 * std::numbers::pi / length))};
  std::vector<std::pair<std::string, std::string>> found{{"symbol_re", formula_of(names, points, real, noise)},
                                                         {"symbol_im", formula_of(names, points, imaginary, noise)}};
  if (!kano->options().activation) return found;
  const at::Tensor a = draw(experiment.data->training.inputs.abs().max().item<double>());
  const at::Tensor added = (kano->activate(at::zeros_like(a), a) - slope(0, 1) * a) * output_unit;
  found.emplace_back("activation", formula_of({"a"}, {to_vector(a * input_unit)}, added, noise));
  return found;
}

}  // namespace ansatz::detail
