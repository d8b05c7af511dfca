// Between trees and text, and the numbers that have a short spelling.
#pragma once

#include <ansatz/models/symbolic/tree.h>

#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail::algebra {

/// Not yet canonical. Throws InputError for text that is no formula of the names.
Tree read_tree(const std::string& text, const std::vector<std::string>& names);
std::string write_tree(const Tree& sum, const std::vector<std::string>& names);

struct WordCount {
  /// Names and numbers. This is what a formula's size means.
  int words = 0;
  /// Those numbers that are too long to be round.
  int constants = 0;
};

WordCount count_words(const std::string& text);

/// The simplest fraction, multiple of a power of pi, or root of one, within `tolerance` of the value. Nothing if
/// there are so many as simple that one would be this close by chance.
std::optional<double> simple_number_near(double value, double tolerance);

}  // namespace ansatz::detail::algebra
