// Every kind of file that ansatz stores. Each is a safetensors file whose metadata name its format and version.
#pragma once

#include <ansatz/data/arrays/tensor_file.h>

#include <span>

namespace ansatz::detail {

inline constexpr const char* kModelFile = "model.safetensors";

struct FileFormat {
  const char* name;
  /// Written, and the newest that is read.
  int version;
};

inline constexpr FileFormat kPinnFormat{"ansatz.pinn", 2};
inline constexpr FileFormat kFitFormat{"ansatz.fit", 2};
inline constexpr FileFormat kOperatorFormat{"ansatz.operator", 1};
inline constexpr FileFormat kGridFormat{"ansatz.grid", 1};
inline constexpr FileFormat kBasisFormat{"ansatz.basis", 1};
inline constexpr FileFormat kCheckpointFormat{"ansatz.checkpoint", 1};
inline constexpr FileFormat kSamplerFormat{"ansatz.sampler", 1};

/// The model in a run's folder, or else the path itself.
std::filesystem::path model_file(const std::filesystem::path& path);

void write_format(const std::filesystem::path& path, const FileFormat& format, TensorFile file);
/// Throws InputError for a damaged file, another format or a newer version.
TensorFile read_format(const std::filesystem::path& path, const FileFormat& format);

/// A vector by default. The values must outlive the array.
Array view_of(std::span<const double> values, std::vector<std::int64_t> shape = {});
/// Throws InputError, naming `path`, unless there is such an array of float64.
std::vector<double> stored_doubles(const TensorFile& file, const std::string& name, const std::filesystem::path& path);

}  // namespace ansatz::detail
