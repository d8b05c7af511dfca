#include <ansatz/models/spline/cuda_check.h>

#include <ansatz/models/spline/spline_op.h>

#include <ATen/ATen.h>
#include <ATen/CPUGeneratorImpl.h>
#include <fmt/format.h>
#include <torch/autograd.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace ansatz::detail {
namespace {

using Tensors = std::vector<at::Tensor>;

struct Trial {
  std::int64_t batch;
  std::int64_t inputs;
  std::int64_t outputs;
  int grid;
  SplineSpec spec;
};

/// Narrow and wide, coarse and fine, and in no whole number of tiles.
constexpr Trial kTrials[] = {
    {1500, 2, 5, 5, {3, SplineExtension::kPolynomial, KanBase::kSilu, 0}},
    {67, 37, 133, 4, {2, SplineExtension::kLinear, KanBase::kSilu, 0}},
    {301, 131, 1, 9, {4, SplineExtension::kZero, KanBase::kIdentity, 1}},
    {129, 3, 33, 200, {1, SplineExtension::kZero, KanBase::kNone, 0}},
    {1, 1, 1, 1, {5, SplineExtension::kPolynomial, KanBase::kNone, 2}},
    {211, 5, 7, 3, {6, SplineExtension::kLinear, KanBase::kIdentity, 1}},
    {97, 11, 3, 6, {7, SplineExtension::kZero, KanBase::kSilu, 3}},
};

class DeterministicMode {
 public:
  explicit DeterministicMode(bool on) { at::globalContext().setDeterministicAlgorithms(on, false); }
  DeterministicMode(const DeterministicMode&) = delete;
  DeterministicMode& operator=(const DeterministicMode&) = delete;
  ~DeterministicMode() { at::globalContext().setDeterministicAlgorithms(was_on_, only_warned_); }

 private:
  bool was_on_ = at::globalContext().deterministicAlgorithms();
  bool only_warned_ = at::globalContext().deterministicAlgorithmsWarnOnly();
};

struct Operands {
  Tensors variables;  ///< In the order of SplineSlot.
  at::Tensor knots;
  at::Tensor upstream;
};

/// In float32, so that both precisions hold the same numbers.
Operands draw(const Trial& trial) {
  const at::Generator generator = at::detail::createCPUGenerator(trial.spec.degree);
  const auto uniform = [&](at::IntArrayRef shape, double low, double high) {
    return at::empty(shape, at::kFloat).uniform_(low, high, generator);
  };
  const auto [batch, inputs, outputs, grid, spec] = trial;
  const at::Tensor steps = at::arange(-spec.degree, grid + spec.degree + 1, at::kFloat);
  return {.variables = {uniform({batch, inputs}, -1.2, 1.2), uniform({inputs, grid + spec.degree, outputs}, -1, 1),
                        uniform({inputs, outputs}, -1, 1), uniform({inputs, outputs}, -1, 1),
                        uniform({batch, inputs}, -1, 1)},
          .knots = (steps + uniform({inputs, steps.numel()}, -0.3, 0.3)) * (2.0 / grid) - 1,
          .upstream = uniform({batch, outputs}, -1, 1)};
}

struct Results {
  Tensors values;
  Tensors gradients;
  Tensors second_derivatives;  ///< The gradients of the gradients' squared norm.
};

Results evaluate(const Operands& operands, const SplineSpec& spec, const at::TensorOptions& options,
                 bool deterministic) {
  const DeterministicMode mode(deterministic);
  const at::AutoGradMode with_gradients(true);
  Tensors variables;
  for (const at::Tensor& variable : operands.variables) {
    variables.push_back(variable.to(options).detach().requires_grad_());
  }
  const at::Tensor y = spline_layer(variables[kByX], operands.knots.to(options), variables[kByCoefficients],
                                    variables[kByBaseWeight], variables[kBySplineWeight], spec, variables[kByScale]);
  const Tensors gradients = torch::autograd::grad({y}, variables, {operands.upstream.to(options)}, true, true);
  at::Tensor norm = at::zeros({}, options);
  for (const at::Tensor& gradient : gradients) norm = norm + gradient.square().sum();
  return {{y}, gradients, torch::autograd::grad({norm}, variables)};
}

/// Raises `largest` to the difference, relative to each expected tensor's largest number. A NaN counts as infinite.
void measure(const Tensors& actual, const Tensors& expected, double& largest) {
  for (std::size_t n = 0; n < actual.size(); ++n) {
    const auto error = (actual[n].to(expected[n].options()) - expected[n]).abs().max().item<double>();
    const double relative = error == 0 ? 0 : error / expected[n].abs().max().item<double>();
    largest = std::isnan(relative) ? std::numeric_limits<double>::infinity() : std::max(largest, relative);
  }
}

Check check_precision(const at::TensorOptions& options, std::string_view name, double tolerance) {
  double forward = 0;
  double backward = 0;
  double deterministic = 0;
  double second = 0;
  bool repeats = true;
  for (const Trial& trial : kTrials) {
    const Operands operands = draw(trial);
    const Results expected = evaluate(operands, trial.spec, at::kDouble, false);
    const Results quick = evaluate(operands, trial.spec, options, false);
    const Results once = evaluate(operands, trial.spec, options, true);
    const Results again = evaluate(operands, trial.spec, options, true);
    measure(quick.values, expected.values, forward);
    measure(quick.gradients, expected.gradients, backward);
    measure(once.gradients, expected.gradients, deterministic);
    measure(quick.second_derivatives, expected.second_derivatives, second);
    repeats = repeats && std::ranges::equal(once.gradients, again.gradients, at::equal);
  }
  return {.name = fmt::format("KAN kernels in {}", name),
          .detail = fmt::format("forward {:.0e}, backward {:.0e}, deterministic {:.0e} ({}), second derivatives {:.0e}",
                                forward, backward, deterministic, repeats ? "repeats" : "does not repeat", second),
          .passed = repeats && std::max({forward, backward, deterministic, second}) <= tolerance};
}

}  // namespace

std::vector<Check> check_spline_kernels(const std::string& device) {
  const at::TensorOptions options = at::device(c10::Device(device));
  // Above the rounding of long sums in another order, and far below the error of a wrong kernel.
  constexpr double kDoubleTolerance = 1e-11;
  constexpr double kFloatTolerance = 2e-4;
  return {check_precision(options.dtype(at::kDouble), "float64", kDoubleTolerance),
          check_precision(options.dtype(at::kFloat), "float32", kFloatTolerance)};
}

}  // namespace ansatz::detail
