#include <ansatz/tools/report/markup.h>

#include <array>
#include <bit>

namespace ansatz::detail {
namespace {

constexpr char32_t kReplacement = 0xFFFD;

struct Character {
  char32_t code;
  std::size_t bytes;
};

/// A byte that starts no valid UTF-8 sequence counts as one replacement character.
Character first_character(std::string_view text) {
  constexpr Character kInvalid{kReplacement, 1};
  constexpr std::array<char32_t, 5> kLeastCode{0, 0, 0x80, 0x800, 0x10000};
  const auto lead = static_cast<unsigned char>(text.front());
  const std::size_t bytes = std::countl_one(lead);
  if (bytes == 0) return {lead, 1};
  if (bytes == 1 || bytes > 4 || bytes > text.size()) return kInvalid;
  char32_t code = lead & (0x7FU >> bytes);
  for (const unsigned char byte : text.substr(1, bytes - 1)) {
    if ((byte & 0xC0U) != 0x80U) return kInvalid;
    code = code << 6U | (byte & 0x3FU);
  }
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  return code < kLeastCode[bytes] || code > 0x10FFFF || surrogate ? kInvalid : Character{code, bytes};
}

double width_in_ems(char32_t code) {
  if (code >= 0x2E80) return 1;  // East Asian scripts and pictographs
  if (code == U'−' || code == U'×') return 0.84;
  if (code >= 0x80) return 0.65;
  const auto ascii = static_cast<char>(code);
  if (std::string_view(" .,:;'|!()[]ijlftrI").find(ascii) != std::string_view::npos) return 0.34;
  if (std::string_view("mwMW@%").find(ascii) != std::string_view::npos) return 0.95;
  return ascii >= 'A' && ascii <= 'Z' ? 0.73 : 0.6;
}

}  // namespace

std::string escape_markup(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const auto [code, bytes] = first_character(text);
    switch (code) {
      case '&': result += "&amp;"; break;
      case '<': result += "&lt;"; break;
      case '>': result += "&gt;"; break;
      case '"': result += "&quot;"; break;
      case '\'': result += "&#39;"; break;
      default:
        if (code < 0x20 && code != '\t' && code != '\n') {
          result += {'\xE2', '\x90', static_cast<char>(0x80 + code)};
        } else if ((code >= 0x7F && code < 0xA0) || (code >= kReplacement && code <= 0xFFFF)) {
          result += "\uFFFD";
        } else {
          result += text.substr(0, bytes);
        }
    }
    text.remove_prefix(bytes);
  }
  return result;
}

double text_width(std::string_view text, double font_size) {
  double ems = 0;
  while (!text.empty()) {
    const auto [code, bytes] = first_character(text);
    ems += width_in_ems(code);
    text.remove_prefix(bytes);
  }
  return ems * font_size;
}

std::string shorten(std::string_view text, double font_size, double width) {
  if (text_width(text, font_size) <= width) return std::string(text);
  double ems_left = width / font_size - 1;
  std::size_t end = 0;
  while (end < text.size()) {
    const auto [code, bytes] = first_character(text.substr(end));
    ems_left -= width_in_ems(code);
    if (ems_left < 0) break;
    end += bytes;
  }
  return std::string(text.substr(0, end)) + "…";
}

}  // namespace ansatz::detail
