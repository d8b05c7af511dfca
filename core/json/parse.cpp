#include <ansatz/core/error.h>
#include <ansatz/core/json/parse.h>
#include <ansatz/core/json/syntax.h>
#include <ansatz/core/text.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <unordered_set>

namespace ansatz::detail {
namespace {

// Receives the parser's events. The library's own builder would let a repeated key overwrite the first.
class Builder {
 public:
  Builder(std::string_view text, std::string_view source, Json& root) : text_(text), source_(source), root_(&root) {}

  bool null() { return add(nullptr); }
  bool boolean(bool value) { return add(value); }
  bool number_integer(std::int64_t value) { return add(value); }
  bool number_unsigned(std::uint64_t value) { return add(value); }
  bool number_float(double value, const std::string& /*digits*/) { return add(value); }
  bool string(std::string& value) { return add(std::move(value)); }
  static bool binary(Json::binary_t& /*value*/) { return false; }
  bool start_object(std::size_t /*size*/) { return open(Json::object()); }
  bool start_array(std::size_t /*size*/) { return open(Json::array()); }
  bool end_object() { return close(); }
  bool end_array() { return close(); }

  bool key(std::string& name) {
    Level& level = levels_.back();
    level.value->get_ref<Json::object_t&>().emplace_back(name, nullptr);
    if (!level.keys.insert(name).second) {
      throw InputError(fmt::format("{}: line {}: duplicate key {}; keep one of the two", source_,
                                   line_of_json_key(text_, keys_seen_), quote(path())));
    }
    ++keys_seen_;
    return true;
  }

  bool parse_error(std::size_t consumed, const std::string& /*token*/, const Json::exception& error) {
    std::size_t offset = std::max<std::size_t>(consumed, 1) - 1;
    // A malformed token, such as `1.` or `tru`, shows itself only at the character after it.
    const bool malformed = std::string_view(error.what()).find("; last read: ") != std::string_view::npos;
    const std::string_view enders = "{}[]:,/ \t\r\n";
    if (malformed && offset > 0 && (offset >= text_.size() || enders.find(text_[offset]) != std::string_view::npos)) {
      --offset;
    }
    throw InputError(explain_json_error(text_, source_, offset));
  }

 private:
  struct Level {
    Json* value;
    std::unordered_set<std::string> keys;
  };

  Json& next_value() {
    if (levels_.empty()) return *root_;
    Json& parent = *levels_.back().value;
    return parent.is_array() ? parent.emplace_back() : parent.back();
  }

  bool add(Json value) {
    next_value() = std::move(value);
    return true;
  }

  bool open(Json empty) {
    Json& value = next_value();
    value = std::move(empty);
    levels_.push_back({.value = &value, .keys = {}});
    return true;
  }

  bool close() {
    levels_.pop_back();
    return true;
  }

  [[nodiscard]] std::string path() const {
    std::string result;
    for (const Level& level : levels_) {
      result += level.value->is_array()
                    ? fmt::format("[{}]", level.value->size() - 1)
                    : (result.empty() ? "" : ".") + level.value->get_ref<Json::object_t&>().back().first;
    }
    return result;
  }

  std::string_view text_;
  std::string_view source_;
  Json* root_;
  std::vector<Level> levels_;
  std::size_t keys_seen_ = 0;
};

}  // namespace

Json parse_json(std::string_view text, std::string_view source) {
  Json root;
  Builder builder(text, source, root);
  Json::sax_parse(standard_json(text, source), &builder);
  return root;
}

}  // namespace ansatz::detail
