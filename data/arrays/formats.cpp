#include <ansatz/data/arrays/formats.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>

#include <fmt/format.h>

#include <charconv>
#include <cstring>

namespace ansatz::detail {

namespace {

std::string metadata_or_nothing(const TensorFile& file, const char* key) {
  const auto found = file.metadata.find(key);
  return found == file.metadata.end() ? "" : found->second;
}

}  // namespace

TensorFile with_format(TensorFile file, const FileFormat& format) {
  file.metadata["format"] = format.name;
  file.metadata["format_version"] = std::to_string(format.version);
  return file;
}

std::string format_of(const TensorFile& file) { return metadata_or_nothing(file, "format"); }

void require_format(const TensorFile& file, const FileFormat& format) {
  if (format_of(file) != format.name)
    throw InputError(
        fmt::format("{}: its format is {}, not {}", file.source, quote(format_of(file)), quote(format.name)));
  const std::string text = metadata_or_nothing(file, "format_version");
  int version = 0;
  std::from_chars(text.data(), text.data() + text.size(), version);
  if (version < 1 || version > format.version) {
    throw InputError(fmt::format("{}: its format version is {}, and this release reads up to {}; use a newer ansatz",
                                 file.source, quote(text), format.version));
  }
}

void write_format(const std::filesystem::path& path, const FileFormat& format, TensorFile file) {
  write_tensor_file(path, with_format(std::move(file), format));
}

TensorFile read_format(const std::filesystem::path& path, const FileFormat& format) {
  TensorFile file = read_tensor_file(path);
  require_format(file, format);
  return file;
}

TensorFile read_model_file(const std::filesystem::path& path) {
  return read_tensor_file(std::filesystem::is_directory(path) ? path / kModelFile : path);
}

void attach_model(const Config& document, const std::string& name, const TensorFile& model) {
  document.attachments()["model " + name] = model;
}

TensorFile open_model(const Config& path) {
  const auto attached = path.is_text() ? path.attachments().find("model " + path.text()) : path.attachments().end();
  return attached != path.attachments().end() ? std::any_cast<TensorFile>(attached->second)
                                              : read_model_file(path.file());
}

ArrayView view_of(std::span<const double> values, std::vector<std::int64_t> shape) {
  if (shape.empty()) shape = {std::ssize(values)};
  return {"F64", std::move(shape), {reinterpret_cast<const char*>(values.data()), values.size_bytes()}};
}

std::vector<double> stored_doubles(const TensorFile& file, const std::string& name) {
  const auto found = file.arrays.find(name);
  if (found == file.arrays.end() || found->second.dtype != "F64")
    throw InputError(fmt::format("{}: it has no tensor {} of float64", file.source, quote(name)));
  std::vector<double> values(found->second.bytes.size() / sizeof(double));
  if (!values.empty()) std::memcpy(values.data(), found->second.bytes.data(), found->second.bytes.size());
  return values;
}

}  // namespace ansatz::detail
