#include <ansatz/core/json/config.h>

#include <nlohmann/json.hpp>

#include <algorithm>

namespace ansatz::detail {
namespace {

constexpr std::size_t kWidth = 110;
constexpr std::size_t kIndent = 2;

std::string scalar_text(const Json& value) { return value.dump(-1, ' ', false, Json::error_handler_t::replace); }

// Appends a value without line breaks, and gives up once the output is longer than `limit`.
bool append_flat(std::string& out, const Json& value, std::size_t limit) {
  if (!value.is_structured()) {
    out += scalar_text(value);
    return out.size() <= limit;
  }
  out += value.is_object() ? '{' : '[';
  for (auto item = value.begin(); item != value.end(); ++item) {
    if (item != value.begin()) out += ", ";
    if (value.is_object()) out += scalar_text(item.key()) + ": ";
    if (!append_flat(out, *item, limit)) return false;
  }
  out += value.is_object() ? '}' : ']';
  return out.size() <= limit;
}

// Whether `prefix` and the value fitted on the current line. If not, the output is as it was.
bool append_if_it_fits(std::string& out, std::string_view prefix, const Json& value) {
  const std::size_t size = out.size();
  const std::size_t line_start = out.rfind('\n') + 1;
  out += prefix;
  if (append_flat(out, value, line_start + kWidth)) return true;
  out.resize(size);
  return false;
}

void append_indented(std::string& out, const Json& value, std::size_t indent) {
  if (!value.is_structured() || value.empty()) {
    out += scalar_text(value);
    return;
  }
  if (append_if_it_fits(out, "", value)) return;
  const bool fills_lines = value.is_array() && std::ranges::all_of(value, &Json::is_number);
  out += value.is_object() ? '{' : '[';
  for (auto item = value.begin(); item != value.end(); ++item) {
    if (item != value.begin()) {
      out += ',';
      if (fills_lines && append_if_it_fits(out, " ", *item)) continue;
    }
    out += '\n' + std::string(indent + kIndent, ' ');
    if (value.is_object()) out += scalar_text(item.key()) + ": ";
    append_indented(out, *item, indent + kIndent);
  }
  out += '\n' + std::string(indent, ' ') + (value.is_object() ? '}' : ']');
}

}  // namespace

std::string compact_json(const Json& value) { return value.dump(); }

std::string pretty_json(const Json& value) {
  std::string out;
  append_indented(out, value, 0);
  return out;
}

}  // namespace ansatz::detail
