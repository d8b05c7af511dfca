// Arrays of numbers from `.npy`, `.npz`, `.pt` and safetensors files, or a table as one matrix. The content tells
// which.
#pragma once

#include <ansatz/data/array.h>

#include <filesystem>

namespace ansatz::detail {

/// A file's only array has an empty name, unless the format names it. Throws InputError.
NamedArrays read_arrays(const std::filesystem::path& file);

/// With an empty name, the only one. Throws InputError, with the names that there are.
Array take_array(NamedArrays& arrays, const std::string& name, const std::filesystem::path& file);
Array read_array(const std::filesystem::path& file, const std::string& name);

/// The bytes of an `.npy` file of float64.
std::string format_npy(const Array& array);

}  // namespace ansatz::detail
