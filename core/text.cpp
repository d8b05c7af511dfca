#include <ansatz/core/text.h>

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

namespace ansatz::detail {
namespace {

// A message must stay within a few lines of a terminal.
constexpr std::size_t kLongestQuote = 80;
constexpr std::size_t kLongestList = 24;

bool same_letter(char a, char b) {
  return std::tolower(static_cast<unsigned char>(a)) == std::tolower(static_cast<unsigned char>(b));
}

// Insertions, deletions, replacements and swaps of neighbours; letter case is free.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector table(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      std::size_t& cost = table[i][j];
      if (i == 0 || j == 0) {
        cost = i + j;
        continue;
      }
      const std::size_t replacement = same_letter(a[i - 1], b[j - 1]) ? 0 : 1;
      cost = std::min({table[i - 1][j] + 1, table[i][j - 1] + 1, table[i - 1][j - 1] + replacement});
      if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) && same_letter(a[i - 2], b[j - 1])) {
        cost = std::min(cost, table[i - 2][j - 2] + 1);
      }
    }
  }
  return table.back().back();
}

}  // namespace

std::string quote(std::string_view text) {
  std::size_t length = std::min(text.size(), kLongestQuote);
  while (length > 0 && length < text.size() && (static_cast<unsigned char>(text[length]) & 0xC0U) == 0x80U) --length;
  std::string result = "`";
  for (const char c : text.substr(0, length)) {
    const auto code = static_cast<unsigned char>(c);
    result += code < 0x20 || code == 0x7F ? fmt::format("\\x{:02x}", code) : std::string(1, c);
  }
  return result + (length < text.size() ? "...`" : "`");
}

std::string quote_list(const std::vector<std::string>& words, std::string_view conjunction) {
  std::string result;
  for (std::size_t i = 0; i < std::min(words.size(), kLongestList); ++i) {
    if (i > 0) result += i + 1 == words.size() ? fmt::format(" {} ", conjunction) : ", ";
    result += quote(words[i]);
  }
  return words.size() > kLongestList ? fmt::format("{} {} {} more", result, conjunction, words.size() - kLongestList)
                                     : result;
}

std::string did_you_mean(std::string_view word, const std::vector<std::string>& candidates) {
  if (word.size() > kLongestQuote) return {};
  const std::string* best = nullptr;
  std::size_t least = 1 + (word.size() + 1) / 3;
  for (const std::string& candidate : candidates) {
    if (candidate.size() > kLongestQuote) continue;
    if (const std::size_t distance = edit_distance(word, candidate); distance < least) {
      least = distance;
      best = &candidate;
    }
  }
  return best != nullptr ? fmt::format("; did you mean {}?", quote(*best)) : "";
}

std::string format_bytes(double bytes) {
  if (bytes < 1e3) return fmt::format("{:.0f} bytes", bytes);
  for (const char* unit : {"kB", "MB", "GB"}) {
    bytes /= 1e3;
    if (bytes < 999.5) return fmt::format("{:.3g} {}", bytes, unit);
  }
  return fmt::format("{:.3g} TB", bytes / 1e3);
}

}  // namespace ansatz::detail
