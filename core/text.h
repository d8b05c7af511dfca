// Pieces of messages.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

/// A user's text in backticks, fit for one line of a terminal: shortened, with control characters escaped.
std::string quote(std::string_view text);

/// "`a`, `b` or `c`", shortened if there are many.
std::string quote_list(const std::vector<std::string>& words, std::string_view conjunction = "or");

/// "; did you mean `grid`?" if a candidate is close to the word, otherwise nothing.
std::string did_you_mean(std::string_view word, const std::vector<std::string>& candidates);

/// The `name` of each.
template <class Named>
std::vector<std::string> names_of(const std::vector<Named>& things) {
  std::vector<std::string> names;
  names.reserve(things.size());
  for (const Named& thing : things) names.push_back(thing.name);
  return names;
}

/// "512 bytes", "3.2 MB", "1.4 GB".
std::string format_bytes(double bytes);

}  // namespace ansatz::detail
