#include <ansatz/core/error.h>
#include <ansatz/core/json/config.h>
#include <ansatz/core/memory.h>
#include <ansatz/core/text.h>
#include <ansatz/data/tables/tabular.h>
#include <ansatz/trainers/fit/encoding.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <limits>

namespace ansatz::detail {
namespace {

// A spread below this share of a column's size is rounding, which must not be magnified.
constexpr double kRounding = 4 * std::numeric_limits<double>::epsilon();

Feature number_feature(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  if (values.empty()) return {.half_width = 0, .discrete = true};
  const auto [low, high] = std::ranges::minmax(values);
  const auto middle = values.begin() + (std::ssize(values) - 1) / 2;
  std::ranges::nth_element(values, middle);
  Feature feature{.centre = low / 2 + high / 2, .median = *middle};
  // The centre is rounded, so the two halves can differ.
  feature.half_width = std::max(high - feature.centre, feature.centre - low);
  if (feature.half_width <= kRounding * std::abs(feature.centre)) feature.half_width = 0;
  const std::size_t at_ends = std::ranges::count(values, low) + std::ranges::count(values, high);
  feature.discrete = feature.half_width == 0 || at_ends == values.size();
  return feature;
}

std::vector<Feature> category_features(const Variable& input, const std::vector<double>& values) {
  const auto count = static_cast<int>(input.categories.size());
  std::vector<std::size_t> rows(count);
  for (const double value : values) {
    if (!std::isnan(value)) ++rows.at(static_cast<std::size_t>(value));
  }
  // Nothing was learned of a category in no row or in all.
  const auto varies = [&](int category) { return rows[category] > 0 && rows[category] < values.size(); };
  std::vector<Feature> features;
  for (int category = count == 2 ? 1 : 0; category < count; ++category) {
    Feature& feature = features.emplace_back(
        Feature{.name = input.name + "=" + input.categories[category], .discrete = true, .category = category});
    if (count == 2) feature.centre = feature.half_width = 0.5;
    if (!varies(category) && (count != 2 || !varies(0))) feature.half_width = 0;
  }
  return features;
}

double encode(const Feature& feature, std::size_t categories, double value) {
  if (feature.half_width == 0 || (categories > 0 && std::isnan(value))) return 0;
  if (categories > 0 && categories != 2) return value == feature.category ? 1 : 0;
  return ((std::isnan(value) ? feature.median : value) - feature.centre) / feature.half_width;
}

// The mean and the deviation, in units that let no square overflow or vanish.
std::pair<double, double> centre_and_scale(const std::vector<double>& values) {
  const auto [low, high] = std::ranges::minmax(values);
  const double middle = low / 2 + high / 2;
  const double unit = high / 2 - low / 2;
  if (unit <= kRounding * std::abs(middle)) return {middle, std::isnormal(middle) ? std::abs(middle) : 1};
  const auto count = static_cast<double>(values.size());
  double mean = 0;
  for (const double value : values) mean += (value - middle) / unit / count;
  double variance = 0;
  for (const double value : values) variance += std::pow((value - middle) / unit - mean, 2) / count;
  return {middle + unit * mean, std::max(unit * std::sqrt(variance), std::numeric_limits<double>::min())};
}

void require_columns(const Columns& columns, std::size_t count, std::string_view what) {
  if (columns.size() != count) {
    throw InputError(fmt::format("expected a column for each of {} {}, found {}", count, what, columns.size()));
  }
  if (std::ranges::any_of(columns, [&](const auto& column) { return column.size() != columns.front().size(); })) {
    throw InputError(fmt::format("the columns of the {} must be equally long", what));
  }
}

Json stored(const Variable& variable) {
  Json entry{{"name", variable.name}};
  if (variable.is_categorical()) entry["categories"] = variable.categories;
  return entry;
}

Variable stored_variable(const Config& entry) {
  Variable variable{.name = entry["name"].text()};
  for (const Config& label : entry.member_or("categories", "[]").items()) variable.categories.push_back(label.text());
  return variable;
}

Feature stored_feature(const Config& entry, const std::vector<Variable>& inputs) {
  const auto position = [&](std::string_view key, std::size_t count) {
    return static_cast<int>(entry[key].integer({.low = 0, .high = static_cast<double>(count) - 1}));
  };
  const int input = position("input", inputs.size());
  return {.name = entry["name"].text(),
          .input = input,
          .centre = entry["centre"].number(),
          .half_width = entry["half_width"].number(kNonNegative),
          .median = entry["median"].number(),
          .discrete = entry["discrete"].boolean(),
          .category = inputs[input].is_categorical() ? position("category", inputs[input].categories.size()) : -1,
          .range = entry.has("low") ? std::optional(std::array{entry["low"].number(), entry["high"].number()})
                                    : std::nullopt};
}

}  // namespace

Encoding Encoding::fit(const Dataset& train) {
  Encoding encoding;
  encoding.inputs_ = train.inputs;
  encoding.targets_ = train.targets;
  for (std::size_t j = 0; j < train.inputs.size(); ++j) {
    const Variable& input = train.inputs[j];
    for (Feature& feature :
         input.is_categorical() ? category_features(input, train.x[j]) : std::vector{number_feature(train.x[j])}) {
      if (!input.is_categorical()) feature.name = input.name;
      feature.input = static_cast<int>(j);
      encoding.features_.push_back(std::move(feature));
    }
  }
  for (const std::vector<double>& values : train.y) {
    const auto [centre, scale] = train.is_classification() ? std::pair(0.0, 1.0) : centre_and_scale(values);
    encoding.target_centres_.push_back(centre);
    encoding.target_scales_.push_back(scale);
  }
  return encoding;
}

Encoding Encoding::identity(const std::vector<std::string>& inputs, const std::vector<std::string>& targets,
                            const std::vector<std::array<double, 2>>& ranges) {
  Encoding encoding;
  for (const std::string& name : inputs) {
    encoding.features_.push_back({.name = name, .input = encoding.features()});
    encoding.inputs_.push_back({.name = name});
  }
  for (std::size_t k = 0; k < ranges.size(); ++k) encoding.features_[k].range = ranges[k];
  for (const std::string& name : targets) encoding.targets_.push_back({.name = name});
  encoding.target_centres_.assign(targets.size(), 0);
  encoding.target_scales_.assign(targets.size(), 1);
  return encoding;
}

Encoding Encoding::from_json(std::string_view text) {
  const Config document = Config::parse(text, "the model's encoding");
  Encoding encoding;
  for (const Config& entry : document["inputs"].items()) encoding.inputs_.push_back(stored_variable(entry));
  for (const Config& entry : document["features"].items()) {
    encoding.features_.push_back(stored_feature(entry, encoding.inputs_));
  }
  for (const Config& entry : document["targets"].items()) {
    encoding.targets_.push_back(stored_variable(entry));
    encoding.target_centres_.push_back(entry["centre"].number());
    encoding.target_scales_.push_back(entry["scale"].number(kPositive));
  }
  if (encoding.features_.empty() || encoding.targets_.empty()) document.fail("expected features and targets");
  return encoding;
}

std::string Encoding::to_json() const {
  Json document{{"inputs", Json::array()}, {"features", Json::array()}, {"targets", Json::array()}};
  for (const Variable& input : inputs_) document["inputs"].push_back(stored(input));
  for (const Feature& feature : features_) {
    Json entry{{"name", feature.name},     {"input", feature.input},
               {"centre", feature.centre}, {"half_width", feature.half_width},
               {"median", feature.median}, {"discrete", feature.discrete}};
    if (feature.category >= 0) entry["category"] = feature.category;
    if (feature.range) entry.update({{"low", (*feature.range)[0]}, {"high", (*feature.range)[1]}});
    document["features"].push_back(std::move(entry));
  }
  for (std::size_t k = 0; k < targets_.size(); ++k) {
    Json entry = stored(targets_[k]);
    entry["centre"] = target_centres_[k];
    entry["scale"] = target_scales_[k];
    document["targets"].push_back(std::move(entry));
  }
  return compact_json(document);
}

int Encoding::outputs() const {
  return static_cast<int>(is_classification() ? targets_.front().categories.size() : targets_.size());
}

Columns Encoding::encode_inputs(const Columns& x) const {
  require_columns(x, inputs_.size(), "inputs");
  const std::size_t rows = x.front().size();
  // Asking for the memory reads files, which a few rows should not wait for.
  constexpr double kBytesWorthAsking = 1e8;
  if (const double bytes = 8.0 * static_cast<double>(rows) * features();
      bytes > kBytesWorthAsking && bytes > usable_memory() / 2) {
    throw InputError(
        fmt::format("{} rows of {} features need {}, which is over half the memory; use fewer rows, or "
                    "leave out columns with many categories",
                    rows, features(), format_bytes(bytes)));
  }
  Columns encoded;
  for (const Feature& feature : features_) {
    const std::size_t categories = inputs_[feature.input].categories.size();
    for (double& value : encoded.emplace_back(x[feature.input])) value = encode(feature, categories, value);
  }
  return encoded;
}

Columns Encoding::encode_targets(const Columns& y) const {
  require_columns(y, targets_.size(), "targets");
  Columns encoded = y;
  for (std::size_t k = 0; k < encoded.size(); ++k) {
    for (double& value : encoded[k]) value = (value - target_centres_[k]) / target_scales_[k];
  }
  return encoded;
}

Columns Encoding::decode_outputs(const Columns& values) const {
  require_columns(values, outputs(), "outputs");
  if (is_classification()) {
    std::vector<double> classes(values.front().size());
    for (std::size_t row = 0; row < classes.size(); ++row) {
      const auto largest = std::ranges::max_element(values, {}, [row](const auto& column) { return column[row]; });
      classes[row] = static_cast<double>(largest - values.begin());
    }
    return {std::move(classes)};
  }
  Columns decoded = values;
  for (std::size_t k = 0; k < decoded.size(); ++k) {
    for (double& value : decoded[k]) value = target_centres_[k] + target_scales_[k] * value;
  }
  return decoded;
}

Query read_query(const Sheet& sheet, const Encoding& encoding) {
  // Of the training range. Fresh rows from the same source often lie just outside it.
  constexpr double kSlack = 0.01;
  Query query;
  query.x = read_inputs(sheet, encoding.inputs(), query.warnings);
  CellTally beyond(sheet);
  for (const Feature& feature : encoding.feature_list()) {
    if (feature.category >= 0) continue;
    const auto [low, high] = feature.trained_range();
    const double slack = kSlack * high - kSlack * low + kRounding * std::abs(feature.centre);
    const std::vector<double>& values = query.x[feature.input];
    for (std::size_t row = 0; row < values.size(); ++row) {
      if (values[row] < low - slack || values[row] > high + slack) beyond.add(row, feature.name);
    }
  }
  beyond.report("a value beyond the training range", "the model extrapolates there", query.warnings);
  return query;
}

}  // namespace ansatz::detail
