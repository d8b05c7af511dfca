#include <ansatz/core/encoding.h>
#include <ansatz/core/error.h>
#include <ansatz/core/json/syntax.h>
#include <ansatz/core/text.h>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <vector>

namespace ansatz::detail {
namespace {

constexpr std::string_view kPunctuation = "{}[]:,";
constexpr std::array<std::string_view, 7> kSpaces{" ", "\n", "\t", "\r", "\u00A0", "\u202F", "\uFEFF"};
constexpr std::array<std::string_view, 7> kCurlyQuotes{"“", "”", "„", "‘", "’", "«", "»"};
constexpr std::string_view kUseStraightQuotes = "JSON needs straight quotes (\"), not a word processor's curly ones";

bool is_one_of(std::string_view token, std::string_view marks) {
  return token.size() == 1 && marks.find(token[0]) != std::string_view::npos;
}

bool has_curly_quote(std::string_view token) {
  return std::ranges::any_of(kCurlyQuotes, [&](auto mark) { return token.find(mark) != std::string_view::npos; });
}

// The length of the space or comment that starts the text. A comment that is never closed is left as a token.
std::size_t gap_length(std::string_view text) {
  for (const std::string_view space : kSpaces) {
    if (text.starts_with(space)) return space.size();
  }
  if (text.starts_with("//")) return std::min(text.find_first_of("\r\n"), text.size());
  const std::size_t end = text.starts_with("/*") ? text.find("*/", 2) : std::string_view::npos;
  return end == std::string_view::npos ? 0 : end + 2;
}

// A token is a punctuation mark, a string (which the line's end cuts off), or a run of anything else.
std::size_t token_length(std::string_view text) {
  if (text.empty()) return 0;
  if (is_one_of(text.substr(0, 1), kPunctuation)) return 1;
  std::size_t length = 1;
  if (text[0] == '"') {
    while (length < text.size() && text[length] != '\n') {
      if (text[length] == '"') return length + 1;
      length += text[length] == '\\' ? 2 : 1;
    }
    return std::min(length, text.size());
  }
  for (; length < text.size(); ++length) {
    const std::string_view rest = text.substr(length);
    if (is_one_of(rest.substr(0, 1), "{}[]:,\"") || rest.starts_with("/*") || gap_length(rest) > 0) break;
  }
  return length;
}

// Walks over tokens. It follows the brackets, and leaves the judging of grammar to the parser.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : text_(text), token_(text.substr(0, 0)) { advance(); }

  void advance() {
    if (is_one_of(token_, "{[")) open_.push_back(offset());
    if (is_one_of(token_, "}]") && !open_.empty()) open_.pop_back();
    std::string_view rest = text_.substr(offset() + token_.size());
    while (const std::size_t gap = gap_length(rest)) rest.remove_prefix(gap);
    before_previous_ = previous_;
    previous_ = token_;
    token_ = rest.substr(0, token_length(rest));
  }

  /// Empty at the end of the text.
  [[nodiscard]] std::string_view token() const { return token_; }
  [[nodiscard]] std::string_view previous() const { return previous_; }
  [[nodiscard]] std::size_t offset() const { return offset_of(token_); }
  [[nodiscard]] std::size_t offset_of(std::string_view token) const {
    return static_cast<std::size_t>(token.data() - text_.data());
  }
  /// The offsets of the brackets that are open before this token.
  [[nodiscard]] const std::vector<std::size_t>& open() const { return open_; }

  [[nodiscard]] bool follows_trailing_comma() const {
    return is_one_of(token_, "}]") && previous_ == "," && !is_one_of(before_previous_, "{[:,");
  }
  [[nodiscard]] bool in_object() const { return !open_.empty() && text_[open_.back()] == '{'; }
  [[nodiscard]] bool wants_key() const { return in_object() && is_one_of(previous_, "{,"); }
  [[nodiscard]] bool wants_colon() const {
    return in_object() && previous_.starts_with('"') && is_one_of(before_previous_, "{,");
  }
  [[nodiscard]] bool wants_value() const { return !wants_key() && (previous_.empty() || is_one_of(previous_, "[:,")); }

 private:
  std::string_view text_;
  std::string_view token_;
  std::string_view previous_;
  std::string_view before_previous_;
  std::vector<std::size_t> open_;
};

std::size_t line_at(std::string_view text, std::size_t offset) {
  return 1 + static_cast<std::size_t>(std::ranges::count(text.substr(0, offset), '\n'));
}

std::string located(std::string_view text, std::string_view source, std::size_t offset, std::string_view cause) {
  std::string_view line = text.substr(0, offset);
  line.remove_prefix(line.rfind('\n') + 1);
  const auto column = 1 + std::ranges::count_if(line, [](unsigned char c) { return (c & 0xC0U) != 0x80U; });
  return fmt::format("{}: line {}, column {}: {}", source, line_at(text, offset), column, cause);
}

std::string string_fault(std::string_view token) {
  if (token.size() < 2 || !token.ends_with('"')) {
    if (has_curly_quote(token)) return std::string(kUseStraightQuotes);
    return fmt::format("{} has no closing quote; text cannot run over lines", quote(token));
  }
  if (!is_utf8(token)) return "the text is not valid UTF-8";
  if (std::ranges::any_of(token, [](unsigned char c) { return c < 0x20; })) {
    return fmt::format("{} holds a tab or another control character; write a space", quote(token));
  }
  return fmt::format(R"({} holds an unknown escape; write \\ for a backslash, or / in a path)", quote(token));
}

std::string word_fault(std::string_view word) {
  std::string lower(word);
  std::ranges::transform(lower, lower.begin(), [](unsigned char c) { return static_cast<char>(std::tolower(c)); });
  if (lower == "true" || lower == "false" || lower == "null") return fmt::format("write `{}` in lower case", lower);
  if (lower == "nan" || lower.ends_with("infinity")) {
    return fmt::format("{} is not a JSON number; numbers must be finite", quote(word));
  }
  if (word.starts_with("−") || word.starts_with("–")) {
    return fmt::format("{} starts with a typographic dash; write a plain minus sign (-)", quote(word));
  }
  if (lower.find_first_not_of("0123456789+-.e_") == std::string::npos && lower != "e") {
    return fmt::format("{} is not a JSON number; write as in 12, 0.5 or -1e-3, and below 1.8e308", quote(word));
  }
  return fmt::format("{} is not a JSON value; text and formulas go in double quotes", quote(word));
}

std::string cause_at(const Scanner& scanner, std::string_view text) {
  const std::string_view token = scanner.token();
  const bool is_string = token.starts_with('"');
  const bool is_word = !token.empty() && !is_string && !is_one_of(token, kPunctuation);
  const std::string_view closer = scanner.in_object() ? "}" : "]";
  if (token.empty() && scanner.previous().empty()) return "there is no JSON here: the text is empty";
  if (is_word && has_curly_quote(token)) return std::string(kUseStraightQuotes);
  if (token.starts_with('\'')) return "JSON needs double quotes (\"), not single ones";
  if (token.starts_with('#')) return "comments start with //, not #";
  if (token.starts_with("```")) return "remove this Markdown code fence";
  if (token.empty() && !scanner.open().empty()) {
    const std::size_t opener = scanner.open().back();
    return fmt::format("the text ends, but the `{}` on line {} is never closed", text[opener], line_at(text, opener));
  }
  if (scanner.wants_key() || scanner.wants_value()) {
    if (is_string) return string_fault(token);
    if (scanner.wants_key()) return fmt::format("expected a key in double quotes, found {}", quote(token));
    return is_word ? word_fault(token) : fmt::format("expected a value, found {}", quote(token));
  }
  if (scanner.previous().starts_with('"') && has_curly_quote(scanner.previous())) {
    return std::string(kUseStraightQuotes);
  }
  if (scanner.open().empty()) return fmt::format("found {} after the end of the JSON value", quote(token));
  if (scanner.wants_colon()) {
    return fmt::format("expected `:` after the key {}, found {}", quote(scanner.previous()), quote(token));
  }
  return fmt::format("expected `,` or `{}` after {}, found {}", closer, quote(scanner.previous()), quote(token));
}

}  // namespace

std::string standard_json(std::string_view text, std::string_view source) {
  // The parser would take a zero byte for the end of the text.
  if (const std::size_t zero = text.find('\0'); zero != std::string_view::npos) {
    throw InputError(located(text, source, zero, "found a zero byte"));
  }
  std::string result(text.size(), ' ');
  for (Scanner scanner(text); !scanner.token().empty(); scanner.advance()) {
    const std::string_view token = scanner.token();
    if (token.starts_with("/*")) throw InputError(located(text, source, scanner.offset(), "the comment has no `*/`"));
    if (is_one_of(token, "{[") && scanner.open().size() == kDeepestJson) {
      const std::string cause = fmt::format("lists and objects are nested more than {} deep", kDeepestJson);
      throw InputError(located(text, source, scanner.offset(), cause));
    }
    result.replace(scanner.offset(), token.size(), token);
    if (scanner.follows_trailing_comma()) result[scanner.offset_of(scanner.previous())] = ' ';
    // The end of a line stays after a string that it cut off, for the parser to stop there.
    const std::size_t end = scanner.offset() + token.size();
    if (end < text.size() && text[end] == '\n') result[end] = '\n';
  }
  return result;
}

std::string explain_json_error(std::string_view text, std::string_view source, std::size_t offset) {
  Scanner scanner(text);
  while (!scanner.token().empty() && scanner.offset() + scanner.token().size() <= offset) scanner.advance();
  return located(text, source, scanner.offset(), cause_at(scanner, text));
}

std::size_t line_of_json_key(std::string_view text, std::size_t index) {
  Scanner scanner(text);
  for (; !scanner.token().empty(); scanner.advance()) {
    if (scanner.wants_key() && scanner.token().starts_with('"') && index-- == 0) break;
  }
  return line_at(text, scanner.offset());
}

}  // namespace ansatz::detail
