#include <ansatz/core/error.h>
#include <ansatz/core/json/lists.h>
#include <ansatz/core/text.h>
#include <ansatz/data/tables/image.h>
#include <ansatz/data/tables/names.h>
#include <ansatz/data/tables/sheet_source.h>
#include <ansatz/data/tables/tabular.h>
#include <ansatz/trainers/fit/read_data.h>
#include <ansatz/trainers/fit/synthetic_data.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// A name or a list of names.
std::vector<int> named_columns(const Config& config, const Sheet& sheet) {
  std::vector<int> columns;
  for (const Config& name : one_or_many(config)) {
    for (const int column : sheet.columns(name.formula())) {
      if (std::ranges::count(columns, column) > 0) name.fail(quote(sheet.names()[column]) + " is listed twice");
      columns.push_back(column);
    }
  }
  return columns;
}

ColumnRoles read_roles(const Config& data, const Sheet& sheet) {
  if (sheet.is_bare_matrix()) static_cast<void>(data.member_or("target", compact_json(Json(sheet.names().back()))));
  if (!data.has("target")) data.fail("a `target` is needed; the columns are " + quote_list(sheet.names(), "and"));
  ColumnRoles roles{.targets = named_columns(data["target"], sheet),
                    .ignored = named_columns(data.member_or("ignore", "[]"), sheet),
                    .categorical = named_columns(data.member_or("categorical", "[]"), sheet)};
  if (roles.targets.empty()) data["target"].fail("expected the name of at least one column");
  if (data.has("inputs")) roles.inputs = named_columns(data["inputs"], sheet);
  for (const int target : roles.targets) {
    const std::string clash = quote(sheet.names()[target]) + " is a target, so it cannot be listed here";
    if (roles.inputs && std::ranges::count(*roles.inputs, target) > 0) data["inputs"].fail(clash);
    if (std::ranges::count(roles.ignored, target) > 0) data["ignore"].fail(clash);
  }
  return roles;
}

Dataset read_training_rows(const Config& data, std::vector<std::string>& warnings) {
  const std::unique_ptr<Sheet> sheet = open_sheet(data);
  Dataset train = read_dataset(*sheet, read_roles(data, *sheet), warnings);
  Json names = Json::array();
  for (const Variable& input : train.inputs) names.push_back(input.name);
  static_cast<void>(data.member_or("inputs", compact_json(names)));
  return train;
}

std::size_t test_rows(const Config& test, std::size_t rows) {
  const double amount = test.number({.low = 0, .high = 1e15});
  if (amount == 0) return 0;
  const auto count = static_cast<std::size_t>(
      amount < 1 ? std::max<std::int64_t>(1, std::llround(amount * static_cast<double>(rows))) : test.integer());
  if (count + kFewestRows > rows) {
    test.fail(
        fmt::format("testing on {} of {} leaves fewer than {} to train on", count, counted(rows, "row"), kFewestRows));
  }
  return count;
}

// Both parts keep the order of the file, and the larger is never copied.
Dataset split_off(Dataset& data, std::size_t count, std::uint64_t seed) {
  RandomStream random(seed, "test rows");
  std::vector<std::size_t> rows = shuffled_rows(data, random);
  rows.resize(count);
  std::ranges::sort(rows);
  Dataset part = data.select(rows);
  for (Columns* columns : {&data.x, &data.y}) {
    for (std::vector<double>& values : *columns) {
      std::size_t taken = 0;
      for (std::size_t row = 0; row < values.size(); ++row) {
        if (taken < count && rows[taken] == row) {
          ++taken;
        } else {
          values[row - taken] = values[row];
        }
      }
      values.resize(values.size() - count);
    }
  }
  return part;
}

FitData read_rows(const Config& data, std::uint64_t seed) {
  data.allow({"file", "table", "target", "inputs", "ignore", "categorical", "test"});
  FitData result;
  result.train = read_training_rows(data, result.warnings);
  const Config test = data.member_or("test", "0");
  if (test.is_object()) test.allow({"file", "table"});
  if (test.is_text() || test.is_object()) {
    result.test = read_dataset_like(*open_sheet(test), result.train, result.warnings);
  } else if (const std::size_t count = test_rows(test, result.train.rows()); count > 0) {
    result.test = split_off(result.train, count, seed);
  }
  return result;
}

FitData read_picture(const Config& data) {
  data.allow({"image", "size"});
  const Image image(data["image"].file());
  ImageShape shape = image.shape();
  const Config size = data.member_or("size", fmt::format("[{}, {}]", shape.width, shape.height));
  if (size.is_number()) {
    const double factor = static_cast<double>(size.integer({.low = 1})) / std::max(shape.width, shape.height);
    for (int* side : {&shape.width, &shape.height}) {
      *side = std::max(1, static_cast<int>(std::lround(*side * std::min(factor, 1.0))));
    }
  } else {
    shape = read_image_shape(size, shape);
  }
  return {.train = image.to_dataset(shape)};
}

FitData read_source(const Config& document, std::uint64_t seed) {
  const Config data = document["data"];
  const std::vector<std::string> sources{"formula", "random_field", "file", "table", "image"};
  if (!data.is_object()) data.fail(R"(expected an object, such as {"file": "table.csv", "target": "y"})");
  data.allow({"formula", "random_field", "file", "table", "image", "domain", "train", "test", "noise", "sampling",
              "pixels", "target", "inputs", "ignore", "categorical", "size"});
  if (std::ranges::count_if(sources, [&](const std::string& key) { return data.has(key); }) != 1) {
    data.fail("expected exactly one of " + quote_list(sources));
  }
  if (data.has("formula")) return data.has("pixels") ? paint_formula(document) : sample_formula(document, seed);
  if (data.has("random_field")) return sample_random_field(data, seed);
  return data.has("image") ? read_picture(data) : read_rows(data, seed);
}

}  // namespace

FitData read_fit_data(const Config& document, std::uint64_t seed) {
  FitData result = read_source(document, seed);
  if (result.train.rows() < kFewestRows) {
    document["data"].fail(
        fmt::format("found {}, but a fit needs at least {}", counted(result.train.rows(), "point"), kFewestRows));
  }
  return result;
}

}  // namespace ansatz::detail
