#include <ansatz/core/encoding.h>
#include <ansatz/core/error.h>

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstdint>
#include <memory>
#include <utility>

namespace ansatz::detail {
namespace {

using namespace std::string_view_literals;

struct Signature {
  std::string_view start;
  const char* name;
};

// The UTF-32LE mark starts with the UTF-16LE mark, so it comes first.
constexpr std::array<Signature, 5> kByteOrderMarks{{{.start = "\xEF\xBB\xBF"sv, .name = "UTF-8"},
                                                    {.start = "\xFF\xFE\0\0"sv, .name = "UTF-32LE"},
                                                    {.start = "\0\0\xFE\xFF"sv, .name = "UTF-32BE"},
                                                    {.start = "\xFF\xFE"sv, .name = "UTF-16LE"},
                                                    {.start = "\xFE\xFF"sv, .name = "UTF-16BE"}}};

constexpr std::array<Signature, 4> kOtherFormats{{{.start = "PK\x03\x04"sv, .name = "a workbook or a zip archive"},
                                                  {.start = "\xD0\xCF\x11\xE0"sv, .name = "an Office document"},
                                                  {.start = "\x1F\x8B"sv, .name = "compressed with gzip"},
                                                  {.start = "{\\rtf"sv, .name = "a rich-text document"}}};

// Settings and tables are mostly ASCII, so the places of the zero bytes tell the width and the byte order.
const char* unmarked_wide_encoding(std::string_view bytes) {
  const std::string_view start = bytes.substr(0, 4096);
  std::array<std::size_t, 4> zeros{};
  for (std::size_t i = 0; i < start.size(); ++i) zeros[i % 4] += start[i] == '\0' ? 1 : 0;
  unsigned pattern = 0;
  for (const std::size_t count : zeros) pattern = pattern << 1U | (8 * count > start.size() ? 1U : 0U);
  switch (pattern) {
    case 0b0111:
    case 0b0011: return "UTF-32LE";
    case 0b1110:
    case 0b1100: return "UTF-32BE";
    case 0b0101: return "UTF-16LE";
    case 0b1010: return "UTF-16BE";
    default: return nullptr;
  }
}

std::string convert_to_utf8(std::string bytes, const char* encoding, std::string_view source) {
  iconv_t opened = ::iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    throw InputError(fmt::format("{}: this system cannot read {} text; save the file as UTF-8", source, encoding));
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, ::iconv_close);
  std::string text;
  text.reserve(bytes.size());
  char* input = bytes.data();
  std::size_t input_left = bytes.size();
  std::array<char, 16384> buffer{};
  while (input_left > 0) {
    char* output = buffer.data();
    std::size_t room = buffer.size();
    const bool stopped = ::iconv(converter.get(), &input, &input_left, &output, &room) == std::string::npos;
    const bool invalid = stopped && errno != E2BIG;
    text.append(buffer.data(), output);
    if (invalid) {
      throw InputError(fmt::format("{}: line {}: the text is not valid {}; save the file as UTF-8", source,
                                   1 + std::ranges::count(text, '\n'), encoding));
    }
  }
  return text;
}

// Nearly any bytes are valid Windows-1252, so other encodings are told by what Western text does not contain: whole
// words outside ASCII, or the UTF-8 form of a Latin or Greek letter.
void refuse_unless_western(std::string_view bytes, std::string_view source) {
  constexpr int kLongestRun = 3;
  constexpr std::string_view kUtf8Leads = "\xC2\xC3\xCE\xCF";
  int run = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    const auto byte = static_cast<unsigned char>(bytes[i]);
    run = byte > 0xA0 ? run + 1 : 0;
    const bool mixed = (byte & 0xC0U) == 0x80U && i > 0 && kUtf8Leads.find(bytes[i - 1]) != std::string_view::npos;
    if (run > kLongestRun || mixed) {
      throw InputError(
          fmt::format("{}: line {}: the text is in an unknown encoding, or a mix of two; save the file as UTF-8",
                      source, 1 + std::ranges::count(bytes.substr(0, i), '\n')));
    }
  }
}

void unify_line_ends(std::string& text) {
  std::size_t kept = text.find('\r');
  if (kept == std::string::npos) return;
  for (std::size_t i = kept; i < text.size(); ++i) {
    const bool is_return = text[i] == '\r';
    if (is_return && text[i + 1] == '\n') ++i;
    text[kept++] = is_return ? '\n' : text[i];
  }
  text.resize(kept);
}

void refuse_binary(std::string_view text, std::string_view source) {
  if (text.find('\0') != std::string_view::npos) {
    throw InputError(fmt::format("{}: the file holds binary data, not text", source));
  }
}

}  // namespace

bool is_utf8(std::string_view bytes) {
  constexpr std::array<unsigned, 4> kLeastCode{0, 0x80, 0x800, 0x10000};
  for (std::size_t i = 0; i < bytes.size();) {
    const unsigned lead = static_cast<unsigned char>(bytes[i++]);
    if (lead < 0x80) continue;
    const auto followers = static_cast<unsigned>(std::countl_one(static_cast<unsigned char>(lead)) - 1);
    if (followers == 0 || followers > 3 || followers > bytes.size() - i) return false;
    unsigned code = lead & (0x3FU >> followers);
    for (unsigned k = 0; k < followers; ++k) {
      const unsigned byte = static_cast<unsigned char>(bytes[i++]);
      if ((byte & 0xC0U) != 0x80U) return false;
      code = code << 6U | (byte & 0x3FU);
    }
    if (code < kLeastCode[followers] || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) return false;
  }
  return true;
}

std::string decode_text(std::string bytes, std::string_view source) {
  const auto starts_file = [&](const Signature& signature) { return bytes.starts_with(signature.start); };
  if (const auto format = std::ranges::find_if(kOtherFormats, starts_file); format != kOtherFormats.end()) {
    throw InputError(fmt::format("{}: the file is {}; save it as plain text (CSV for a table)", source, format->name));
  }
  const char* encoding = unmarked_wide_encoding(bytes);
  if (const auto mark = std::ranges::find_if(kByteOrderMarks, starts_file); mark != kByteOrderMarks.end()) {
    encoding = mark->name;
    bytes.erase(0, mark->start.size());
  }
  if (encoding == nullptr) {
    refuse_binary(bytes, source);
    if (!is_utf8(bytes)) {
      refuse_unless_western(bytes, source);
      encoding = "Windows-1252";
    }
  } else if (encoding == "UTF-8"sv && is_utf8(bytes)) {
    encoding = nullptr;
  }
  std::string text = encoding == nullptr ? std::move(bytes) : convert_to_utf8(std::move(bytes), encoding, source);
  refuse_binary(text, source);
  unify_line_ends(text);
  return text;
}

}  // namespace ansatz::detail
