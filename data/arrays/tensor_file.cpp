#include <ansatz/core/checksum.h>
#include <ansatz/core/encoding.h>
#include <ansatz/core/error.h>
#include <ansatz/core/files.h>
#include <ansatz/core/json/parse.h>
#include <ansatz/core/mapped_file.h>
#include <ansatz/core/text.h>
#include <ansatz/data/arrays/tensor_file.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <limits>
#include <optional>
#include <utility>

namespace ansatz::detail {
namespace {

static_assert(std::endian::native == std::endian::little, "tensor files are read and written in place");

constexpr const char* kMetadataKey = "__metadata__";
constexpr const char* kChecksumKey = "ansatz.checksum";
constexpr std::size_t kLengthBytes = sizeof(std::uint64_t);
constexpr std::size_t kWidestElement = 8;
constexpr std::size_t kLongestHeader = 100'000'000;  // The format's own limit.

// In bytes, and 0 for an unknown type.
std::size_t element_size(std::string_view dtype) {
  constexpr std::array<std::pair<std::string_view, std::size_t>, 16> kSizes{{{"F64", 8},
                                                                             {"I64", 8},
                                                                             {"U64", 8},
                                                                             {"C64", 8},
                                                                             {"F32", 4},
                                                                             {"I32", 4},
                                                                             {"U32", 4},
                                                                             {"F16", 2},
                                                                             {"BF16", 2},
                                                                             {"I16", 2},
                                                                             {"U16", 2},
                                                                             {"I8", 1},
                                                                             {"U8", 1},
                                                                             {"BOOL", 1},
                                                                             {"F8_E4M3", 1},
                                                                             {"F8_E5M2", 1}}};
  for (const auto& [name, size] : kSizes) {
    if (name == dtype) return size;
  }
  return 0;
}

// What keeps an array's type and shape from describing this many bytes, if anything.
std::optional<std::string> size_fault(const ArrayView& array, std::size_t bytes) {
  auto size = static_cast<std::int64_t>(element_size(array.dtype));
  if (size == 0) return "has the unknown dtype " + quote(array.dtype);
  // The other extents of an empty array still make its strides, so they must not overflow either.
  for (const std::int64_t extent : array.shape) {
    if (extent < 0 || extent > std::numeric_limits<std::int64_t>::max() / size) return "has an impossible shape";
    size *= std::max<std::int64_t>(extent, 1);
  }
  if (std::ranges::count(array.shape, 0) > 0) size = 0;
  if (std::cmp_equal(size, bytes)) return std::nullopt;
  return fmt::format("has {} bytes where its shape needs {}", bytes, size);
}

// Covers the content and not its layout, so another program may reorder the file. Every part is preceded by its length.
std::string checksum_of(const TensorFile& file) {
  std::uint32_t crc = 0;
  const auto add = [&](std::string_view part) { crc = crc32(part, crc32(fmt::format("{}:", part.size()), crc)); };
  for (const auto& [key, value] : file.metadata) {
    if (key == kChecksumKey) continue;
    add(key);
    add(value);
  }
  for (const auto& [name, array] : file.arrays) {
    add(name);
    add(array.dtype);
    for (const std::int64_t extent : array.shape) add(std::to_string(extent));
    add(array.bytes);
  }
  return fmt::format("crc32:{:08x}", crc);
}

class Reader {
 public:
  explicit Reader(const std::filesystem::path& path) : source_(path.string()), mapped_(map_file(path)) {}

  TensorFile read() {
    const Json header = read_header();
    for (const auto& [name, entry] : header.get_ref<const Json::object_t&>()) {
      if (name == kMetadataKey) {
        read_metadata(entry);
      } else {
        read_entry(name, entry);
      }
    }
    check_coverage();
    attach_bytes();
    if (const auto stored = file_.metadata.extract(kChecksumKey); stored && stored.mapped() != checksum_of(file_)) {
      fail("the content does not match its checksum, so it was changed after it was written");
    }
    return std::move(file_);
  }

 private:
  struct Extent {
    std::size_t begin;
    std::size_t end;
    std::string name;
  };

  [[noreturn]] void fail(std::string_view cause) const {
    throw InputError(fmt::format("{}: damaged, or not a safetensors file: {}", source_, cause));
  }
  [[noreturn]] void fail(std::string_view name, std::string_view cause) const {
    fail(fmt::format("the array {} {}", quote(name), cause));
  }

  Json read_header() {
    const std::string_view bytes = mapped_.bytes;
    if (bytes.size() <= kLengthBytes) fail(fmt::format("it is cut short at {} bytes", bytes.size()));
    std::uint64_t length = 0;
    std::memcpy(&length, bytes.data(), kLengthBytes);
    if (length > kLongestHeader || bytes[kLengthBytes] != '{') fail("it does not start with a header");
    if (length > bytes.size() - kLengthBytes) fail("it is cut short within its header");
    data_ = bytes.substr(kLengthBytes + length);
    try {
      return parse_json(bytes.substr(kLengthBytes, length), "its header");
    } catch (const InputError& error) {
      fail(error.what());
    }
  }

  void read_metadata(const Json& entry) {
    if (entry.is_null()) return;
    if (!entry.is_object()) fail("the metadata is not an object");
    for (const auto& [key, value] : entry.get_ref<const Json::object_t&>()) {
      if (!value.is_string()) fail(fmt::format("the metadata {} is not text", quote(key)));
      file_.metadata[key] = value.get<std::string>();
    }
  }

  [[nodiscard]] std::vector<std::int64_t> counts(const std::string& name, const Json& entry, const char* key) const {
    const auto list = entry.find(key);
    if (list == entry.end() || !list->is_array()) fail(name, fmt::format("has no list `{}`", key));
    std::vector<std::int64_t> result;
    for (const Json& item : *list) {
      if (!item.is_number_unsigned() || !std::in_range<std::int64_t>(item.get<std::uint64_t>())) {
        fail(name, fmt::format("has an impossible `{}`", key));
      }
      result.push_back(item.get<std::int64_t>());
    }
    return result;
  }

  void read_entry(const std::string& name, const Json& entry) {
    const auto dtype = entry.find("dtype");
    if (dtype == entry.end() || !dtype->is_string()) fail(name, "has no `dtype`");
    ArrayView array{.dtype = dtype->get<std::string>(), .shape = counts(name, entry, "shape"), .bytes = {}};
    const std::vector<std::int64_t> offsets = counts(name, entry, "data_offsets");
    if (offsets.size() != 2 || offsets[0] > offsets[1]) fail(name, "has an impossible `data_offsets`");
    const auto begin = static_cast<std::size_t>(offsets[0]);
    const auto end = static_cast<std::size_t>(offsets[1]);
    if (const auto fault = size_fault(array, end - begin)) fail(name, *fault);
    file_.arrays[name] = std::move(array);
    extents_.push_back({.begin = begin, .end = end, .name = name});
  }

  void check_coverage() {
    std::ranges::sort(extents_, {}, [](const Extent& extent) { return std::pair(extent.begin, extent.end); });
    std::size_t covered = 0;
    for (const Extent& extent : extents_) {
      if (extent.begin != covered) fail(extent.name, extent.begin < covered ? "overlaps another" : "follows a gap");
      covered = extent.end;
    }
    if (covered > data_.size()) fail(fmt::format("it is cut short by {} bytes", covered - data_.size()));
    if (covered < data_.size()) fail(fmt::format("{} bytes follow the last array", data_.size() - covered));
  }

  // The format does not demand alignment, so the arrays of other writers may have to be copied apart.
  void attach_bytes() {
    bool aligned = true;
    for (const Extent& extent : extents_) {
      ArrayView& array = file_.arrays[extent.name];
      array.bytes = data_.substr(extent.begin, extent.end - extent.begin);
      aligned = aligned && reinterpret_cast<std::uintptr_t>(array.bytes.data()) % element_size(array.dtype) == 0;
    }
    file_.storage = mapped_.storage;
    if (aligned) return;
    auto words = std::make_shared<std::vector<std::uint64_t>>(data_.size() / kWidestElement + extents_.size());
    std::uint64_t* next = words->data();
    for (auto& [name, array] : file_.arrays) {
      auto* const start = reinterpret_cast<char*>(next);
      std::ranges::copy(array.bytes, start);
      array.bytes = {start, array.bytes.size()};
      next += (array.bytes.size() + kWidestElement - 1) / kWidestElement;
    }
    file_.storage = std::move(words);
  }

  std::string source_;
  MappedFile mapped_;
  std::string_view data_;
  std::vector<Extent> extents_;
  TensorFile file_;
};

}  // namespace

void write_tensor_file(const std::filesystem::path& path, const TensorFile& file) {
  const auto refusal = [&](std::string_view cause) {
    return Error(fmt::format("{}: cannot write: {}", path.string(), cause));
  };
  Json header = Json::object();
  for (const auto& [key, value] : file.metadata) {
    if (!is_utf8(key) || !is_utf8(value)) throw refusal(fmt::format("the metadata {} is not UTF-8", quote(key)));
    header[kMetadataKey][key] = value;
  }
  for (const auto& [name, array] : file.arrays) {
    if (name == kMetadataKey || !is_utf8(name)) throw refusal("no array can be named " + quote(name));
    if (const auto fault = size_fault(array, array.bytes.size())) {
      throw refusal(fmt::format("the array {} {}", quote(name), *fault));
    }
  }
  header[kMetadataKey][kChecksumKey] = checksum_of(file);

  // Gaps are forbidden; with the widest elements first, every array is aligned without them.
  std::vector<std::string_view> pieces(2);
  std::size_t offset = 0;
  for (std::size_t width = kWidestElement; width > 0; width /= 2) {
    for (const auto& [name, array] : file.arrays) {
      if (element_size(array.dtype) != width) continue;
      header[name] = {
          {"dtype", array.dtype}, {"shape", array.shape}, {"data_offsets", {offset, offset + array.bytes.size()}}};
      offset += array.bytes.size();
      pieces.push_back(array.bytes);
    }
  }
  std::string text = compact_json(header);
  text.append((kWidestElement - text.size() % kWidestElement) % kWidestElement, ' ');
  if (text.size() > kLongestHeader) throw refusal("the metadata exceeds the format's limit of 100 MB");
  const auto length = std::bit_cast<std::array<char, kLengthBytes>>(std::uint64_t{text.size()});
  pieces[0] = {length.data(), length.size()};
  pieces[1] = text;
  write_atomically(path, pieces);
}

TensorFile read_tensor_file(const std::filesystem::path& path) {
  TensorFile file = Reader(path).read();
  file.source = path.string();
  return file;
}

}  // namespace ansatz::detail
