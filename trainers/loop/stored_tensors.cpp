#include <ansatz/trainers/loop/stored_tensors.h>

#include <ansatz/core/error.h>
#include <ansatz/core/mapped_file.h>
#include <ansatz/core/text.h>
#include <ansatz/data/arrays/tensor_file.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace ansatz::detail {
namespace {

struct Dtype {
  std::string_view name;
  at::ScalarType type;
};
constexpr std::array<Dtype, 6> kDtypes{{{"F64", at::kDouble},
                                        {"F32", at::kFloat},
                                        {"I64", at::kLong},
                                        {"I32", at::kInt},
                                        {"U8", at::kByte},
                                        {"BOOL", at::kBool}}};

}  // namespace

TensorFile pack_tensors(const FileFormat& format, const StoredTensors& stored) {
  const auto on_host = std::make_shared<std::vector<at::Tensor>>();
  TensorFile file{.metadata = stored.metadata, .storage = on_host};

  for (const auto& [name, original] : stored.tensors) {
    const at::Tensor& tensor = on_host->emplace_back(original.detach().cpu().contiguous());
    const auto* dtype = std::ranges::find(kDtypes, tensor.scalar_type(), &Dtype::type);
    if (dtype == kDtypes.end()) throw Error("the tensor " + quote(name) + " has a type that cannot be saved");
    file.arrays[name] = {std::string(dtype->name),
                         tensor.sizes().vec(),
                         {static_cast<const char*>(tensor.const_data_ptr()), tensor.nbytes()}};
  }
  return with_format(std::move(file), format);
}

StoredTensors unpack_tensors(const TensorFile& file, const FileFormat& format) {
  require_format(file, format);
  StoredTensors stored{.metadata = file.metadata};

  for (const auto& [name, array] : file.arrays) {
    const auto* dtype = std::ranges::find(kDtypes, array.dtype, &Dtype::name);
    if (dtype == kDtypes.end()) {
      throw InputError(fmt::format("{}: {} has the unexpected type {}", file.source, quote(name), array.dtype));
    }
    if (array.bytes.size() > kLargestCopied) {
      stored.tensors[name] = at::from_blob(
          const_cast<char*>(array.bytes.data()), array.shape, [kept = file.storage](void*) {}, dtype->type);
      continue;
    }
    const at::Tensor& tensor = stored.tensors[name] = at::empty(array.shape, dtype->type);
    std::ranges::copy(array.bytes, static_cast<char*>(tensor.data_ptr()));
  }
  return stored;
}

const at::Tensor& tensor_named(const NamedTensors& tensors, const std::string& name) {
  const auto found = tensors.find(name);
  if (found == tensors.end()) throw InputError("the tensor " + quote(name) + " is missing");
  return found->second;
}

std::int64_t count_numbers(const NamedTensors& tensors) {
  std::int64_t count = 0;
  for (const auto& entry : tensors) count += entry.second.numel();
  return count;
}

void nest(NamedTensors& whole, const std::string& prefix, const NamedTensors& part) {
  for (const auto& [name, tensor] : part) whole[prefix + name] = tensor;
}

NamedTensors unnest(const NamedTensors& whole, const std::string& prefix) {
  NamedTensors part;
  for (const auto& [name, tensor] : whole) {
    if (name.starts_with(prefix)) part[name.substr(prefix.size())] = tensor;
  }
  return part;
}

at::Tensor to_tensor(std::span<const double> values) {
  at::Tensor tensor = at::empty({std::ssize(values)}, at::kDouble);
  std::ranges::copy(values, tensor.data_ptr<double>());
  return tensor;
}

at::Tensor to_tensor(const Columns& columns) {
  at::Tensor matrix = at::empty({std::ssize(columns), columns.empty() ? 0 : std::ssize(columns[0])}, at::kDouble);
  auto* destination = matrix.data_ptr<double>();
  for (const std::vector<double>& column : columns) destination = std::ranges::copy(column, destination).out;
  return matrix;
}

std::vector<double> to_vector(const at::Tensor& tensor) {
  const at::Tensor host = tensor.to(at::kCPU, at::kDouble).contiguous();
  return {host.const_data_ptr<double>(), host.const_data_ptr<double>() + host.numel()};
}

Columns to_columns(const at::Tensor& matrix) {
  Columns columns;
  for (const at::Tensor& row : matrix.unbind()) columns.push_back(to_vector(row));
  return columns;
}

}  // namespace ansatz::detail
