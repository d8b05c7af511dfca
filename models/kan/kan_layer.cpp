#include <ATen/ATen.h>
#include <ansatz/core/error.h>
#include <ansatz/models/kan/host_entries.h>
#include <ansatz/models/kan/initialization.h>
#include <ansatz/models/kan/knots.h>
#include <ansatz/models/kan/move_grid.h>
#include <ansatz/models/kan_layer.h>
#include <ansatz/models/module/call_scope.h>
#include <ansatz/models/module/structured_module-inl.h>
#include <ansatz/models/spline/pieces.h>
#include <fmt/format.h>

#include <ostream>
#include <span>

namespace ansatz {
namespace {

/// Throws InputError unless the two are the spline of a layer with these options, on whichever grid.
int grid_of(const at::Tensor& knots, const at::Tensor& coefficients, const KanLayerOptions& options) {
  const std::int64_t inputs = options.inputs;
  const std::int64_t grid = coefficients.dim() == 3 ? coefficients.size(1) - options.degree : 0;
  if (grid < 1 || coefficients.sizes() != at::IntArrayRef{inputs, grid + options.degree, options.outputs} ||
      knots.sizes() != at::IntArrayRef{inputs, grid + 2 * options.degree + 1}) {
    throw InputError(
        fmt::format("a KAN layer's knots and coefficients have the shapes {} and {}; they must be [{}, G + {}] and "
                    "[{}, G + {}, {}] "
                    "for a grid G of at least 1",
                    c10::str(knots.sizes()), c10::str(coefficients.sizes()), inputs, 2 * options.degree + 1, inputs,
                    options.degree, options.outputs));
  }
  return static_cast<int>(grid);
}

void require_increasing(const at::Tensor& knots) {
  const at::Tensor steps = knots.diff();
  const at::Tensor faults = (steps.isfinite() & (steps > 0)).logical_not().nonzero();
  if (faults.size(0) == 0) return;
  const auto input = faults[0][0].item<std::int64_t>();
  const auto knot = faults[0][1].item<std::int64_t>();
  throw InputError(
      fmt::format("knots {} and {} of a KAN layer's input {} are {} and {}; they must be finite and increase", knot,
                  knot + 1, input, knots[input][knot].item<double>(), knots[input][knot + 1].item<double>()));
}

at::Tensor copy_like(const at::Tensor& values, const at::Tensor& like) {
  return at::empty(values.sizes(), like.options()).copy_(values.detach());
}

void move_lone_grid(KanLayerImpl& layer, const at::Tensor& samples, const RegridOptions& options,
                    detail::Splines splines) {
  const int inputs = layer.options().inputs;
  detail::require_last_axis(samples, inputs, "KAN layer");
  detail::validate_regrid(options, 1);
  KanLayerOptions wanted = layer.options();
  if (!options.grid.empty()) wanted.grid = options.grid[0];
  validate(wanted);
  const auto rounded = [&](const at::Tensor& rows) { return rows.to(layer.knots.options()); };
  detail::move_grid(layer, {samples.reshape({-1, inputs}), rounded, inputs, "the KAN layer"}, wanted.grid, options,
                    splines);
}

}  // namespace

KanLayerImpl::KanLayerImpl(const KanLayerOptions& options) : StructuredModule(options) { reset(); }

void KanLayerImpl::declare(detail::Parts& parts) {
  const int inputs = options_.inputs;
  const int outputs = options_.outputs;
  const KanEdgeOptions& edges = options_.edges;
  const auto weights = [&](const char* name, bool learned, double otherwise) {
    return learned ? parts.parameter(name, {inputs, outputs})
                   : parts.buffer(name, at::full({inputs, outputs}, otherwise, parts.options()));
  };
  coefficients = parts.parameter("coefficients", {inputs, options_.grid + options_.degree, outputs});
  base_weight = weights("base_weight", edges.base != KanBase::kNone, 0);
  spline_weight = weights("spline_weight", edges.learn_spline_weight, 1);
  bias = parts.parameter("bias", {outputs});
  const at::Tensor uniform =
      at::tensor(detail::uniform_knots(edges.range[0], edges.range[1], options_.grid, options_.degree), at::kDouble);
  knots = parts.buffer("knots", uniform.repeat({inputs, 1}).to(bias.device(), at::toOpMathType(bias.scalar_type())));
}

void KanLayerImpl::reset_parameters() {
  const at::Tensor first_coefficients = at::empty(coefficients.sizes(), at::kDouble);
  const at::Tensor first_base_weight = at::empty(base_weight.sizes(), at::kDouble);
  detail::draw_initial_weights(options_, detail::effective_seed(options_.seed),
                               detail::host_entries(first_coefficients), detail::host_entries(first_base_weight));
  const at::NoGradGuard no_grad;
  coefficients.copy_(first_coefficients);
  base_weight.copy_(first_base_weight);
  spline_weight.fill_(1);
  bias.zero_();
}

void KanLayerImpl::check_values() const {
  require_increasing(knots);
  if (options_.edges.base == KanBase::kNone && base_weight.any().item<bool>())
    throw InputError("the saved KAN has base weights, but the options give it no base");
}

void KanLayerImpl::to(at::Device device, at::ScalarType dtype, bool non_blocking) {
  const at::Tensor fine = knots.to(device, at::toOpMathType(dtype), non_blocking, /*copy=*/true);
  Module::to(device, dtype, non_blocking);
  knots.set_data(fine);
}

void KanLayerImpl::to(at::ScalarType dtype, bool non_blocking) { to(knots.device(), dtype, non_blocking); }

SplineSpec KanLayerImpl::spec(int order) const {
  return {.degree = options_.degree,
          .extension = resolved(options_.edges.extension),
          .base = options_.edges.base,
          .order = order};
}

at::Tensor KanLayerImpl::forward(const at::Tensor& x) {
  detail::require_last_axis(x, options_.inputs, "KAN layer");
  at::Tensor y = spline_layer(x, knots, coefficients, base_weight, spline_weight, spec());
  // In place on a view, autograd would copy the whole gradient.
  return y.is_view() ? y + bias : y.add_(bias);
}

void KanLayerImpl::set_spline(const at::Tensor& new_knots, const at::Tensor& new_coefficients) {
  // Tensors that are made for inference could not be trained later.
  const c10::InferenceMode ordinary(false);
  const int grid = grid_of(new_knots, new_coefficients, options_);
  const at::Tensor own_knots = copy_like(new_knots, knots);
  const at::Tensor own_coefficients = copy_like(new_coefficients, coefficients);
  require_increasing(own_knots);
  knots.set_data(own_knots);
  detail::replace_data(coefficients, own_coefficients);
  options_.grid = grid;
}

void KanLayerImpl::regrid(const at::Tensor& samples, const RegridOptions& options) {
  move_lone_grid(*this, samples, options, detail::Splines::kRefitted);
}

void KanLayerImpl::reset_grids(const at::Tensor& samples, const RegridOptions& options) {
  move_lone_grid(*this, samples, options, detail::Splines::kStretched);
}

void KanLayerImpl::pretty_print(std::ostream& stream) const {
  stream << fmt::format("ansatz::KanLayer(inputs={}, outputs={}, grid={}, degree={})", options_.inputs,
                        options_.outputs, options_.grid, options_.degree);
}

template class StructuredModule<KanLayerImpl, KanLayerOptions>;

}  // namespace ansatz
