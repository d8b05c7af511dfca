#include <ansatz/core/encoding.h>
#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/data/arrays/element_type.h>
#include <ansatz/data/arrays/npy.h>
#include <ansatz/data/arrays/zip.h>

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <limits>
#include <memory>
#include <utility>

namespace ansatz::detail {
namespace {

using FieldKind = NpyField::Kind;

std::uint64_t unsigned_from(std::string_view bytes, bool big_endian) {
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    value = value << 8 | static_cast<std::uint8_t>(bytes[big_endian ? i : bytes.size() - 1 - i]);
  }
  return value;
}

std::int64_t signed_from(std::uint64_t bits, std::size_t bytes) {
  const std::size_t unused = 64 - 8 * bytes;
  return static_cast<std::int64_t>(bits << unused) >> unused;
}

void append_utf8(std::string& text, std::uint64_t code) {
  if (code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) code = 0xFFFD;
  const int tail = (code >= 0x80 ? 1 : 0) + (code >= 0x800 ? 1 : 0) + (code >= 0x10000 ? 1 : 0);
  text += static_cast<char>(tail == 0 ? code : (0xFF80U >> tail & 0xFFU) | code >> (6 * tail));
  for (int i = tail - 1; i >= 0; --i) text += static_cast<char>(0x80 | (code >> (6 * i) & 63));
}

std::string from_utf8_or_latin1(std::string_view bytes) {
  if (is_utf8(bytes)) return std::string(bytes);
  std::string text;
  for (const unsigned char c : bytes) append_utf8(text, c);
  return text;
}

// The header is a Python literal: {'descr': '<f8', 'fortran_order': False, 'shape': (3, 2), }.
class Header {
 public:
  Header(std::string_view text, std::string_view source) : rest_(text), source_(source) {
    bool has_shape = false;
    items('{', '}', [&] {
      const std::string key = string();
      expect(":");
      if (key == "descr") {
        read_fields();
      } else if (key == "fortran_order") {
        fortran_order = accept("True");
        if (!fortran_order) expect("False");
      } else if (key == "shape" && !std::exchange(has_shape, true)) {
        items('(', ')', [&] { shape.push_back(integer()); });
      } else {
        fail("the header has an unexpected key " + quote(key));
      }
    });
    if (fields.empty() || !has_shape) fail("the header gives no type or no shape");
  }

  std::vector<NpyField> fields;
  std::vector<std::size_t> shape;
  std::size_t element_bytes = 0;
  bool fortran_order = false;

 private:
  [[noreturn]] void fail(std::string_view cause) const { throw InputError(fmt::format("{}: {}", source_, cause)); }
  [[noreturn]] void fail_here() const { fail("the header is damaged at " + quote(rest_)); }

  bool next_is(std::string_view token) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\n"), rest_.size()));
    return rest_.starts_with(token);
  }

  bool accept(std::string_view token) {
    const bool found = next_is(token);
    if (found) rest_.remove_prefix(token.size());
    return found;
  }

  void expect(std::string_view token) {
    if (!accept(token)) fail_here();
  }

  template <class ReadItem>
  void items(char open, char close, const ReadItem& read_item) {
    expect({&open, 1});
    while (!accept({&close, 1})) {
      read_item();
      if (!next_is({&close, 1})) expect(",");
    }
  }

  std::string string() {
    if (!next_is("'") && !next_is("\"")) fail_here();
    std::string text;
    std::size_t i = 1;
    for (; i < rest_.size() && rest_[i] != rest_[0]; ++i) {
      if (rest_[i] == '\\' && i + 1 < rest_.size()) ++i;
      text += rest_[i];
    }
    if (i == rest_.size()) fail_here();
    rest_.remove_prefix(i + 1);
    return from_utf8_or_latin1(text);
  }

  std::size_t integer() {
    std::size_t value = 0;
    const char* const start = std::to_address(rest_.begin());
    const auto [end, error] = std::from_chars(start, start + rest_.size(), value);
    if (error != std::errc{}) fail_here();
    rest_.remove_prefix(end - start);
    accept("L");  // As Python 2 wrote it.
    return value;
  }

  void read_fields() {
    if (!next_is("[")) return add_field({}, string());
    items('[', ']', [&] {
      expect("(");
      const std::string name = string();
      expect(",");
      const bool nested = next_is("[");
      if (!nested) add_field(name, string());
      if (nested || !accept(")")) fail(fmt::format("the field {} is not one value; save it on its own", quote(name)));
    });
  }

  void add_field(const std::string& name, const std::string& type) {
    const char letter = type.size() > 1 ? type[1] : '\0';
    if (letter == 'O') {
      fail("the array holds pickled Python objects, which are not read; convert it with astype(float) or astype(str)");
    }
    std::uint32_t count = 0;
    const char* const end = type.data() + type.size();
    const bool well_formed = type.size() > 2 && std::string_view("<>|=").find(type[0]) != std::string_view::npos &&
                             std::from_chars(type.data() + 2, end, count).ptr == end;
    NpyField field{.name = name, .offset = element_bytes, .bytes = count, .big_endian = type.starts_with('>')};
    const bool is_word_sized = std::has_single_bit(count) && count <= 8;
    if (well_formed && letter == 'V' && name.empty()) {  // Padding between fields.
      element_bytes += count;
      return;
    }
    if (well_formed && is_word_sized && (letter == 'b' || letter == 'u' || letter == 'i')) {
      field.kind = letter == 'i' ? FieldKind::kSigned : FieldKind::kUnsigned;
    } else if (well_formed && count > 0 && (letter == 'S' || letter == 'U')) {
      field.kind = letter == 'S' ? FieldKind::kBytes : FieldKind::kUnicode;
      field.bytes *= letter == 'S' ? 1 : 4;
    } else if (!well_formed || !is_word_sized || letter != 'f' || count == 1) {
      fail(fmt::format("the type {} is not read; save booleans, integers, floats of 16 to 64 bits or strings",
                       quote(type)));
    }
    element_bytes += field.bytes;
    fields.push_back(std::move(field));
  }

  std::string_view rest_;
  std::string_view source_;
};

}  // namespace

NpyArray::NpyArray(std::string bytes, std::string source) : bytes_(std::move(bytes)), source_(std::move(source)) {
  const std::string_view file = bytes_;
  if (!has_signature(file) || file.size() < 12) {
    throw InputError(fmt::format("{}: this is not an array as numpy.save writes it", source_));
  }
  const int version = static_cast<std::uint8_t>(file[6]);
  if (version < 1 || version > 3) {
    throw InputError(fmt::format("{}: the format has version {}, but only 1 to 3 are read", source_, version));
  }
  const std::size_t header_start = version == 1 ? 10 : 12;
  start_ = header_start + unsigned_from(file.substr(8, header_start - 8), false);
  if (start_ > file.size()) throw InputError(fmt::format("{}: the file is cut short within its header", source_));

  Header header(file.substr(header_start, start_ - header_start), source_);
  fields_ = std::move(header.fields);
  shape_ = std::move(header.shape);
  element_bytes_ = header.element_bytes;
  fortran_order_ = header.fortran_order;
  auto needed = static_cast<double>(element_bytes_);  // A double cannot wrap around.
  for (const std::size_t extent : shape_) {
    needed *= static_cast<double>(extent);
    size_ *= extent;
  }
  if (const auto present = static_cast<double>(file.size() - start_); needed > present) {
    throw InputError(fmt::format("{}: the file is cut short: its shape needs {}, but it holds {}", source_,
                                 format_bytes(needed), format_bytes(present)));
  }
}

std::string_view NpyArray::bytes_of(std::size_t element, const NpyField& field) const {
  if (element >= size_) throw Error(fmt::format("{}: there is no element {}", source_, element));
  std::size_t position = element;
  if (fortran_order_) {
    position = 0;
    for (std::size_t axis = shape_.size(); axis-- > 0; element /= shape_[axis]) {
      position = position * shape_[axis] + element % shape_[axis];
    }
  }
  return std::string_view(bytes_).substr(start_ + position * element_bytes_ + field.offset, field.bytes);
}

double NpyArray::number(std::size_t element, std::size_t field) const {
  const NpyField& type = fields_.at(field);
  if (type.is_text()) throw InputError(fmt::format("{}: expected numbers, found text", source_));
  const std::uint64_t bits = unsigned_from(bytes_of(element, type), type.big_endian);
  if (type.kind == FieldKind::kUnsigned) return static_cast<double>(bits);
  if (type.kind == FieldKind::kSigned) return static_cast<double>(signed_from(bits, type.bytes));
  if (type.bytes == 2) return half_value(static_cast<unsigned>(bits));
  return type.bytes == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits)) : std::bit_cast<double>(bits);
}

std::vector<double> NpyArray::numbers(std::size_t field) const {
  std::vector<double> values(size_);
  for (std::size_t element = 0; element < size_; ++element) values[element] = number(element, field);
  return values;
}

std::string NpyArray::text(std::size_t element, std::size_t field) const {
  const NpyField& type = fields_.at(field);
  const std::string_view bytes = bytes_of(element, type);
  if (type.kind == FieldKind::kBytes) return from_utf8_or_latin1(bytes.substr(0, bytes.find('\0')));
  if (type.kind == FieldKind::kUnsigned) return std::to_string(unsigned_from(bytes, type.big_endian));
  if (type.kind == FieldKind::kSigned)
    return std::to_string(signed_from(unsigned_from(bytes, type.big_endian), type.bytes));
  if (type.kind == FieldKind::kFloat) {
    const double value = number(element, field);
    return type.bytes == 8 ? fmt::format("{}", value) : fmt::format("{}", static_cast<float>(value));
  }
  std::string text;
  for (std::size_t i = 0; i < bytes.size(); i += 4) {
    const std::uint64_t code = unsigned_from(bytes.substr(i, 4), type.big_endian);
    if (code == 0) break;
    append_utf8(text, code);
  }
  return text;
}

std::vector<NamedArray> parse_npz(std::string_view bytes, const std::string& source) {
  constexpr std::string_view kSuffix = ".npy";
  std::vector<NamedArray> arrays;
  for (ZipEntry& entry : unzip(bytes, source, kSuffix)) {
    entry.name.resize(entry.name.size() - kSuffix.size());
    NpyArray array(std::move(entry.bytes), fmt::format("{}: array {}", source, quote(entry.name)));
    arrays.push_back({.name = std::move(entry.name), .array = std::move(array)});
  }
  if (arrays.empty()) throw InputError(source + ": cannot read the archive: it holds no arrays");
  return arrays;
}

}  // namespace ansatz::detail
