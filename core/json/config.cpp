#include <ansatz/core/encoding.h>
#include <ansatz/core/error.h>
#include <ansatz/core/files.h>
#include <ansatz/core/json/config.h>
#include <ansatz/core/json/keys.h>
#include <ansatz/core/json/parse.h>
#include <ansatz/core/json/syntax.h>
#include <ansatz/core/text.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>
#include <variant>

namespace ansatz::detail {
namespace {

namespace fs = std::filesystem;

// A parsed document takes many times the memory of its text.
constexpr std::uintmax_t kLargestFile = 100'000'000;

thread_local KeyObserver key_observer;

struct Document {
  Json root;
  std::string source;
  fs::path folder;  // Where relative paths start.
  std::map<std::string, std::any> attachments;
};

// A key of an object, or a position in a list.
using Step = std::variant<std::string, std::size_t>;

std::string path_text(const std::vector<Step>& steps) {
  std::string text;
  for (const Step& step : steps) {
    const auto* key = std::get_if<std::string>(&step);
    text += key != nullptr ? (text.empty() ? "" : ".") + *key : fmt::format("[{}]", std::get<std::size_t>(step));
  }
  return text;
}

std::string describe(const Json& value) {
  if (value.is_object()) return "an object";
  if (value.is_array()) return "a list";
  if (value.is_string()) return "the text " + quote(value.get_ref<const std::string&>());
  return pretty_json(value);
}

[[noreturn]] void refuse(const Config& config, std::string_view expected) {
  config.fail(fmt::format("expected {}, found {}", expected, describe(config.json())));
}

std::string describe(Range range) {
  const bool has_high = std::isfinite(range.high);
  if (range.low == kPositive.low) return has_high ? fmt::format(" above 0 and at most {}", range.high) : " above 0";
  if (!std::isfinite(range.low)) return has_high ? fmt::format(" of at most {}", range.high) : "";
  return has_high ? fmt::format(" from {} to {}", range.low, range.high) : fmt::format(" of at least {}", range.low);
}

std::optional<std::int64_t> as_integer(const Json& value) {
  if (value.is_number_unsigned() && !std::in_range<std::int64_t>(value.get<std::uint64_t>())) return std::nullopt;
  if (value.is_number_integer()) return value.get<std::int64_t>();
  if (!value.is_number_float()) return std::nullopt;
  const auto number = value.get<double>();
  if (number != std::trunc(number) || std::abs(number) >= 0x1p63) return std::nullopt;
  return static_cast<std::int64_t>(number);
}

std::string_view trimmed(std::string_view text) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  while (text.ends_with(' ')) text.remove_suffix(1);
  return text;
}

std::optional<std::size_t> as_position(std::string_view word) {
  std::size_t position = 0;
  const char* const end = std::to_address(word.end());
  const auto result = std::from_chars(std::to_address(word.begin()), end, position);
  return result.ec == std::errc() && result.ptr == end ? std::optional(position) : std::nullopt;
}

// "a.b[2].c" gives a, b, 2, c; a malformed path gives nothing.
std::vector<std::string> split_path(std::string_view path) {
  std::vector<std::string> words;
  while (true) {
    const bool bracketed = path.starts_with('[');
    if (bracketed || (!words.empty() && path.starts_with('.'))) {
      path.remove_prefix(1);
    } else if (!words.empty()) {
      return path.empty() ? words : std::vector<std::string>();
    }
    const std::string_view word = path.substr(0, path.find_first_of(".[]"));
    path.remove_prefix(word.size());
    if (word.empty() || (bracketed && !(path.starts_with(']') && as_position(word)))) return {};
    if (bracketed) path.remove_prefix(1);
    words.emplace_back(word);
  }
}

// A value that a program made can hold what no JSON text could.
void require_storable(const Json& value, const std::string& source, std::size_t depth_left) {
  if (value.is_number_float() && !std::isfinite(value.get<double>()))
    throw InputError(source + R"(: a number must be finite; an end of an interval may be the text "inf")");
  if (value.is_string() && !is_utf8(value.get_ref<const std::string&>()))
    throw InputError(source + ": the text is not valid UTF-8");
  if (!value.is_structured()) return;
  if (depth_left == 0) throw InputError(source + ": the value is nested too deep");
  for (const auto& item : value.items()) {
    if (!is_utf8(item.key())) throw InputError(source + ": a key is not valid UTF-8");
    require_storable(item.value(), source, depth_left - 1);
  }
}

Json assigned_value(std::string_view text, const std::string& source) {
  if (text.find_first_of("{[\"") == 0) return parse_json(text, source);
  // The `//` of a path or a formula starts no comment.
  if (text.find('/') != std::string_view::npos) return text;
  try {
    return parse_json(text, source);
  } catch (const InputError&) {
    return text;
  }
}

}  // namespace

// Values move in memory when their object grows, so a place keeps the way to its value and no pointer.
struct Config::Place {
  std::shared_ptr<Document> document;
  std::vector<Step> steps;

  [[nodiscard]] Json& value() const {
    Json* value = &document->root;
    for (const Step& step : steps) {
      const auto* key = std::get_if<std::string>(&step);
      if (key != nullptr ? !value->contains(*key) : !value->is_array() || std::get<1>(step) >= value->size()) {
        throw Error(fmt::format("{}: {} was replaced while in use", document->source, quote(path_text(steps))));
      }
      value = key != nullptr ? &(*value)[*key] : &(*value)[std::get<1>(step)];
    }
    return *value;
  }

  [[nodiscard]] Config child(Step step) const {
    auto place = std::make_shared<Place>(*this);
    place->steps.push_back(std::move(step));
    return Config(std::move(place));
  }

  static Config root(std::string_view text, std::string source, fs::path folder) {
    auto place = std::make_shared<Place>();
    place->document = std::make_shared<Document>();
    place->document->root = parse_json(text, source);
    place->document->source = std::move(source);
    place->document->folder = std::move(folder);
    return Config(std::move(place));
  }
};

Config::Config(std::shared_ptr<const Place> place) : place_(std::move(place)) {}

Config Config::parse(std::string_view text, std::string source, fs::path folder) {
  return Place::root(text, std::move(source), std::move(folder));
}

Config Config::read_file(const fs::path& file) {
  std::error_code unreadable;
  if (fs::is_regular_file(file, unreadable) && fs::file_size(file) > kLargestFile) {
    throw InputError(fmt::format("{}: it has {}, and the limit for JSON is {}; put data in files of their own",
                                 file.string(), format_bytes(static_cast<double>(fs::file_size(file))),
                                 format_bytes(kLargestFile)));
  }
  const std::string text = read_text(file);
  // A pipe is in no folder, so its paths start from the working directory.
  const bool in_folder = fs::is_regular_file(file) && file != "/dev/stdin";
  return Place::root(text, file.string(), in_folder ? fs::absolute(file).parent_path() : ".");
}

void Config::assign(std::string_view assignment) const {
  const std::string source = "the assignment " + quote(assignment);
  const std::size_t equals = assignment.find('=');
  const std::vector<std::string> words = split_path(trimmed(assignment.substr(0, equals)));
  if (equals == std::string_view::npos || words.empty()) {
    throw InputError(source + ": expected key.path=value, as in `seed=3` or `stages[0].steps=100`");
  }
  if (!is_utf8(assignment)) throw InputError(source + ": the text is not valid UTF-8");
  set_at(words, assigned_value(trimmed(assignment.substr(equals + 1)), source), source);
}

void Config::set(std::string_view path, Json value) const {
  const std::string source = "the key " + quote(path);
  const std::vector<std::string> words = split_path(trimmed(path));
  if (words.empty() || !is_utf8(path))
    throw InputError(source + ": expected a path, such as `seed` or `stages[0].steps`");
  require_storable(value, source, kDeepestJson);
  set_at(words, std::move(value), source);
}

void Config::set_at(const std::vector<std::string>& words, Json value, const std::string& source) const {
  if (words.size() > kDeepestJson) throw InputError(source + ": the keys are nested too deep");

  // Working on a copy leaves the document as it was if the path leads nowhere.
  Json changed = json();
  Json* target = &changed;
  std::vector<Step> steps = place_->steps;
  for (const std::string& word : words) {
    const std::optional<std::size_t> position = as_position(word);
    const std::string name = steps.empty() ? "the document" : quote(path_text(steps));
    if (target->is_null()) *target = position ? Json::array() : Json::object();
    if (target->is_object()) {
      target = &(*target)[word];
      steps.emplace_back(word);
    } else if (!target->is_array()) {
      throw InputError(fmt::format("{}: {} is {}, so it has no {}", source, name, describe(*target), quote(word)));
    } else if (position && *position <= target->size()) {
      target = &(*target)[*position];
      steps.emplace_back(*position);
    } else {
      throw InputError(
          fmt::format("{0}: {1} is a list of {2}, so expected a position from 0 to {2} (which adds an item), found {3}",
                      source, name, target->size(), quote(word)));
    }
  }
  *target = std::move(value);
  place_->value() = std::move(changed);
}

Config Config::clone() const {
  return Config(std::make_shared<Place>(Place{std::make_shared<Document>(*place_->document), {}}));
}

std::map<std::string, std::any>& Config::attachments() const { return place_->document->attachments; }

bool Config::is_object() const { return json().is_object(); }
bool Config::is_list() const { return json().is_array(); }
bool Config::is_text() const { return json().is_string(); }
bool Config::is_number() const { return json().is_number(); }

void observe_keys(KeyObserver observer) { key_observer = std::move(observer); }

void Config::allow(const std::vector<std::string>& keys) const {
  if (!is_object()) refuse(*this, "an object in { }");
  if (key_observer) key_observer(*this, keys);
  for (const auto& [key, value] : json().get_ref<const Json::object_t&>()) {
    if (std::ranges::find(keys, key) != keys.end()) continue;
    std::string advice = did_you_mean(key, keys);
    if (advice.empty()) advice = keys.empty() ? "; no keys are allowed here" : "; expected " + quote_list(keys);
    throw InputError(
        fmt::format("{}: unknown key {}{}", place_->document->source, quote(place_->child(key).path()), advice));
  }
}

bool Config::has(std::string_view key) const { return json().contains(std::string(key)); }

Config Config::operator[](std::string_view key) const {
  if (!is_object()) refuse(*this, "an object in { }");
  Config member = place_->child(std::string(key));
  if (!has(key)) throw InputError(fmt::format("{}: missing key {}", place_->document->source, quote(member.path())));
  return member;
}

Config Config::member_or(std::string_view key, std::string_view fallback) const {
  if (is_object() && !has(key)) place_->value()[std::string(key)] = parse_json(fallback, "a default");
  return (*this)[key];
}

std::vector<std::pair<std::string, Config>> Config::members() const {
  if (!is_object()) refuse(*this, "an object in { }");
  std::vector<std::pair<std::string, Config>> result;
  result.reserve(json().size());
  for (const auto& [key, value] : json().get_ref<const Json::object_t&>()) result.emplace_back(key, place_->child(key));
  return result;
}

std::vector<Config> Config::items() const {
  if (!is_list()) refuse(*this, "a list in [ ]");
  const std::size_t size = json().size();
  std::vector<Config> result;
  result.reserve(size);
  for (std::size_t i = 0; i < size; ++i) result.push_back(place_->child(i));
  return result;
}

double Config::number(Range range) const {
  const double value = is_number() ? json().get<double>() : std::numeric_limits<double>::quiet_NaN();
  if (std::isnan(value) || value < range.low || value > range.high) refuse(*this, "a number" + describe(range));
  return value;
}

std::int64_t Config::integer(Range range) const {
  const std::optional<std::int64_t> value = as_integer(json());
  if (value && static_cast<double>(*value) >= range.low && static_cast<double>(*value) <= range.high) return *value;
  range = {.low = std::ceil(range.low), .high = std::floor(range.high)};
  if (is_number() && std::abs(number()) >= 0x1p63) {
    range = {.low = std::max(range.low, -9.2e18), .high = std::min(range.high, 9.2e18)};
  }
  refuse(*this, "a whole number" + describe(range));
}

bool Config::boolean() const {
  if (!json().is_boolean()) refuse(*this, "true or false");
  return json().get<bool>();
}

std::string Config::text() const {
  if (!is_text()) refuse(*this, "text in double quotes");
  return json().get<std::string>();
}

std::string Config::formula() const {
  if (!is_text() && !is_number()) refuse(*this, "a number, or a formula in double quotes");
  return is_text() ? text() : dump();
}

fs::path Config::file() const {
  const std::string name = is_text() ? text() : "";
  if (name.empty() || name.find('\0') != std::string::npos) refuse(*this, "the path of a file");
  const fs::path whole = fs::absolute(place_->document->folder / name);
  std::error_code error;
  const fs::path folder = fs::weakly_canonical(whole.parent_path(), error);
  fs::path result = error ? whole : folder / whole.filename();
  place_->value() = result.string();
  return result;
}

std::size_t Config::position_in(const std::vector<std::string>& words) const {
  if (!is_text()) refuse(*this, quote_list(words));
  const std::string word = text();
  const auto found = std::ranges::find(words, word);
  if (found == words.end()) {
    fail(fmt::format("expected {}, found {}{}", quote_list(words), quote(word), did_you_mean(word, words)));
  }
  return static_cast<std::size_t>(found - words.begin());
}

double Config::number_or(std::string_view key, double fallback, Range range) const {
  // JSON cannot say "no limit", so an infinite default stays unwritten.
  if (is_object() && !has(key) && !std::isfinite(fallback)) return fallback;
  return member_or(key, pretty_json(fallback)).number(range);
}

std::int64_t Config::integer_or(std::string_view key, std::int64_t fallback, Range range) const {
  return member_or(key, std::to_string(fallback)).integer(range);
}

bool Config::boolean_or(std::string_view key, bool fallback) const {
  return member_or(key, fallback ? "true" : "false").boolean();
}

std::string Config::text_or(std::string_view key, std::string_view fallback) const {
  set_default(key, fallback);
  return (*this)[key].text();
}

void Config::set_default(std::string_view key, std::string_view text) const {
  if (is_object() && !has(key)) place_->value()[std::string(key)] = text;
}

void Config::fail(std::string_view message) const { throw InputError(fmt::format("{}: {}", where(), message)); }

std::string Config::where() const {
  const std::string& source = place_->document->source;
  return place_->steps.empty() ? source : fmt::format("{}: {}", source, quote(path()));
}

std::string Config::path() const { return path_text(place_->steps); }

const Json& Config::json() const { return place_->value(); }

std::string Config::dump() const { return pretty_json(json()); }

}  // namespace ansatz::detail
