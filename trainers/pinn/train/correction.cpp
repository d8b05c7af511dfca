#include <ansatz/trainers/pinn/train/correction.h>

#include <ansatz/data/geometry/points.h>
#include <ansatz/models/mlp/layout.h>
#include <ansatz/trainers/loop/stored_tensors.h>

#include <ATen/ATen.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

// This bounds the frequency that can be counted.
constexpr std::int64_t kLinePoints = 2048;
constexpr int kLinesPerAxis = 4;

double power_of_two_near(double value) { return std::isnormal(value) ? std::exp2(std::round(std::log2(value))) : 1; }

DenseLayer last_layer(const NetworkSpec& network) { return dense_layers(std::get<MlpOptions>(network.options)).back(); }

// In radians per unit of a network's input: the residuals' changes of sign along lines through the domain, over the
// length of the curves that the input follows meanwhile.
double residual_frequency(const PinnModel& model, const Term& term, int network, RandomStream& random) {
  Ansatz& ansatz = model.ansatz();
  std::vector<Expr> results(term.residuals.size());
  std::ranges::transform(term.residuals, results.begin(), &Residual::value);
  const std::vector<Expr> nodes = nodes_below(results);
  const auto call = std::ranges::find_if(nodes, [&](Expr e) { return e->op == Op::kCall && e->index == network; });
  if (call == nodes.end()) return 1;
  results.insert(results.end(), (*call)->operands.begin(), (*call)->operands.end());
  const Program program(ansatz, results);

  const std::int64_t residuals = std::ssize(term.residuals);
  double crossings = 0;
  double length = 0;
  for (std::size_t line = 0; line < kLinesPerAxis * term.box.size(); ++line) {
    Columns points = low_discrepancy_points(term.box, 1, random);
    for (std::vector<double>& column : points) column.resize(kLinePoints, column[0]);
    const std::size_t axis = line % term.box.size();
    for (int i = 0; i < kLinePoints; ++i) points[axis][i] = term.box[axis].graded((i + 0.5) / kLinePoints);
    const at::Tensor values = to_tensor(model.evaluate(program, model.point(), points));
    const at::Tensor signs = values.slice(0, 0, residuals).sign();
    crossings += signs.diff().abs().sum().item<double>() / 2 / static_cast<double>(residuals);
    length += values.slice(0, residuals).diff().square().sum(0).sqrt().sum().item<double>();
  }
  return length > 0 ? std::max(1.0, std::numbers::pi * crossings / length) : 1;
}

}  // namespace

void shape_correction(PinnModel& model, const Term& term, const std::vector<Columns>& inputs, int level,
                      double frequency, std::uint64_t seed) {
  const Ansatz& ansatz = model.ansatz();
  NamedTensors tensors = model.snapshot(model.point());
  RandomStream random(seed, "correction", level);
  for (int network = 0; network < std::ssize(ansatz.networks()); ++network) {
    if (ansatz.level_of(network) != level || inputs[network].empty()) continue;
    const std::string prefix = "networks." + ansatz.networks()[network].name + ".";
    const double factor = frequency * residual_frequency(model, term, network, random);
    if (tensors.contains(prefix + "fourier_matrix")) {
      tensors[prefix + "fourier_matrix"].mul_(factor);
      continue;
    }
    // Each unit of the first layer is centred on a training point, so that none is saturated everywhere.
    const at::Tensor weights = tensors[prefix + "weight_0"].mul_(factor);
    const at::Tensor samples = to_tensor(inputs[network]);
    for (std::int64_t unit = 0; unit < weights.size(0); ++unit) {
      const at::Tensor centre = samples.select(1, random.below(static_cast<int>(samples.size(1))));
      if (tensors.contains(prefix + "weight_1")) tensors[prefix + "bias_0"][unit].sub_(weights[unit].dot(centre));
    }
  }
  model.adopt(tensors);
}

CorrectionState measure_gain(const Ansatz& ansatz, LeastSquares& objective, const at::Tensor& x, int level) {
  const at::Tensor residuals = objective.residuals(x);
  const auto residual = residuals.norm().item<double>();
  // Last layers of unit norm would change the residuals by 1/gain times their size.
  // The probe is small enough for the change to be linear, and large enough to stand out from rounding.
  const double probe = x.scalar_type() == at::kDouble ? 1e-6 : 1e-3;
  RandomStream random(0, "gain");
  std::vector<double> direction(x.numel());
  for (std::size_t network = 0; network < ansatz.networks().size(); ++network) {
    if (ansatz.level_of(network) != level) continue;
    const DenseLayer layer = last_layer(ansatz.networks()[network]);
    for (std::int64_t p = layer.offset; p < layer.end(); ++p)
      direction[ansatz.offset(network) + p] = probe * random.normal() / std::sqrt(layer.inputs);
  }
  const auto change = (objective.residuals(x + to_tensor(direction).to(x.options())) - residuals).norm().item<double>();
  return {level, power_of_two_near(residual * probe / change), power_of_two_near(residual)};
}

std::vector<bool> held_networks(const Ansatz& ansatz, const std::vector<std::string>& hold, int level) {
  std::vector<bool> held(ansatz.networks().size());
  for (std::size_t network = 0; network < held.size(); ++network) {
    const std::string& name = ansatz.networks()[network % ansatz.own_networks()].name;
    held[network] =
        ansatz.level_of(network) != level || std::ranges::count(hold, name) > 0 || ansatz.table(network) != nullptr;
  }
  return held;
}

Subspace subspace_of(const Ansatz& ansatz, const std::vector<std::string>& hold, const CorrectionState& state) {
  Subspace subspace{.free = {}, .scales = {}, .residual_scale = state.residual};
  const auto add = [&](std::int64_t position, bool scaled) {
    subspace.free.push_back(position);
    subspace.scales.push_back(scaled ? state.gain : 1);
  };
  const std::vector<bool> held = held_networks(ansatz, hold, state.level);
  for (std::size_t network = 0; network < held.size(); ++network) {
    if (held[network]) continue;
    const NetworkSpec& spec = ansatz.networks()[network];
    const std::int64_t size = spec.parameters();
    const std::int64_t scaled_from = state.level > 0 ? last_layer(spec).offset : size;
    for (std::int64_t p = 0, first = ansatz.offset(network); p < size; ++p) add(first + p, p >= scaled_from);
  }
  for (std::int64_t position = ansatz.offset(held.size()); const Parameter& parameter : ansatz.learned()) {
    if (std::ranges::count(hold, parameter.name) == 0) add(position, true);
    ++position;
  }
  return subspace;
}

}  // namespace ansatz::detail
