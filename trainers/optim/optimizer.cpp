#include <ansatz/core/error.h>
#include <ansatz/core/memory.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/optim/methods.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

#include <cmath>
#include <limits>

namespace ansatz {

std::unique_ptr<Optimizer> make_optimizer(const OptimizerOptions& options) {
  validate(options);
  return std::visit([](const auto& method) { return detail::make_method(method); }, options);
}

namespace detail {
namespace {

std::string describe(const at::Tensor& tensor) {
  return tensor.defined() ? c10::str(tensor.toString(), tensor.sizes()) : "undefined";
}

double bytes_for(const OptimizerOptions& options, const at::Tensor& x) {
  return optimizer_memory(options, x.numel()) * static_cast<double>(x.element_size()) / sizeof(double);
}

}  // namespace

bool fits_memory(const OptimizerOptions& options, const at::Tensor& x, double share) {
  // No GPU has more, so this much is refused there too.
  constexpr double kLargestGpu = 300e9;
  return bytes_for(options, x) <= share * (x.is_cpu() ? usable_memory() : kLargestGpu);
}

void require_optimizer_memory(const OptimizerOptions& options, const at::Tensor& x) {
  if (fits_memory(options, x)) return;
  throw InputError(
      fmt::format("this method needs {} for {} parameters, which is more memory than there is; "
                  "LbfgsOptions, AdamOptions and soap_options() need only a few numbers for each",
                  format_bytes(bytes_for(options, x)), x.numel()));
}

at::Tensor checked_point(const at::Tensor& x, const at::Tensor& earlier) {
  if (!x.defined() || x.dim() != 1 || x.numel() == 0 ||
      (x.scalar_type() != at::kDouble && x.scalar_type() != at::kFloat)) {
    throw InputError(
        fmt::format("the point to optimise is {}, but must be a non-empty vector of float32 or float64", describe(x)));
  }
  if (earlier.defined() &&
      (earlier.sizes() != x.sizes() || earlier.dtype() != x.dtype() || earlier.device() != x.device())) {
    throw InputError(fmt::format("the point to optimise changed from {} to {}, which needs a new optimiser",
                                 describe(earlier), describe(x)));
  }
  return x.detach();
}

double inner_product(const at::Tensor& a, const at::Tensor& b) { return at::dot(a, b).item<double>(); }

bool all_finite(const at::Tensor& tensor) { return std::isfinite(tensor.abs().max().item<double>()); }

double epsilon_of(const at::Tensor& tensor) {
  return tensor.scalar_type() == at::kFloat ? std::numeric_limits<float>::epsilon()
                                            : std::numeric_limits<double>::epsilon();
}

// A loss is a long sum, often of terms that cancel, so a third of its digits are not trusted.
double loss_resolution(const at::Tensor& x) { return std::pow(epsilon_of(x), 2.0 / 3); }

at::Tensor number_entry(double value) { return at::scalar_tensor(value, at::kDouble); }

const at::Tensor& StateReader::entry(const std::string& name) const {
  const auto found = state_->find(name);
  if (found == state_->end() || !found->second.defined()) {
    throw InputError(fmt::format("the optimiser's state lacks `{}`; it must come from the same method", name));
  }
  return found->second;
}

const at::Tensor& StateReader::shaped(const std::string& name, at::IntArrayRef shape) const {
  const at::Tensor& found = entry(name);
  if (found.sizes() != shape) {
    throw InputError(fmt::format("`{}` in the optimiser's state has the shape {}, but this problem needs {}", name,
                                 c10::str(found.sizes()), c10::str(shape)));
  }
  return found;
}

at::Tensor StateReader::tensor(const std::string& name, at::IntArrayRef shape) const {
  return at::empty(shape, x_.options()).copy_(shaped(name, shape));
}

double StateReader::number(const std::string& name) const { return shaped(name, {}).item<double>(); }

std::int64_t StateReader::count(const std::string& name) const {
  const double value = number(name);
  if (!(value >= 0 && value <= 0x1p53)) {
    throw InputError(fmt::format("`{}` in the optimiser's state is {}, but must be a count", name, value));
  }
  return static_cast<std::int64_t>(value);
}

}  // namespace detail
}  // namespace ansatz
