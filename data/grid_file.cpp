#include <ansatz/data/grid_file.h>

#include <ansatz/core/json/config.h>
#include <ansatz/data/arrays/formats.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <functional>

namespace ansatz {
namespace detail {
namespace {

// It views the function's numbers.
TensorFile view_grid(const GridFunction& function) {
  TensorFile stored;
  Json layout{{"degree", function.degree}, {"axes", Json::array()}, {"fields", Json::array()}};
  std::vector<std::int64_t> shape;
  for (const GridFunction::Axis& axis : function.axes) {
    stored.arrays[fmt::format("nodes.{}", shape.size())] = view_of(axis.nodes);
    shape.insert(shape.begin(), std::ssize(axis.nodes));
    layout["axes"].push_back({{"name", axis.name}, {"mirrored", axis.mirrored}, {"period", axis.period}});
  }
  for (const GridFunction::Field& field : function.fields) {
    stored.arrays[fmt::format("values.{}", layout["fields"].size())] = view_of(field.values, shape);
    layout["fields"].push_back({{"name", field.name}, {"odd", field.odd}});
  }
  stored.metadata["layout"] = compact_json(layout);
  return with_format(std::move(stored), kGridFormat);
}

}  // namespace

TensorFile store_grid(GridFunction function) {
  const auto kept = std::make_shared<const GridFunction>(std::move(function));
  TensorFile stored = view_grid(*kept);
  stored.storage = kept;
  return stored;
}

GridFunction restore_grid(TensorFile stored) {
  require_format(stored, kGridFormat);
  const Config layout = Config::parse(stored.metadata["layout"], stored.source);
  GridFunction function{.degree = static_cast<int>(layout["degree"].integer({1, 15}))};
  double size = 1;
  for (const Config& axis : layout["axes"].items()) {
    std::vector<double> nodes = stored_doubles(stored, fmt::format("nodes.{}", function.axes.size()));
    if (nodes.empty() || std::ranges::adjacent_find(nodes, std::not_fn(std::less{})) != nodes.end())
      axis.fail("its nodes do not increase");
    size *= static_cast<double>(nodes.size());
    function.axes.push_back(
        {axis["name"].text(), std::move(nodes), axis["mirrored"].boolean(), axis["period"].number()});
  }
  for (const Config& field : layout["fields"].items()) {
    std::vector<double> values = stored_doubles(stored, fmt::format("values.{}", function.fields.size()));
    if (static_cast<double>(values.size()) != size) field.fail("its values do not fill the grid");
    function.fields.push_back({field["name"].text(), std::move(values), field["odd"].boolean()});
  }
  return function;
}

}  // namespace detail

GridFunction GridFunction::load(const std::filesystem::path& path) {
  return detail::restore_grid(detail::read_model_file(path));
}

void GridFunction::save(const std::filesystem::path& file) const {
  detail::write_tensor_file(file, detail::view_grid(*this));
}

}  // namespace ansatz
