// Strict reading of a configuration. Every error names the file, the key path, the value and what would be right.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include <any>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ansatz::detail {

using Json = nlohmann::ordered_json;

/// The numbers that a key admits, ends included. A value is never infinite or NaN.
struct Range {
  double low = -std::numeric_limits<double>::infinity();
  double high = std::numeric_limits<double>::infinity();
};
inline constexpr Range kNonNegative{.low = 0};
inline constexpr Range kPositive{.low = std::numeric_limits<double>::min()};

/// The words that a key admits, and their meanings.
template <class T>
using Choices = std::vector<std::pair<std::string, T>>;

/// A place in a JSON document. Copies share the document, and stay valid while keys are added to it.
/// Reading a missing key with a fallback writes the fallback into the document, which so becomes the resolved
/// configuration.
class Config {
 public:
  /// Comments and trailing commas are allowed; duplicate keys are errors. `source` names the text in messages.
  /// Relative paths start from `folder`.
  static Config parse(std::string_view text, std::string source, std::filesystem::path folder = ".");
  static Config read_file(const std::filesystem::path& file);

  /// Applies "key.path=JSON" from a command line, creating objects on the way. List positions are written
  /// `stages.0.steps` or `stages[0].steps`; a value that is not JSON, and does not start like it, is taken as text.
  void assign(std::string_view assignment) const;
  /// The same, with the path and the value apart.
  void set(std::string_view path, Json value) const;

  /// The root of a separate document with the same content, source and folder.
  [[nodiscard]] Config clone() const;

  /// What the calling program holds in memory for the document to name, such as tables.
  [[nodiscard]] std::map<std::string, std::any>& attachments() const;

  [[nodiscard]] bool is_object() const;
  [[nodiscard]] bool is_list() const;
  [[nodiscard]] bool is_text() const;
  [[nodiscard]] bool is_number() const;

  /// Requires an object with none but these keys, and suggests the nearest for any other.
  void allow(const std::vector<std::string>& keys) const;
  [[nodiscard]] bool has(std::string_view key) const;
  /// A member that must be there.
  [[nodiscard]] Config operator[](std::string_view key) const;
  /// A member, which is first set to the JSON text `fallback` if it is missing.
  [[nodiscard]] Config member_or(std::string_view key, std::string_view fallback) const;
  /// An object's members in the order written, and a list's items.
  [[nodiscard]] std::vector<std::pair<std::string, Config>> members() const;
  [[nodiscard]] std::vector<Config> items() const;

  [[nodiscard]] double number(Range range = {}) const;
  /// Accepts 1e4 and 20.0 too.
  [[nodiscard]] std::int64_t integer(Range range = {}) const;
  [[nodiscard]] bool boolean() const;
  [[nodiscard]] std::string text() const;
  /// Text as it is, or a number with all its digits.
  [[nodiscard]] std::string formula() const;
  /// A path relative to the document's file. It is made absolute in the document, which can then be saved elsewhere.
  [[nodiscard]] std::filesystem::path file() const;
  template <class T>
  [[nodiscard]] T choice(const Choices<T>& choices) const {
    std::vector<std::string> words;
    words.reserve(choices.size());
    for (const auto& entry : choices) words.push_back(entry.first);
    return choices[position_in(words)].second;
  }

  [[nodiscard]] double number_or(std::string_view key, double fallback, Range range = {}) const;
  [[nodiscard]] std::int64_t integer_or(std::string_view key, std::int64_t fallback, Range range = {}) const;
  [[nodiscard]] bool boolean_or(std::string_view key, bool fallback) const;
  [[nodiscard]] std::string text_or(std::string_view key, std::string_view fallback) const;
  template <class T>
  [[nodiscard]] T choice_or(std::string_view key, T fallback, const Choices<T>& choices) const {
    for (const auto& [word, value] : choices) {
      if (value == fallback) set_default(key, word);
    }
    return (*this)[key].choice(choices);
  }

  /// Throws InputError with "FILE: `key.path[2]`: message".
  [[noreturn]] void fail(std::string_view message) const;
  /// "FILE: `key.path[2]`", for messages made later.
  [[nodiscard]] std::string where() const;
  /// "key.path[2]".
  [[nodiscard]] std::string path() const;

  [[nodiscard]] const Json& json() const;
  /// Indented for people to read, with short lists and objects on one line, and numbers that read back exactly.
  [[nodiscard]] std::string dump() const;

 private:
  struct Place;
  explicit Config(std::shared_ptr<const Place> place);
  [[nodiscard]] std::size_t position_in(const std::vector<std::string>& words) const;
  void set_at(const std::vector<std::string>& words, Json value, const std::string& source) const;
  void set_default(std::string_view key, std::string_view text) const;

  std::shared_ptr<const Place> place_;
};

/// As Config::dump. Numbers that are not finite become null.
std::string pretty_json(const Json& value);

/// Without spaces. Json::dump and Json::parse are slow to compile, so code calls this and parse_json instead.
std::string compact_json(const Json& value);

}  // namespace ansatz::detail
