// Tensors in safetensors files, which say what they hold and in which version of its format.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/data/arrays/formats.h>
#include <ansatz/trainers/optimizer.h>

#include <filesystem>
#include <map>
#include <span>
#include <string>
#include <vector>

namespace ansatz::detail {

struct StoredTensors {
  NamedTensors tensors;
  std::map<std::string, std::string> metadata;
};

/// The result shares the memory of the tensors that are on the CPU, and keeps it alive.
TensorFile pack_tensors(const FileFormat& format, const StoredTensors& stored);

/// The tensors are on the CPU. Throws InputError for another format or a newer version.
StoredTensors unpack_tensors(const TensorFile& file, const FileFormat& format);

/// Throws InputError if there is none of this name.
const at::Tensor& tensor_named(const NamedTensors& tensors, const std::string& name);

std::int64_t count_numbers(const NamedTensors& tensors);

/// Adds `part` to `whole` under a prefix, and takes it out again.
void nest(NamedTensors& whole, const std::string& prefix, const NamedTensors& part);
NamedTensors unnest(const NamedTensors& whole, const std::string& prefix);

// Copies between float64 tensors and plain numbers. Columns become the rows of a matrix.
at::Tensor to_tensor(std::span<const double> values);
at::Tensor to_tensor(const Columns& columns);
std::vector<double> to_vector(const at::Tensor& tensor);
Columns to_columns(const at::Tensor& matrix);

}  // namespace ansatz::detail
