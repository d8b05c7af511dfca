// Part of a precompiled header. Nothing calls this code: it only has the compiler instantiate, once, the templates that
// most units would otherwise instantiate again.
#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

namespace ansatz::precompiled {

template <class T>
void use_vector(std::vector<T>& values, const T& value) {
  values = std::vector<T>(2, value);
  values = {value};
  values.push_back(value);
  values.push_back(T(value));
  values.emplace_back(value);
  values.emplace_back();
  values.resize(1);
  values.resize(2, value);
  values.reserve(3);
  values.assign(3, value);
  const std::vector<T> copy = values;
  values = copy;
  values.insert(values.end(), copy.begin(), copy.end());
  values.insert(values.end(), {value});
  values.insert(values.begin(), value);
  values.erase(values.begin(), values.end());
  std::ranges::sort(values);
  std::ranges::fill(values, *std::ranges::find(copy, value));
  std::ranges::copy(copy, std::back_inserter(values));
  values.resize(std::ranges::count(copy, value));
  values = {std::ranges::min(copy), std::ranges::max(copy), std::optional<T>(value).value_or(value)};
  const std::span<const T> view = values;
  values.assign(view.begin(), view.end());
  std::ranges::copy(view.subspan(1), std::span<T>(values).begin());
}

inline void use_containers(std::vector<double>& numbers, std::vector<int>& integers, std::vector<std::int64_t>& sizes,
                           std::vector<std::size_t>& rows, std::vector<std::string>& texts,
                           std::vector<std::vector<double>>& columns) {
  use_vector(numbers, {});
  use_vector(integers, {});
  use_vector(sizes, {});
  use_vector(rows, {});
  use_vector(texts, {});
  use_vector(columns, {});
  std::map<std::string, double>()[texts[0]] = 0;
  std::map<std::string, std::string>()[texts[0]] = "";
  std::set<std::string>().insert(texts[0]);
  std::vector<bool> marks(rows[0]);
  marks.push_back(std::ranges::count(marks, true) > 0);
  texts[0] = fmt::format("{}{}{}{}", numbers[0], integers[0], sizes[0], rows[0]) +
             fmt::format("{}{}{}{}{}", texts[0], fmt::join(texts, ""), fmt::join(numbers, ""), fmt::join(integers, ""),
                         fmt::join(sizes, ""));
}

inline bool use_json(nlohmann::ordered_json& json, const std::vector<double>& numbers,
                     std::vector<std::string>& texts) {
  using Json = nlohmann::ordered_json;
  json = {{"a", numbers}, {"b", texts}, {"c", numbers[0]}, {"d", texts[0]}, {"e", texts.size()}, {"f", 1}, {"g", true}};
  json[texts[0]] = Json(texts[0]);
  json["a"].push_back(Json::object());
  json.update(Json::array());
  texts = json.get<std::vector<std::string>>();
  return json.contains("a") && json == json["b"] && json["c"].get<double>() > 0;
}

}  // namespace ansatz::precompiled
