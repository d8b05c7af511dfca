#include <ansatz/data/tables/records.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

constexpr std::string_view kNoBreakSpace = "\u00A0";

bool is_blank(char c) { return c == ' ' || c == '\t'; }

}  // namespace

std::string_view trim(std::string_view text) {
  while (!text.empty() && (is_blank(text.front()) || text.starts_with(kNoBreakSpace))) {
    text.remove_prefix(is_blank(text.front()) ? 1 : kNoBreakSpace.size());
  }
  while (!text.empty() && (is_blank(text.back()) || text.ends_with(kNoBreakSpace))) {
    text.remove_suffix(is_blank(text.back()) ? 1 : kNoBreakSpace.size());
  }
  return text;
}

std::string Cell::text() const {
  std::string result;
  for (std::size_t i = 0; i < raw.size(); i += quoted && raw[i] == '"' ? 2 : 1) result += raw[i];
  return result;
}

Cell RecordReader::next() {
  const std::size_t start = skip_padding(offset_);
  bool unclosed = false;
  if (start < text_.size() && text_[start] == '"') {
    const std::size_t closing = closing_quote(start);
    unclosed = closing == std::string_view::npos;
    // With more text after them, as in `"Big" run`, the quotes are ordinary characters.
    if (!unclosed && (ends_cell(closing + 1) || ends_cell(skip_padding(closing + 1)))) {
      finish_cell(skip_padding(closing + 1));
      return {.raw = trim(text_.substr(start + 1, closing - start - 1)), .quoted = true};
    }
  }
  std::size_t end = start;
  while (!ends_cell(end)) ++end;
  finish_cell(skip_padding(end));
  return {.raw = trim(text_.substr(start, end - start)), .unclosed = unclosed};
}

bool RecordReader::ends_cell(std::size_t offset) const {
  if (offset == text_.size()) return true;
  const char c = text_[offset];
  return c == separator_ || c == '\n' || (c == '\t' && separator_ == kBlanks);
}

std::size_t RecordReader::skip_padding(std::size_t offset) const {
  while (offset < text_.size() && (text_[offset] == ' ' || (text_[offset] == '\t' && separator_ != '\t'))) ++offset;
  return offset;
}

std::size_t RecordReader::closing_quote(std::size_t opening) const {
  std::size_t found = text_.find('"', opening + 1);
  while (found != std::string_view::npos && text_.substr(found).starts_with("\"\"")) found = text_.find('"', found + 2);
  return found;
}

void RecordReader::finish_cell(std::size_t end) {
  done_ = end == text_.size() || text_[end] == '\n';
  // Blanks that separate were skipped as padding.
  offset_ = done_ || separator_ != kBlanks ? std::min(end + 1, text_.size()) : end;
}

std::string_view line_from(std::string_view text, std::size_t offset) {
  const std::string_view rest = text.substr(offset);
  return rest.substr(0, rest.find('\n'));
}

bool is_remark(std::string_view line) {
  line = trim(line);
  if (line.starts_with("```")) return true;
  const std::size_t marks = line.find_first_not_of("#%");
  return !line.empty() && (marks == std::string_view::npos || (marks > 0 && line[marks] == ' '));
}

}  // namespace ansatz::detail
