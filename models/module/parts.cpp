#include <ansatz/models/module/parts.h>

#include <ansatz/core/error.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// Appends the entries of a registry that are neither declared nor among `earlier`.
template <class Value>
void keep_others(const torch::OrderedDict<std::string, Value>& registered, const std::vector<std::string>& earlier,
                 std::vector<std::pair<std::string, Value>>& declared) {
  for (const auto& entry : registered) {
    if (std::ranges::count(earlier, entry.key()) == 0) declared.emplace_back(entry.key(), entry.value());
  }
}

}  // namespace

at::Tensor Parts::parameter(const std::string& name, at::IntArrayRef shape) {
  const auto existing = module_.named_parameters(/*recurse=*/false);
  const at::Tensor tensor = existing.contains(name) ? existing[name] : at::empty(shape, options_).requires_grad_();
  if (tensor.sizes() != shape) replace_data(tensor, at::empty(shape, options_));
  return parameters_.emplace_back(name, tensor).second;
}

at::Tensor Parts::buffer(const std::string& name, const at::Tensor& values) {
  const auto existing = module_.named_buffers(/*recurse=*/false);
  if (existing.contains(name)) replace_data(existing[name], values);
  return buffers_.emplace_back(name, existing.contains(name) ? existing[name] : values).second;
}

std::shared_ptr<torch::nn::Module> Parts::existing_child(const std::string& name) const {
  const auto existing = module_.named_children();
  return existing.contains(name) ? existing[name] : nullptr;
}

std::vector<std::string> Parts::replace(const std::vector<std::string>& earlier) {
  std::vector<std::string> names;
  names.reserve(parameters_.size() + buffers_.size() + children_.size());
  for (const auto& entry : parameters_) names.push_back(entry.first);
  for (const auto& entry : buffers_) names.push_back(entry.first);
  for (const auto& entry : children_) names.push_back(entry.first);
  std::vector<std::string> ours = earlier;
  ours.insert(ours.end(), names.begin(), names.end());
  keep_others(module_.named_parameters(/*recurse=*/false), ours, parameters_);
  keep_others(module_.named_buffers(/*recurse=*/false), ours, buffers_);
  keep_others(module_.named_children(), ours, children_);

  // LibTorch has no other way to take a tensor out of a module.
  torch::nn::Module empty;
  empty.train(module_.is_training());
  module_ = std::move(empty);
  for (const auto& [name, tensor] : parameters_) module_.register_parameter(name, tensor, tensor.requires_grad());
  for (const auto& [name, tensor] : buffers_) module_.register_buffer(name, tensor);
  for (const auto& [name, child] : children_) module_.register_module(name, child);
  return names;
}

const Choices<at::ScalarType>& dtype_names() {
  static const Choices<at::ScalarType> kNames{
      {"float64", at::kDouble}, {"float32", at::kFloat}, {"float16", at::kHalf}, {"bfloat16", at::kBFloat16}};
  return kNames;
}

at::TensorOptions tensor_options_of(const torch::nn::Module& module, OptionalDtype dtype) {
  const std::vector<at::Tensor> parameters = module.parameters();
  const at::TensorOptions options = parameters.empty() ? dtype.value_or(at::kDouble) : parameters.front().options();
  const at::ScalarType type = options.dtype().toScalarType();
  if (std::ranges::count(dtype_names(), type, &Choices<at::ScalarType>::value_type::second) == 0) {
    throw InputError(
        fmt::format("a module's `dtype` is {}; it must be Double, Float, Half or BFloat16", c10::toString(type)));
  }
  return options;
}

void replace_data(const at::Tensor& tensor, const at::Tensor& data) {
  tensor.set_data(data);
  tensor.mutable_grad().reset();
  // Older graphs must not run backward through the new data, nor lend the old shape to new ones.
  torch::autograd::impl::bump_version(tensor);
  torch::autograd::impl::materialize_autograd_meta(tensor)->grad_accumulator_.reset();
}

void copy_tensors(const torch::nn::Module& source, const torch::nn::Module& destination) {
  const auto parameters = destination.named_parameters();
  const auto buffers = destination.named_buffers();
  for (const auto& entry : source.named_parameters()) parameters[entry.key()].detach().copy_(entry->detach());
  for (const auto& entry : source.named_buffers()) buffers[entry.key()].copy_(entry.value());
}

std::uint64_t effective_seed(std::uint64_t seed) {
  return seed == kNoSeed ? at::empty({}, at::kLong).random_().item<std::int64_t>() : seed;
}

}  // namespace ansatz::detail
