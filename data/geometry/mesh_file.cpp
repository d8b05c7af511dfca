#include <ansatz/data/geometry/mesh_file.h>

#include <ansatz/core/encoding.h>
#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/data/geometry/mesh_words.h>

#include <fast_float/fast_float.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <limits>
#include <utility>

namespace ansatz::detail {
namespace {

constexpr std::string_view kBlanks = " \t\r\n";
constexpr std::size_t kStlHeader = 80;
constexpr std::size_t kStlTriangle = 50;

bool is_keyword(std::string_view word, std::string_view keyword) {
  return std::ranges::equal(word, keyword, [](unsigned char a, char b) { return std::tolower(a) == b; });
}

void add_triangle(Facets& surface, int group) {
  const auto last = static_cast<int>(surface.vertices.size()) - 1;
  surface.facets.push_back({{last - 2, last - 1, last}, group});
}

// Its header may start with "solid" too, so only the length tells.
bool is_binary_stl(std::string_view bytes) {
  if (bytes.size() < kStlHeader + 4) return false;
  MeshWords words(bytes.substr(kStlHeader));
  words.binary = true;
  return bytes.size() == kStlHeader + 4 + kStlTriangle * words.number<std::uint32_t>();
}

Facets parse_binary_stl(std::string_view bytes) {
  MeshWords words(bytes.substr(kStlHeader));
  words.binary = true;
  Facets surface{.axes = 3};
  for (std::size_t left = words.count<std::uint32_t>(); left > 0; --left) {
    words.take(3 * sizeof(float));
    for (int k = 0; k < 3; ++k)
      surface.vertices.push_back({words.number<float>(), words.number<float>(), words.number<float>()});
    add_triangle(surface, -1);
    words.take(2);
  }
  return surface;
}

Facets parse_text_stl(std::string_view text) {
  MeshWords words(text);
  Facets surface{.axes = 3};
  int group = -1;
  for (std::string_view word; !(word = words.word()).empty();) {
    if (is_keyword(word, "solid")) {
      const std::string_view name = words.line();
      group = name.empty() ? -1 : static_cast<int>(std::ranges::find(surface.names, name) - surface.names.begin());
      if (group == std::ssize(surface.names)) surface.names.emplace_back(name);
    } else if (is_keyword(word, "endsolid")) {
      words.line();
    } else if (is_keyword(word, "vertex")) {
      surface.vertices.push_back({words.number<double>(), words.number<double>(), words.number<double>()});
    } else if (is_keyword(word, "endloop")) {
      if (surface.vertices.size() != 3 * surface.facets.size() + 3) throw InputError("a facet is no triangle");
      add_triangle(surface, group);
    }
  }
  return surface;
}

Facets parse_any(const std::string& bytes) {
  if (is_binary_stl(bytes)) return parse_binary_stl(bytes);
  if (MeshWords(bytes).word() == "$MeshFormat") return parse_gmsh(bytes);
  const std::string text = decode_text(bytes, "it is no whole binary STL file, and");
  const std::string_view first = MeshWords(text).word();
  if (first == "$MeshFormat" || first == "$Comments") return parse_gmsh(text);
  if (is_keyword(first, "solid")) return parse_text_stl(text);
  throw InputError("it is neither a Gmsh file, which starts with `$MeshFormat`, nor an STL file");
}

}  // namespace

std::string_view MeshWords::take(std::size_t count) {
  if (count > rest_.size()) throw InputError("it ends too early");
  return std::exchange(rest_, rest_.substr(count)).substr(0, count);
}

std::string_view MeshWords::word() {
  take(std::min(rest_.find_first_not_of(kBlanks), rest_.size()));
  return take(std::min(rest_.find_first_of(kBlanks), rest_.size()));
}

std::string_view MeshWords::line() {
  std::string_view text = take(std::min(rest_.find_first_of("\r\n"), rest_.size()));
  take(rest_.starts_with("\r\n") ? 2 : std::min<std::size_t>(rest_.size(), 1));
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

void MeshWords::skip_past(std::string_view text) {
  take(rest_.find(text));
  take(text.size());
}

double MeshWords::written_number(bool whole) {
  std::string_view text = word();
  if (text.empty()) throw InputError("it ends too early");
  if (text.starts_with('+')) text.remove_prefix(1);
  double value = 0;
  const auto [end, fault] = fast_float::from_chars(text.data(), text.data() + text.size(), value);
  const bool fits = !whole || (value == std::floor(value) && std::abs(value) <= std::numeric_limits<int>::max());
  if (fault != std::errc() || end != text.data() + text.size() || !fits)
    throw InputError(quote(text) + (whole ? " stands where a whole number should" : " stands where a number should"));
  return value;
}

std::size_t MeshWords::checked_count(double count) const {
  if (count < 0 || count > static_cast<double>(rest_.size())) throw InputError("it counts more than it holds");
  return static_cast<std::size_t>(count);
}

Facets parse_mesh(const std::string& bytes, const std::string& source) {
  try {
    return welded(parse_any(bytes));
  } catch (const InputError& error) {
    throw InputError(source + ": " + error.what());
  }
}

}  // namespace ansatz::detail
