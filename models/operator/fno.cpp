#include <ansatz/models/fno.h>

#include <ansatz/core/error.h>
#include <ansatz/core/random.h>
#include <ansatz/models/mlp/activate.h>
#include <ansatz/models/module/call_scope.h>
#include <ansatz/models/module/structured_module-inl.h>
#include <ansatz/models/operator/continuation.h>
#include <ansatz/models/operator/layout.h>
#include <ansatz/models/operator/truncated_transform.h>

#include <ATen/ATen.h>
#include <ATen/TracerMode.h>
#include <c10/core/InferenceMode.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <mutex>
#include <optional>
#include <ostream>

namespace ansatz {
namespace {

// x^p for the exponents -2, ..., -0.2 along a new last axis, and zero where x is.
at::Tensor scale_features(const at::Tensor& x) {
  const at::Tensor exponents = at::arange(detail::kScalePowers, x.options()) * 2 / detail::kScalePowers - 2;
  return x.abs().unsqueeze(-1).pow(exponents).masked_fill(x.unsqueeze(-1) == 0, 0);
}

// Over the grid and the channels of each sample.
at::Tensor normalized(const at::Tensor& v) {
  const at::Tensor points = v.flatten(0, -3);
  const auto mean = [](const at::Tensor& values) { return values.mean(0).mean(-1, /*keepdim=*/true); };
  const at::Tensor centred = points - mean(points);
  // As in torch::nn::GroupNorm; it keeps a constant sample finite.
  constexpr double kVarianceFloor = 1e-5;
  return (centred * (mean(centred * centred) + kVarianceFloor).rsqrt()).view_as(v);
}

}  // namespace

// All that depends on the grid alone.
struct FnoImpl::Plan {
  /// [grid..., 1, coordinate]
  at::Tensor coordinates;
  /// For each axis; undefined for a periodic one.
  std::vector<at::Tensor> continuations;
  /// For each axis, the first weight that the grid holds, and their number.
  std::vector<std::pair<std::int64_t, std::int64_t>> held;
  std::optional<detail::TruncatedTransform> transform;
  /// [mode, 1, feature]
  at::Tensor mode_features;
};

struct FnoImpl::Plans {
  // Random windows come in many sizes, which must not fill the memory.
  static constexpr std::size_t kMost = 64;

  std::mutex mutex;
  std::map<std::string, std::shared_ptr<const Plan>> by_grid;
};

FnoImpl::FnoImpl(FnoOptions options) : StructuredModule(std::move(options)) { reset(); }

void FnoImpl::declare(detail::Parts& parts) {
  plans_ = std::make_shared<Plans>();
  tensors_.clear();
  for (const detail::TensorLayout& layout : detail::fno_layout(options_))
    tensors_[layout.name] = parts.parameter(layout.name, layout.shape);
}

void FnoImpl::reset_parameters() {
  const std::uint64_t seed = detail::effective_seed(options_.seed);
  for (const detail::TensorLayout& layout : detail::fno_layout(options_)) {
    const at::Tensor values = at::empty(layout.shape, at::kDouble);
    detail::RandomStream random(seed, layout.name);
    std::generate_n(values.data_ptr<double>(), values.numel(),
                    [&] { return layout.mean + layout.deviation * random.normal(); });
    tensors_.at(layout.name).detach().copy_(values);
  }
}

void FnoImpl::pretty_print(std::ostream& stream) const {
  std::vector<int> modes(options_.axes.size());
  std::ranges::transform(options_.axes, modes.begin(), &FnoAxis::modes);
  stream << fmt::format("ansatz::Fno(inputs={}, outputs={}, modes=[{}], width={}, layers={})", options_.inputs,
                        options_.outputs, fmt::join(modes, ", "), options_.width, options_.layers);
}

std::shared_ptr<const FnoImpl::Plan> FnoImpl::plan_for(const at::Tensor& x) const {
  const std::size_t dimensions = options_.axes.size();
  const std::string key = c10::str(x.sizes().slice(1), x.dtype(), x.device());
  const std::scoped_lock lock(plans_->mutex);
  if (plans_->by_grid.contains(key)) return plans_->by_grid[key];
  if (plans_->by_grid.size() == Plans::kMost) plans_->by_grid.clear();

  // A plan that is made for inference may serve training later, and a trace takes it as constants.
  const c10::InferenceMode ordinary(false);
  const at::tracer::impl::NoTracerDispatchMode untraced;
  const auto plan = std::make_shared<Plan>();
  std::vector<std::int64_t> extended = x.sizes().slice(1, dimensions).vec();
  std::vector<std::vector<std::int64_t>> kept(dimensions);
  std::vector<at::Tensor> positions;
  std::vector<at::Tensor> numbers;
  std::vector<std::int64_t> with_coordinate;
  for (std::size_t axis = 0; axis < dimensions; ++axis) {
    const FnoAxis& options = options_.axes[axis];
    positions.push_back(detail::grid_positions(options.continuation, extended[axis]));
    if (options.coordinate) with_coordinate.push_back(static_cast<std::int64_t>(axis));
    at::Tensor& continuation = plan->continuations.emplace_back();
    if (!options.continuation.is_periodic()) {
      continuation = detail::continuation_matrix(options.continuation, extended[axis], options.grid).to(x.options());
      extended[axis] = continuation.size(0);
    }
    kept[axis] = detail::wavenumbers(options_, axis);
    const std::int64_t lowest = kept[axis].front();
    std::erase_if(kept[axis], [&](std::int64_t k) { return 2 * std::abs(k) >= extended[axis]; });
    plan->held.emplace_back(kept[axis].front() - lowest, std::ssize(kept[axis]));
    numbers.push_back(at::tensor(kept[axis], at::kLong).to(x.options()));
  }
  const at::Tensor coordinates = at::stack(at::meshgrid(positions, "ij"), -1).unsqueeze(-2);
  plan->coordinates = coordinates.index_select(-1, at::tensor(with_coordinate, at::kLong)).to(x.options());
  plan->transform.emplace(extended, kept, x.options());
  plan->mode_features = scale_features(at::stack(at::meshgrid(numbers, "ij"), -1))
                            .view({-1, 1, detail::kScalePowers * std::ssize(options_.axes)});
  return plans_->by_grid[key] = plan;
}

at::Tensor FnoImpl::weight(const std::string& name, const at::Tensor& like) const {
  const at::Tensor& tensor = tensors_.at(name);
  return at::isReducedFloatingType(tensor.scalar_type()) ? tensor.to(like.scalar_type()) : tensor;
}

at::Tensor FnoImpl::linear(const std::string& name, const at::Tensor& v) const {
  return at::linear(v, weight(name + "_weight", v), weight(name + "_bias", v));
}

at::Tensor FnoImpl::mlp(const std::string& name, const at::Tensor& v) const {
  return linear(name + "_1", detail::activate(options_.activation, linear(name + "_0", v)));
}

at::Tensor FnoImpl::convolve(const std::string& block, const Plan& plan, const at::Tensor& v,
                             const at::Tensor& scale) const {
  at::Tensor weights = weight(block + "spectrum", v);
  // In a flat vector of all parameters they may start at an odd place, where no complex view can.
  if (weights.storage_offset() % 2 != 0) weights = weights.clone();
  for (std::int64_t axis = 0; const auto& [first, count] : plan.held) {
    if (count < weights.size(axis)) weights = weights.narrow(axis, first, count);
    ++axis;
  }
  at::Tensor coefficients = plan.transform->forward(v);
  if (options_.scale_informed) {
    const at::Tensor of_scale = scale_features(scale.defined() ? scale : at::ones({1}, v.options()));
    const at::Tensor features = at::cat(
        {plan.mode_features.expand({-1, of_scale.size(0), -1}), of_scale.expand({coefficients.size(0), -1, -1})}, -1);
    coefficients = coefficients * mlp(block + "scale", features);
  }
  return plan.transform->inverse(at::bmm(coefficients, at::view_as_complex(weights).flatten(0, -3)));
}

at::Tensor FnoImpl::blocks(const at::Tensor& x, const at::Tensor& scale) const {
  const auto dimensions = std::ssize(options_.axes);
  if (x.dim() != dimensions + 2 || x.size(-1) != options_.inputs ||
      std::ranges::count(x.sizes().slice(1, dimensions), 0) > 0) {
    throw InputError(fmt::format("the FNO's input has the shape {}; it must be [batch, {} of the grid, {}]",
                                 c10::str(x.sizes()), dimensions == 1 ? "the size" : "the sizes", options_.inputs));
  }
  // The transforms take no empty batch, and autograd must still reach the weights.
  if (x.size(0) == 0) return blocks(at::cat({x, x.sum(0, /*keepdim=*/true)}), {}).narrow(-2, 0, 0);
  const std::shared_ptr<const Plan> plan = plan_for(x);
  std::vector<std::int64_t> repeated(x.dim(), -1);
  repeated[dimensions] = x.size(0);
  at::Tensor v = at::cat({x.movedim(0, -2), plan->coordinates.expand(repeated)}, -1).contiguous();
  for (std::int64_t axis = 0; axis < dimensions; ++axis) {
    if (plan->continuations[axis].defined()) v = detail::along_axis(plan->continuations[axis], v, axis);
  }
  v = mlp("lift", v);
  for (int layer = 0; layer < options_.layers; ++layer) {
    const std::string block = fmt::format("block_{}_", layer);
    if (options_.scale_informed) {
      v = normalized(v + convolve(block, *plan, v, scale));
      v = normalized(v + mlp(block + "mlp", v));
      continue;
    }
    const auto sigma = [&](const at::Tensor& a) {
      return layer + 1 < options_.layers ? detail::activate(options_.activation, a) : a;
    };
    const at::Tensor a = sigma(convolve(block, *plan, v, scale) + linear(block + "skip", v));
    v = sigma(at::addcmul(mlp(block + "mlp", a), v, weight(block + "gate", v)));
  }
  for (std::int64_t axis = 0; axis < dimensions; ++axis) {
    if (plan->continuations[axis].defined()) v = v.narrow(axis, 0, x.size(axis + 1));
  }
  return v;
}

at::Tensor FnoImpl::features(const at::Tensor& x, const at::Tensor& scale) {
  const detail::FullPrecision precision(x, tensors_.begin()->second);
  return precision.result(blocks(precision.operand(x), precision.operand(scale)));
}

at::Tensor FnoImpl::forward(const at::Tensor& x, const at::Tensor& scale) {
  const detail::FullPrecision precision(x, tensors_.begin()->second);
  return precision.result(mlp("project", blocks(precision.operand(x), precision.operand(scale))).movedim(-2, 0));
}

template class StructuredModule<FnoImpl, FnoOptions>;

}  // namespace ansatz
