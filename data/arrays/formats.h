// Every kind of file that ansatz stores. Each is a safetensors file whose metadata name its format and version.
#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/data/arrays/tensor_file.h>

#include <span>

namespace ansatz::detail {

inline constexpr const char* kModelFile = "model.safetensors";

struct FileFormat {
  const char* name;
  /// Written, and the newest that is read.
  int version;
};

inline constexpr FileFormat kPinnFormat{"ansatz.pinn", 3};
inline constexpr FileFormat kFitFormat{"ansatz.fit", 3};
inline constexpr FileFormat kOperatorFormat{"ansatz.operator", 1};
inline constexpr FileFormat kGridFormat{"ansatz.grid", 1};
inline constexpr FileFormat kBasisFormat{"ansatz.basis", 1};
inline constexpr FileFormat kCheckpointFormat{"ansatz.checkpoint", 1};
inline constexpr FileFormat kSamplerFormat{"ansatz.sampler", 1};

/// The file, with the format's name and version in its metadata.
TensorFile with_format(TensorFile file, const FileFormat& format);

/// Empty if it names none.
std::string format_of(const TensorFile& file);

/// Throws InputError for another format or a newer version.
void require_format(const TensorFile& file, const FileFormat& format);

void write_format(const std::filesystem::path& path, const FileFormat& format, TensorFile file);

/// Throws InputError for a damaged file too.
TensorFile read_format(const std::filesystem::path& path, const FileFormat& format);

/// Of any format, from a run's folder or from the file itself.
TensorFile read_model_file(const std::filesystem::path& path);

/// The same at the path that a document gives, unless a model of that name is attached to the document.
TensorFile open_model(const Config& path);
void attach_model(const Config& document, const std::string& name, const TensorFile& model);

/// A vector by default. The values must outlive the array.
ArrayView view_of(std::span<const double> values, std::vector<std::int64_t> shape = {});
/// Throws InputError unless there is such an array of float64.
std::vector<double> stored_doubles(const TensorFile& file, const std::string& name);

}  // namespace ansatz::detail
