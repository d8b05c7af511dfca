// Users' text inside HTML and SVG.
#pragma once

#include <string>
#include <string_view>

namespace ansatz::detail {

/// Text for an element or a quoted attribute, valid in HTML and XML. Control characters other than tab and newline
/// become their pictures (U+2400 on), and bytes that are not UTF-8 become U+FFFD.
std::string escape_markup(std::string_view text);

/// An estimate, on the wide side, of the width of a line in a sans-serif font of this size.
double text_width(std::string_view text, double font_size);

/// The text, cut between characters and ended with an ellipsis if it is wider than `width`.
std::string shorten(std::string_view text, double font_size, double width);

}  // namespace ansatz::detail
