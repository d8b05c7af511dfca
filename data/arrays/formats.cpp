#include <ansatz/data/arrays/formats.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>

#include <fmt/core.h>

#include <charconv>
#include <cstring>

namespace ansatz::detail {

std::filesystem::path model_file(const std::filesystem::path& path) {
  return std::filesystem::is_directory(path) ? path / kModelFile : path;
}

void write_format(const std::filesystem::path& path, const FileFormat& format, TensorFile file) {
  file.metadata["format"] = format.name;
  file.metadata["format_version"] = std::to_string(format.version);
  write_tensor_file(path, file);
}

TensorFile read_format(const std::filesystem::path& path, const FileFormat& format) {
  TensorFile file = read_tensor_file(path);
  if (file.metadata["format"] != format.name)
    throw InputError(
        fmt::format("{}: its format is {}, not {}", path.string(), quote(file.metadata["format"]), quote(format.name)));
  const std::string& text = file.metadata["format_version"];
  int version = 0;
  std::from_chars(text.data(), text.data() + text.size(), version);
  if (version < 1 || version > format.version) {
    throw InputError(fmt::format("{}: its format version is {}, and this release reads up to {}; use a newer ansatz",
                                 path.string(), quote(text), format.version));
  }
  return file;
}

Array view_of(std::span<const double> values, std::vector<std::int64_t> shape) {
  if (shape.empty()) shape = {std::ssize(values)};
  return {"F64", std::move(shape), {reinterpret_cast<const char*>(values.data()), values.size_bytes()}};
}

std::vector<double> stored_doubles(const TensorFile& file, const std::string& name, const std::filesystem::path& path) {
  const auto found = file.arrays.find(name);
  if (found == file.arrays.end() || found->second.dtype != "F64")
    throw InputError(fmt::format("{}: it has no tensor {} of float64", path.string(), quote(name)));
  std::vector<double> values(found->second.bytes.size() / sizeof(double));
  if (!values.empty()) std::memcpy(values.data(), found->second.bytes.data(), found->second.bytes.size());
  return values;
}

}  // namespace ansatz::detail
