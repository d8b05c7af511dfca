// The registrations are in the same file as spline_layer, so static linking keeps them whenever it is used.
#include <ATen/TracerMode.h>
#include <ATen/core/dispatch/Dispatcher.h>
#include <ansatz/core/error.h>
#include <ansatz/models/module/call_scope.h>
#include <ansatz/models/spline/cpu_kernels.h>
#include <ansatz/models/spline/cuda_op.h>
#include <ansatz/models/spline/device_op.h>
#include <ansatz/models/spline/pieces.h>
#include <ansatz/models/spline/plain_op.h>
#include <ansatz/models/spline/spline_op.h>
#include <fmt/format.h>
#include <torch/autograd.h>

#include <algorithm>
#include <list>
#include <string_view>
#include <utility>

namespace ansatz::detail {
namespace {

using torch::autograd::AutogradContext;
using torch::autograd::variable_list;

/// Only to catch mistakes: SiLU's derivatives lose all their digits well before it.
constexpr std::int64_t kMaxOrder = 100;

void require_within(std::int64_t value, std::int64_t low, std::int64_t high, std::string_view name) {
  if (value < low || value > high) {
    throw InputError(fmt::format("spline_layer: the {} is {}; it must be from {} to {}", name, value, low, high));
  }
}

void require_shape(const at::Tensor& tensor, at::IntArrayRef shape, std::string_view name) {
  if (tensor.sizes() != shape) {
    throw InputError(fmt::format("spline_layer: `{}` has the shape {}; it must be {}", name, c10::str(tensor.sizes()),
                                 c10::str(shape)));
  }
}

at::Tensor checked(const at::Tensor& tensor, at::IntArrayRef shape, const at::Tensor& like, std::string_view name) {
  require_shape(tensor, shape, name);
  if (tensor.scalar_type() != like.scalar_type() || tensor.device() != like.device()) {
    throw InputError(fmt::format("spline_layer: `{}` is {} on {}; it must be {} on {}, like the coefficients", name,
                                 c10::toString(tensor.scalar_type()), tensor.device().str(),
                                 c10::toString(like.scalar_type()), like.device().str()));
  }
  return tensor.contiguous();
}

std::optional<at::Tensor> if_defined(const at::Tensor& tensor) {
  return tensor.defined() ? std::optional(tensor) : std::nullopt;
}

SplineSpec spec_of(std::int64_t degree, std::int64_t extension, std::int64_t base, std::int64_t order) {
  require_within(degree, 1, kMaxSplineDegree, "degree");
  require_within(extension, 0, static_cast<int>(SplineExtension::kZero), "extension");
  require_within(base, 0, static_cast<int>(KanBase::kNone), "base");
  require_within(order, 0, kMaxOrder, "order");
  return {.degree = static_cast<int>(degree),
          .extension = static_cast<SplineExtension>(extension),
          .base = static_cast<KanBase>(base),
          .order = static_cast<int>(order)};
}

at::Tensor allocate(const SplineOperands& operands, at::IntArrayRef shape) {
  return is_empty(operands) ? at::zeros(shape, operands.x.options()) : at::empty(shape, operands.x.options());
}

struct CpuKernels {
  template <class T>
  static void forward(const SplineProblem<T>& problem, T* y) {
    adopt_thread_limit();
    spline_forward(problem, y);
  }
  template <class T>
  static void backward(const SplineProblem<T>& problem, const T* upstream, const SplineGradients<T>& gradients) {
    adopt_thread_limit();
    spline_backward(problem, upstream, gradients);
  }
};

c10::OperatorHandle own_operator(const char* name);

at::Tensor dispatch_forward(const SplineOperands& o) {
  static const auto kOperator = own_operator("spline_layer").typed<decltype(forward_on<CpuKernels>)>();
  return kOperator.call(o.x, o.knots, o.coefficients, o.base_weight, o.spline_weight, if_defined(o.scale),
                        o.spec.degree, static_cast<int>(o.spec.extension), static_cast<int>(o.spec.base), o.spec.order);
}

/// The saved tensors are the operands, and then the upstream gradient, if any.
void save(AutogradContext* context, const SplineOperands& o, const at::Tensor& upstream = {}) {
  context->save_for_backward({o.x, o.knots, o.coefficients, o.base_weight, o.spline_weight, o.scale, upstream});
  context->saved_data["spec"] = std::vector<std::int64_t>{o.spec.degree, static_cast<int>(o.spec.extension),
                                                          static_cast<int>(o.spec.base), o.spec.order};
  context->set_materialize_grads(false);
}

std::pair<SplineOperands, at::Tensor> restore(AutogradContext* context) {
  const variable_list saved = context->get_saved_variables();
  const std::vector<std::int64_t> spec = context->saved_data["spec"].toIntVector();
  return {{saved[0], saved[1], saved[2], saved[3], saved[4], saved[5], spec_of(spec[0], spec[1], spec[2], spec[3])},
          saved[6]};
}

/// Which operands need a gradient, if their edges in the graph begin at `first` and follow the slots' order.
SplineMask needed(AutogradContext* context, const SplineOperands& operands, int first) {
  SplineMask mask{};
  for (int slot = 0; slot < (operands.scale.defined() ? kSplineSlots : kByScale); ++slot) {
    mask[slot] = context->needs_input_grad(first + slot);
  }
  return mask;
}

// Autograd finds a function's tensors only among its direct arguments, so both take those beside the operands.

struct Forward : torch::autograd::Function<Forward> {
  static at::Tensor forward(AutogradContext* context, const at::Tensor& /*x*/, const at::Tensor& /*coefficients*/,
                            const at::Tensor& /*base_weight*/, const at::Tensor& /*spline_weight*/,
                            const std::optional<at::Tensor>& /*scale*/, const SplineOperands& operands) {
    save(context, operands);
    const at::AutoDispatchBelowADInplaceOrView below;
    return dispatch_forward(operands);
  }

  static variable_list backward(AutogradContext* context, const variable_list& upstream) {
    variable_list results(kSplineSlots + 1);
    if (upstream[0].defined()) {
      const SplineOperands operands = restore(context).first;
      std::ranges::move(spline_layer_backward(upstream[0], operands, needed(context, operands, 0)), results.begin());
    }
    return results;
  }
};

void accumulate(at::Tensor& sum, const at::Tensor& term) {
  if (term.defined()) sum = sum.defined() ? sum + term : term;
}

/// Puts tensors into the slots that the mask names.
SplineTensors spread(const variable_list& tensors, SplineMask mask) {
  SplineTensors slots;
  auto next = tensors.begin();
  for (int slot = 0; slot < kSplineSlots; ++slot) {
    if (mask[slot]) slots[slot] = *next++;
  }
  return slots;
}

/// Autograd takes no undefined result, so this returns only the gradients that the mask asks for.
struct Backward : torch::autograd::Function<Backward> {
  static variable_list forward(AutogradContext* context, const at::Tensor& upstream, const at::Tensor& /*x*/,
                               const at::Tensor& /*coefficients*/, const at::Tensor& /*base_weight*/,
                               const at::Tensor& /*spline_weight*/, const std::optional<at::Tensor>& /*scale*/,
                               const SplineOperands& operands, SplineMask mask) {
    save(context, operands, upstream);
    context->saved_data["mask"] = mask;
    const at::AutoDispatchBelowADInplaceOrView below;
    variable_list gradients;
    for (const at::Tensor& gradient : spline_layer_backward(upstream, operands, mask)) {
      if (gradient.defined()) gradients.push_back(gradient);
    }
    return gradients;
  }

  /// The gradients times `seeds` are a directional derivative of the scalar T of cuda/spline_problem.h. That is a sum
  /// of T with some operands replaced, and each such term depends on the others as T does.
  static variable_list backward(AutogradContext* context, const variable_list& given_seeds) {
    const SplineTensors seeds = spread(given_seeds, context->saved_data["mask"].to<SplineMask>());
    const auto saved = restore(context);
    const SplineOperands& operands = saved.first;
    const at::Tensor& upstream = saved.second;
    const SplineMask wanted = needed(context, operands, 1);
    variable_list results(kSplineSlots + 3);
    const auto add_term = [&](const SplineOperands& term, std::initializer_list<SplineSlot> replaced,
                              const at::Tensor& scale_factor = {}) {
      if (context->needs_input_grad(0)) accumulate(results[0], dispatch_forward(term));
      SplineMask mask = wanted;
      for (const SplineSlot slot : replaced) mask[slot] = false;
      if (mask == SplineMask{}) return;
      SplineTensors gradients = spline_layer_backward(upstream, term, mask);
      if (mask[kByScale] && scale_factor.defined()) gradients[kByScale] = gradients[kByScale] * scale_factor;
      for (int slot = 0; slot < kSplineSlots; ++slot) accumulate(results[1 + slot], gradients[slot]);
    };
    const auto or_zeros = [&](const at::Tensor& weights) {
      return weights.defined() ? weights : at::zeros_like(operands.base_weight);
    };

    if (seeds[kByX].defined()) {
      SplineOperands term = operands;
      term.scale = operands.scale.defined() ? operands.scale * seeds[kByX] : seeds[kByX];
      ++term.spec.order;
      add_term(term, {}, seeds[kByX]);
    }
    if (seeds[kByScale].defined()) {
      SplineOperands term = operands;
      term.scale = seeds[kByScale];
      add_term(term, {kByScale});
    }
    if (seeds[kByCoefficients].defined()) {
      SplineOperands term = operands;
      term.coefficients = seeds[kByCoefficients];
      term.base_weight = or_zeros({});
      add_term(term, {kByCoefficients, kByBaseWeight});
    }
    if (seeds[kByBaseWeight].defined() || seeds[kBySplineWeight].defined()) {
      SplineOperands term = operands;
      term.base_weight = or_zeros(seeds[kByBaseWeight]);
      term.spline_weight = or_zeros(seeds[kBySplineWeight]);
      add_term(term, {kByBaseWeight, kBySplineWeight});
    }
    return results;
  }
};

SplineOperands traced_operands(const at::Tensor& x, const at::Tensor& knots, const at::Tensor& coefficients,
                               const at::Tensor& base_weight, const at::Tensor& spline_weight,
                               const std::optional<at::Tensor>& scale, const SplineSpec& spec) {
  if (knots.requires_grad() && at::GradMode::is_enabled()) {
    throw InputError("spline_layer: `knots` requires a gradient, but there is none by the knots; detach them");
  }
  return {x, knots, coefficients, base_weight, spline_weight, scale.value_or(at::Tensor()), spec};
}

at::Tensor forward_with_graph(const at::Tensor& x, const at::Tensor& knots, const at::Tensor& coefficients,
                              const at::Tensor& base_weight, const at::Tensor& spline_weight,
                              const std::optional<at::Tensor>& scale, std::int64_t degree, std::int64_t extension,
                              std::int64_t base, std::int64_t order) {
  const SplineOperands operands = traced_operands(x, knots, coefficients, base_weight, spline_weight, scale,
                                                  spec_of(degree, extension, base, order));
  return Forward::apply(x, coefficients, base_weight, spline_weight, if_defined(operands.scale), operands);
}

SplineTuple backward_with_graph(const at::Tensor& upstream, const at::Tensor& x, const at::Tensor& knots,
                                const at::Tensor& coefficients, const at::Tensor& base_weight,
                                const at::Tensor& spline_weight, const std::optional<at::Tensor>& scale,
                                std::int64_t degree, std::int64_t extension, std::int64_t base, std::int64_t order,
                                SplineMask mask) {
  const SplineOperands operands = traced_operands(x, knots, coefficients, base_weight, spline_weight, scale,
                                                  spec_of(degree, extension, base, order));
  const variable_list gradients = Backward::apply(upstream, x, coefficients, base_weight, spline_weight,
                                                  if_defined(operands.scale), operands, mask);
  return std::tuple_cat(spread(gradients, mask));
}

/// Each shared library that links ansatz has its own kernels, and may be of another version, or be unloaded first. So
/// the first registers them as ansatz::, the second as ansatz_2::, and so on.
class Registration {
 public:
  Registration() {
    for (int copy = 2; c10::Dispatcher::singleton().findSchema({space_ + "::spline_layer", ""}); ++copy)
      space_ = fmt::format("ansatz_{}", copy);
    torch::Library& schemas =
        libraries_.emplace_back(torch::Library::FRAGMENT, space_, std::nullopt, __FILE__, __LINE__);
    schemas.def(
        "spline_layer(Tensor x, Tensor knots, Tensor coefficients, Tensor base_weight, Tensor spline_weight, "
        "Tensor? scale, int degree, int extension, int base, int order) -> Tensor");
    schemas.def(
        "spline_layer_backward(Tensor upstream, Tensor x, Tensor knots, Tensor coefficients, Tensor base_weight, "
        "Tensor spline_weight, Tensor? scale, int degree, int extension, int base, int order, bool[5] mask) "
        "-> (Tensor by_x, Tensor by_coefficients, Tensor by_base_weight, Tensor by_spline_weight, Tensor by_scale)");
    register_spline_kernels<CpuKernels>(kernels_for(c10::DispatchKey::CPU));
    register_cuda_spline_kernels(kernels_for(c10::DispatchKey::CUDA));
    // Meta tensors are checked and allocated alike, and never reach a kernel.
    register_spline_kernels<CpuKernels>(kernels_for(c10::DispatchKey::Meta));
    kernels_for(c10::DispatchKey::Autograd)
        .impl("spline_layer", &forward_with_graph)
        .impl("spline_layer_backward", &backward_with_graph);
  }

  [[nodiscard]] const std::string& space() const { return space_; }

 private:
  torch::Library& kernels_for(c10::DispatchKey key) {
    return libraries_.emplace_back(torch::Library::IMPL, space_, key, __FILE__, __LINE__);
  }

  std::string space_ = "ansatz";
  std::list<torch::Library> libraries_;
};

const Registration kRegistration;

c10::OperatorHandle own_operator(const char* name) {
  return c10::Dispatcher::singleton().findSchemaOrThrow(fmt::format("{}::{}", kRegistration.space(), name).c_str(), "");
}

}  // namespace

SplineOperands checked_operands(const at::Tensor& x, const at::Tensor& knots, const at::Tensor& coefficients,
                                const at::Tensor& base_weight, const at::Tensor& spline_weight,
                                const std::optional<at::Tensor>& scale, std::int64_t degree, std::int64_t extension,
                                std::int64_t base, std::int64_t order) {
  const SplineSpec spec = spec_of(degree, extension, base, order);
  if (coefficients.dim() != 3 || coefficients.size(1) <= degree) {
    throw InputError(
        fmt::format("spline_layer: `coefficients` has the shape {}; it must be [inputs, grid + {}, outputs] with a "
                    "grid of at least 1",
                    c10::str(coefficients.sizes()), degree));
  }
  if (coefficients.scalar_type() != at::kFloat && coefficients.scalar_type() != at::kDouble) {
    throw InputError(fmt::format("spline_layer: `coefficients` is {}; it must be Float or Double",
                                 c10::toString(coefficients.scalar_type())));
  }
  const std::int64_t batch = x.dim() > 0 ? x.size(0) : 1;
  const std::int64_t inputs = coefficients.size(0);
  const std::int64_t outputs = coefficients.size(2);
  return {.x = checked(x, {batch, inputs}, coefficients, "x"),
          .knots = checked(knots, {inputs, coefficients.size(1) + degree + 1}, coefficients, "knots"),
          .coefficients = coefficients.contiguous(),
          .base_weight = checked(base_weight, {inputs, outputs}, coefficients, "base_weight"),
          .spline_weight = checked(spline_weight, {inputs, outputs}, coefficients, "spline_weight"),
          .scale = scale && scale->defined() ? checked(*scale, {batch, inputs}, coefficients, "scale") : at::Tensor(),
          .spec = spec};
}

at::Tensor checked_upstream(const at::Tensor& upstream, const SplineOperands& operands) {
  return checked(upstream, {operands.x.size(0), operands.coefficients.size(2)}, operands.coefficients, "upstream");
}

bool is_empty(const SplineOperands& operands) { return operands.x.numel() == 0 || operands.coefficients.numel() == 0; }

at::Tensor allocate_output(const SplineOperands& operands) {
  return allocate(operands, {operands.x.size(0), operands.coefficients.size(2)});
}

SplineTensors allocate_gradients(const SplineOperands& operands, SplineMask mask) {
  const std::array shapes{operands.x.sizes(), operands.coefficients.sizes(), operands.base_weight.sizes(),
                          operands.spline_weight.sizes(), operands.x.sizes()};
  SplineTensors gradients;
  for (int slot = 0; slot < kSplineSlots; ++slot) {
    if (mask[slot]) gradients[slot] = allocate(operands, shapes[slot]);
  }
  return gradients;
}

SplineTensors spline_layer_backward(const at::Tensor& upstream, const SplineOperands& operands, SplineMask mask) {
  static const auto kOperator = own_operator("spline_layer_backward").typed<decltype(backward_on<CpuKernels>)>();
  const auto& [x, knots, coefficients, base_weight, spline_weight, scale, spec] = operands;
  return std::apply(
      [](auto... gradients) { return SplineTensors{std::move(gradients)...}; },
      kOperator.call(upstream, x, knots, coefficients, base_weight, spline_weight, if_defined(scale), spec.degree,
                     static_cast<int>(spec.extension), static_cast<int>(spec.base), spec.order, mask));
}

}  // namespace ansatz::detail

namespace ansatz {

at::Tensor spline_layer(const at::Tensor& x, const at::Tensor& knots, const at::Tensor& coefficients,
                        const at::Tensor& base_weight, const at::Tensor& spline_weight, const SplineSpec& spec,
                        const at::Tensor& scale) {
  for (const at::Tensor* operand : {&x, &knots, &coefficients, &base_weight, &spline_weight}) {
    if (!operand->defined()) throw InputError("spline_layer: an operand is undefined; only `scale` may be");
  }
  if (x.dim() == 0) throw InputError("spline_layer: `x` is a scalar; its last axis must hold the inputs");
  const detail::FullPrecision precision(x, coefficients);
  detail::SplineOperands operands{precision.operand(x),
                                  precision.operand(knots),
                                  precision.operand(coefficients),
                                  precision.operand(base_weight),
                                  precision.operand(spline_weight),
                                  precision.operand(scale),
                                  spec};
  operands.spec.extension = resolved(spec.extension);
  // A trace must run where ansatz is not linked.
  if (at::tracer::impl::is_dispatch_enabled() && spec.order == 0 && !scale.defined())
    return precision.result(detail::plain_spline_layer(operands));
  if (x.dim() == 2) return precision.result(detail::dispatch_forward(operands));

  if (scale.defined()) detail::require_shape(scale, x.sizes(), "scale");
  std::vector<std::int64_t> shape(x.sizes().begin(), x.sizes().end() - 1);
  const std::array matrix{c10::multiply_integers(shape), x.size(-1)};
  operands.x = operands.x.reshape(matrix);
  if (scale.defined()) operands.scale = operands.scale.reshape(matrix);
  const at::Tensor y = detail::dispatch_forward(operands);
  shape.push_back(y.size(1));
  return precision.result(y.view(shape));
}

}  // namespace ansatz
