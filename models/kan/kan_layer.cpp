#include <ATen/ATen.h>
#include <ansatz/core/error.h>
#include <ansatz/models/kan/host_entries.h>
#include <ansatz/models/kan/initialization.h>
#include <ansatz/models/kan_layer.h>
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

}  // namespace

KanLayerImpl::KanLayerImpl(const KanLayerOptions& options) : options_(options) { reset(); }

void KanLayerImpl::reset() {
  validate(options_);
  const auto& [inputs, outputs, grid, degree, edges, seed] = options_;
  const at::Tensor first_coefficients = at::empty({inputs, grid + degree, outputs}, at::kDouble);
  const at::Tensor first_base_weight = at::empty({inputs, outputs}, at::kDouble);
  detail::draw_initial_weights(options_, detail::host_entries(first_coefficients),
                               detail::host_entries(first_base_weight));

  const auto add = [this](const char* name, const at::Tensor& tensor, bool learned) {
    return learned ? register_parameter(name, tensor) : register_buffer(name, tensor);
  };
  coefficients = add("coefficients", first_coefficients, true);
  base_weight = add("base_weight", first_base_weight, edges.base != KanBase::kNone);
  spline_weight = add("spline_weight", at::ones({inputs, outputs}, at::kDouble), edges.learn_spline_weight);
  bias = add("bias", at::zeros({outputs}, at::kDouble), true);
  const std::vector<double> uniform = detail::uniform_knots(edges.range[0], edges.range[1], grid, degree);
  knots = add("knots", at::tensor(uniform, at::kDouble).repeat({inputs, 1}), false);
}

SplineSpec KanLayerImpl::spec(int order) const {
  return {
      .degree = options_.degree, .extension = options_.edges.extension, .base = options_.edges.base, .order = order};
}

at::Tensor KanLayerImpl::forward(const at::Tensor& x) {
  if (x.dim() == 0 || x.size(-1) != options_.inputs) {
    throw InputError(fmt::format("the KAN layer's input has the shape {}; its last axis must have the length {}",
                                 c10::str(x.sizes()), options_.inputs));
  }
  at::Tensor y = spline_layer(x, knots, coefficients, base_weight, spline_weight, spec());
  // In place on a view, autograd would copy the whole gradient.
  return y.is_view() ? y + bias : y.add_(bias);
}

void KanLayerImpl::set_spline(const at::Tensor& new_knots, const at::Tensor& new_coefficients) {
  const int grid = grid_of(new_knots, new_coefficients, options_);
  const at::Tensor own_knots = copy_like(new_knots, knots);
  const at::Tensor own_coefficients = copy_like(new_coefficients, coefficients);
  require_increasing(own_knots);
  knots.set_data(own_knots);
  coefficients.set_data(own_coefficients);
  coefficients.mutable_grad().reset();
  // Older graphs must not run backward through the new spline, nor lend the old shape to new ones.
  torch::autograd::impl::bump_version(coefficients);
  torch::autograd::impl::materialize_autograd_meta(coefficients)->grad_accumulator_.reset();
  options_.grid = grid;
}

void KanLayerImpl::load(torch::serialize::InputArchive& archive) {
  at::Tensor saved_knots;
  at::Tensor saved_coefficients;
  archive.read("knots", saved_knots, /*is_buffer=*/true);
  archive.read("coefficients", saved_coefficients);
  set_spline(saved_knots, saved_coefficients);
  Module::load(archive);
}

void KanLayerImpl::pretty_print(std::ostream& stream) const {
  stream << fmt::format("ansatz::KanLayer(inputs={}, outputs={}, grid={}, degree={})", options_.inputs,
                        options_.outputs, options_.grid, options_.degree);
}

}  // namespace ansatz
