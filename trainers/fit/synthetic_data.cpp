#include <ansatz/core/expr/tape.h>
#include <ansatz/core/json/lists.h>
#include <ansatz/core/memory.h>
#include <ansatz/core/text.h>
#include <ansatz/data/geometry/points.h>
#include <ansatz/data/geometry/random_field.h>
#include <ansatz/data/tables/image.h>
#include <ansatz/data/tables/names.h>
#include <ansatz/data/tables/records.h>
#include <ansatz/data/tables/tabular.h>
#include <ansatz/trainers/fit/synthetic_data.h>
#include <ansatz/trainers/problem/symbols.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

namespace ansatz::detail {
namespace {

enum class Sampling : std::uint8_t { kUniform, kLowDiscrepancy, kGrid };

// Fewer would choose among models by luck.
constexpr std::int64_t kFewestValidationPoints = 200;
constexpr double kMostPoints = 1e9;

// Targets as functions of a box's coordinates.
struct Source {
  std::vector<Variable> inputs;
  std::vector<Variable> targets;
  Box box;
  std::function<Columns(const Columns&)> evaluate;
};

// The `formula` key, compiled.
class Formulas {
 public:
  Formulas(const Config& document, Scope& scope, const std::vector<Expr>& coordinates, std::vector<Variable> inputs)
      : inputs_(std::move(inputs)) {
    const Config formula = document["data"]["formula"];
    configs_ = one_or_many(formula);
    if (configs_.empty()) formula.fail("expected at least one formula");
    std::vector<Expr> outputs;
    for (const Config& config : configs_) {
      Formula body = formula_at(config);
      names_.push_back(take_name(body.text));
      outputs.push_back(scope.expression(body));
    }
    scope.check_definitions();
    tape_ = Tape(coordinates, outputs);
  }

  [[nodiscard]] std::size_t size() const { return names_.size(); }
  /// Empty for a bare expression.
  [[nodiscard]] const std::string& name(std::size_t k) const { return names_[k]; }
  [[nodiscard]] const Config& config(std::size_t k) const { return configs_[k]; }

  Columns operator()(const Columns& points) const {
    Columns values = evaluate(tape_, points, std::ssize(points.front()));
    for (std::size_t k = 0; k < values.size(); ++k) {
      const auto bad = std::ranges::find_if(values[k], [](double value) { return !std::isfinite(value); });
      if (bad == values[k].end()) continue;
      std::string point;
      for (std::size_t j = 0; j < points.size(); ++j) {
        point += fmt::format("{}{} = {:.6g}", j == 0 ? "" : ", ", inputs_[j].name, points[j][bad - values[k].begin()]);
      }
      configs_[k].fail(fmt::format("the formula is {} at {}; it must be finite on the whole domain",
                                   std::isnan(*bad) ? "undefined" : "infinite", point));
    }
    return values;
  }

 private:
  // Cuts "name =" off the front, if it is there.
  static std::string take_name(std::string& text) {
    const std::size_t sign = text.find('=');
    if (sign == std::string::npos || text.compare(sign, 2, "==") == 0) return {};
    std::string name(trim(std::string_view(text).substr(0, sign)));
    if (!is_name(name)) return {};
    text = std::string(trim(std::string_view(text).substr(sign + 1)));
    return name;
  }

  std::vector<Variable> inputs_;
  std::vector<Config> configs_;
  std::vector<std::string> names_;
  Tape tape_;
};

void read_symbols(const Config& document, Scope& scope) {
  read_definitions(document, scope);
  for (const Parameter& parameter : read_parameters(document, scope)) {
    if (parameter.learned) document["parameters"][parameter.name].fail("a fit learns no parameters; give a number");
  }
}

Columns training_points(const Config& data, const Box& box, std::int64_t count, RandomStream& random,
                        std::vector<std::string>& warnings) {
  const auto sampling = data.choice_or<Sampling>(
      "sampling", Sampling::kUniform,
      {{"uniform", Sampling::kUniform}, {"low_discrepancy", Sampling::kLowDiscrepancy}, {"grid", Sampling::kGrid}});
  if (sampling == Sampling::kUniform) return uniform_points(box, count, random);
  if (sampling == Sampling::kLowDiscrepancy) return low_discrepancy_points(box, count, random);
  const auto dimensions = static_cast<double>(box.size());
  const auto per_side = static_cast<int>(std::pow(static_cast<double>(count) + 0.5, 1 / dimensions));
  if (per_side < 3) {
    data["sampling"].fail(fmt::format("a grid in {} dimensions needs at least {:g} points, but `train` is {}",
                                      box.size(), std::pow(3, dimensions), count));
  }
  Columns points = grid_points(box, per_side);
  if (std::ssize(points.front()) != count) {
    warnings.push_back(fmt::format("the grid has {} points a side, so {} training points instead of {}", per_side,
                                   points.front().size(), count));
  }
  return points;
}

FitData sample(const Config& data, const Source& source, std::uint64_t seed) {
  const std::int64_t train = data.integer_or("train", 3000, {.low = kFewestRows, .high = kMostPoints});
  const std::int64_t test = data.integer_or("test", 1000, {.low = 0, .high = kMostPoints});
  const std::int64_t validation = std::max(train / 3, kFewestValidationPoints);
  const double noise = data.number_or("noise", 0, kNonNegative);
  const double bytes = 8.0 * static_cast<double>(train + test + validation) *
                       static_cast<double>(source.inputs.size() + source.targets.size());
  if (bytes > usable_memory() / 2) {
    data.fail(
        fmt::format("the points need {}, which is over half the memory; lower `train` or `test`", format_bytes(bytes)));
  }
  const auto labelled = [&](Columns points, double deviation, RandomStream& random) {
    Dataset set{.inputs = source.inputs, .targets = source.targets, .x = std::move(points)};
    set.y = source.evaluate(set.x);
    if (deviation == 0) return set;
    for (std::vector<double>& values : set.y) {
      for (double& value : values) value += deviation * random.normal();
    }
    return set;
  };
  const auto fresh = [&](std::string_view purpose, std::int64_t count, double deviation) {
    RandomStream random(seed, purpose);
    return labelled(uniform_points(source.box, count, random), deviation, random);
  };
  FitData result;
  RandomStream random(seed, "training data");
  result.train = labelled(training_points(data, source.box, train, random, result.warnings), noise, random);
  result.validation = fresh("validation data", validation, noise);
  if (test > 0) result.test = fresh("test data", test, 0);
  return result;
}

}  // namespace

FitData sample_formula(const Config& document, std::uint64_t seed) {
  const Config data = document["data"];
  data.allow({"formula", "domain", "train", "test", "noise", "sampling", "pixels"});
  Graph graph;
  Scope scope(graph);
  read_symbols(document, scope);
  Source source;
  std::vector<Expr> coordinates;
  for (const auto& [name, side] : data["domain"].members()) {
    if (source.box.emplace_back(read_interval(side, scope)).stretched) side.fail("both ends must be finite");
    coordinates.push_back(scope.add_coordinate(name, side.where()));
    source.inputs.push_back({.name = name});
  }
  if (coordinates.empty()) data["domain"].fail(R"(expected at least one input, as in {"x": [-1, 1]})");
  const Formulas formulas(document, scope, coordinates, source.inputs);
  for (std::size_t k = 0; k < formulas.size(); ++k) {
    Variable target{.name = formulas.name(k)};
    if (target.name.empty()) target.name = formulas.size() == 1 ? "f" : fmt::format("f{}", k + 1);
    if (std::ranges::count(source.inputs, target) + std::ranges::count(source.targets, target) > 0) {
      formulas.config(k).fail(
          fmt::format("the name {} is already in use; start the formula with another, and `=`", quote(target.name)));
    }
    source.targets.push_back(std::move(target));
  }
  source.evaluate = std::cref(formulas);
  return sample(data, source, seed);
}

FitData sample_random_field(const Config& data, std::uint64_t seed) {
  data.allow({"random_field", "train", "test", "noise", "sampling"});
  const Config options = data["random_field"];
  options.allow({"dimensions", "length"});
  const auto dimensions = static_cast<int>(options.integer_or("dimensions", 2, {.low = 1, .high = 1000}));
  RandomStream random(seed, "random field");
  const RandomField field(dimensions, options.number_or("length", 0.25, {.low = 1e-6}), random);
  Source source{.targets = {{.name = "f"}},
                .box = Box(dimensions, Interval::between(-1, 1)),
                .evaluate = [&](const Columns& points) { return Columns{field.at(points)}; }};
  for (int axis = 1; axis <= dimensions; ++axis) source.inputs.push_back({.name = fmt::format("x{}", axis)});
  return sample(data, source, seed);
}

FitData paint_formula(const Config& document) {
  constexpr int kLongestSide = 65536;
  constexpr double kRelativeRounding = 1e-12;
  const Config data = document["data"];
  data.allow({"formula", "pixels"});
  const ImageShape shape = read_image_shape(data["pixels"], {.width = kLongestSide, .height = kLongestSide});
  Graph graph;
  Scope scope(graph);
  const std::vector<Expr> coordinates{scope.add_coordinate("x"), scope.add_coordinate("y")};
  read_symbols(document, scope);
  const Formulas formulas(document, scope, coordinates, {{.name = "x"}, {.name = "y"}});
  if (formulas.size() != 1 && formulas.size() != 3) {
    data["formula"].fail("an image needs one formula for gray, or three for red, green and blue");
  }
  FitData result{.train = pixel_grid(shape, static_cast<int>(formulas.size()))};
  result.train.y = formulas(result.train.x);
  for (std::size_t k = 0; k < formulas.size(); ++k) {
    const std::string& channel = result.train.targets[k].name;
    if (formulas.size() == 3 && !formulas.name(k).empty() && formulas.name(k) != channel) {
      formulas.config(k).fail(fmt::format("expected {}, as the order is red, green, blue", quote(channel)));
    }
    std::size_t clipped = 0;
    for (double& value : result.train.y[k]) {
      clipped += value < -kRelativeRounding || value > 1 + kRelativeRounding ? 1 : 0;
      value = std::clamp(value, 0.0, 1.0);
    }
    if (clipped > 0) {
      result.warnings.push_back(
          fmt::format("{} was clipped to [0, 1] at {}", quote(channel), counted(clipped, "pixel")));
    }
  }
  return result;
}

ImageShape read_image_shape(const Config& config, ImageShape largest) {
  if (!config.is_list() || config.items().size() != 2) config.fail("expected [width, height], such as [128, 96]");
  const auto side = [&](std::size_t axis, double most) {
    return static_cast<int>(config.items()[axis].integer({.low = 1, .high = most}));
  };
  return {.width = side(0, largest.width), .height = side(1, largest.height)};
}

}  // namespace ansatz::detail
