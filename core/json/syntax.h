// The text around the JSON parser: what is allowed beyond the standard, and syntax errors in plain words.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace ansatz::detail {

/// Code may recurse over a document, since none is nested deeper than this.
inline constexpr std::size_t kDeepestJson = 64;

/// Overwrites comments, trailing commas and no-break spaces with spaces, so that all else keeps its offset. Throws
/// InputError for a comment that is never closed, and for nesting deeper than kDeepestJson.
std::string standard_json(std::string_view text, std::string_view source);

/// "SOURCE: line 3, column 7: cause", for a text whose standard_json stopped the parser at this offset.
std::string explain_json_error(std::string_view text, std::string_view source, std::size_t offset);

/// The line of the text's key number `index`, counted from 0 in the order written.
std::size_t line_of_json_key(std::string_view text, std::size_t index);

}  // namespace ansatz::detail
