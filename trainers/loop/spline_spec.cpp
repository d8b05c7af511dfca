#include <ansatz/trainers/loop/spline_spec.h>

#include <ansatz/core/error.h>
#include <ansatz/models/module/option_names.h>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <nlohmann/json.hpp>

#include <array>
#include <cmath>
#include <set>

namespace ansatz::detail {
namespace {

// By the number of inputs. With the default degree, they give a few thousand coefficients at most.
constexpr std::array kDefaultCells{24, 16, 6, 2};
constexpr Range kCellCounts{1, 1e6};

// A value for all axes, or a list with one for each. `nested` says that such a value is a list itself.
Config of_axis(const Config& config, std::size_t axis, std::size_t axes, bool nested = false) {
  if (!config.is_list()) return config;
  const std::vector<Config> items = config.items();
  if (nested && !items.empty() && !items[0].is_list()) return config;
  if (items.size() != axes)
    config.fail(fmt::format("the spline has {} inputs, so give one value for all or one for each", axes));
  return items[axis];
}

std::vector<double> numbers_in(const Config& list) {
  std::vector<double> numbers;
  for (const Config& item : list.items()) numbers.push_back(item.number());
  return numbers;
}

}  // namespace

SplineOptions read_spline(const Config& config, int inputs, int outputs, std::vector<SplineAxis> known) {
  config.allow({"type", "degree", "cells", "box", "knots", "ends", "inputs", "outputs"});
  if (inputs > SplineOptions::kMostAxes) {
    config.fail(fmt::format("a spline takes at most {} inputs, but this has {}; choose `mlp` or `kan`",
                            SplineOptions::kMostAxes, inputs));
  }
  for (const char* key : {"cells", "box"}) {
    if (config.has("knots") && config.has(key)) config[key].fail("`knots` already says this; give one or the other");
  }
  if (std::ssize(known) != inputs && !config.has("knots") && !config.has("box"))
    config.fail(R"(the range of this spline's inputs is not known; give it as in "box": [[0, 1], [-2, 2]])");
  known.resize(inputs);
  SplineOptions options{.axes = std::move(known), .outputs = outputs};
  for (std::size_t a = 0; SplineAxis& axis : options.axes) {
    const auto own = [&](const Config& value, bool nested = false) { return of_axis(value, a, inputs, nested); };
    axis.degree = static_cast<int>(own(config.member_or("degree", "5")).integer({1, SplineAxis::kHighestDegree}));
    if (config.has("ends")) axis.ends = own(config["ends"]).choice(option_names<SplineEnds>());
    if (config.has("knots")) {
      axis.knots = numbers_in(own(config["knots"], true));
    } else {
      const std::vector<double> range = config.has("box") ? numbers_in(own(config["box"], true)) : axis.knots;
      if (range.size() != 2 || range[0] >= range[1]) config.fail("each side of a spline's `box` is [low, high]");
      const auto cells =
          own(config.member_or("cells", std::to_string(kDefaultCells.at(inputs - 1)))).integer(kCellCounts);
      axis.knots.resize(cells + 1);
      for (int k = 0; k <= cells; ++k) axis.knots[k] = std::lerp(range[0], range[1], k / static_cast<double>(cells));
    }
    ++a;
  }
  try {
    validate(options);
  } catch (const InputError& error) {
    config.fail(error.what());
  }
  return options;
}

Json spline_description(const SplineOptions& options) {
  Json description{{"type", "spline"}, {"inputs", options.axes.size()}, {"outputs", options.outputs}};
  for (const SplineAxis& axis : options.axes) {
    description["degree"].push_back(axis.degree);
    description["ends"].push_back(word_for(axis.ends));
    description["knots"].push_back(axis.knots);
  }
  return description;
}

std::string spline_summary(const SplineOptions& options) {
  std::vector<int> degrees;
  std::vector<std::size_t> cells;
  for (const SplineAxis& axis : options.axes) {
    degrees.push_back(axis.degree);
    cells.push_back(std::set(axis.knots.begin(), axis.knots.end()).size() - 1);
  }
  return fmt::format("spline, cells [{}], degree [{}]", fmt::join(cells, ", "), fmt::join(degrees, ", "));
}

}  // namespace ansatz::detail
