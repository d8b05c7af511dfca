// Samples that are made from the experiment's formulas and ranges.
#include <ansatz/trainers/operator/samples.h>

#include <ansatz/core/expr/tape.h>
#include <ansatz/data/geometry/random_field.h>
#include <ansatz/models/operator/continuation.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/operator/program.h>
#include <ansatz/trainers/problem/memory_estimate.h>
#include <ansatz/trainers/problem/symbols.h>

#include <ATen/ATen.h>

#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

constexpr double kPi = std::numbers::pi;
// Keeps validation cheap beside the training of a large family.
constexpr std::int64_t kMostFreshMembers = 255;

std::vector<Interpolator::Axis> grid_axes(const OperatorFormulas& formulas, const std::vector<std::int64_t>& grid) {
  std::vector<Interpolator::Axis> axes(grid.size());
  for (std::size_t k = 0; k < grid.size(); ++k) {
    const auto type = formulas.coordinates()[k].periodic ? Continuation::Type::kNone : Continuation::Type::kGram;
    axes[k] = {formulas.coordinates()[k].interval, {.type = type}, grid[k]};
  }
  return axes;
}

Columns grid_points(const OperatorFormulas& formulas, const std::vector<std::int64_t>& grid) {
  const Interpolator interpolator(grid_axes(formulas, grid), at::kDouble);
  Columns points(grid.size());
  for (std::size_t k = 0; k < grid.size(); ++k)
    points[k] = to_vector(interpolator.coordinate(k).expand(interpolator.shape(1)));
  return points;
}

std::vector<std::int64_t> shape_of(std::int64_t samples, std::vector<std::int64_t> grid, std::int64_t channels,
                                   const Config& place) {
  double numbers = static_cast<double>(samples) * static_cast<double>(channels + 4);
  for (const std::int64_t size : grid) numbers *= static_cast<double>(size);
  require_memory(32 * numbers, place, "these samples", "take fewer, or a coarser grid");
  grid.insert(grid.begin(), samples);
  grid.push_back(channels);
  return grid;
}

// A periodic axis is wound into a circle.
Columns embedded(const OperatorFormulas& formulas, Columns points) {
  for (std::size_t k = 0; k < formulas.coordinates().size(); ++k) {
    if (!formulas.coordinates()[k].periodic) continue;
    const double radius =
        (formulas.coordinates()[k].interval.high - formulas.coordinates()[k].interval.low) / (2 * kPi);
    const at::Tensor angles = to_tensor(points[k]) / radius;
    points[k] = to_vector(radius * angles.cos());
    points.push_back(to_vector(radius * angles.sin()));
  }
  return points;
}

// A lone parameter is trained at Chebyshev's points, ends included, and validated between them.
OperatorSamples draw(const Config& document, const OperatorFormulas& formulas, const std::vector<std::int64_t>& grid,
                     std::int64_t count, bool fresh) {
  RandomStream random(document.integer_or("seed", 0, kNonNegative), "members", fresh ? 1 : 0);
  const at::Tensor inputs = at::empty(shape_of(count, grid, formulas.channels(), document["members"]), at::kDouble);
  const Columns points = embedded(formulas, grid_points(formulas, grid));
  std::int64_t channel = 0;
  for (const auto& [name, config] : document["functions"].members()) {
    config.allow({"length", "mean", "deviation"});
    const Interval& first = formulas.coordinates()[0].interval;
    const double length = config.number_or("length", (first.high - first.low) / 4, kPositive);
    const at::Tensor values = inputs.select(-1, channel++);
    for (std::int64_t i = 0; i < count; ++i) {
      values[i].copy_(to_tensor(RandomField(static_cast<int>(points.size()), length, random).at(points)).view(grid));
    }
    values.mul_(config.number_or("deviation", 1, kPositive)).add_(config.number_or("mean", 0));
  }
  for (const RangedParameter& parameter : formulas.ranged()) {
    for (std::int64_t i = 0; i < count; ++i) {
      const double angle = kPi * (fresh ? (0.5 + i) / count : 1.0 * i / std::max<std::int64_t>(count - 1, 1));
      const double fraction = formulas.channels() == 1 ? (1 - std::cos(angle)) / 2 : random.uniform();
      inputs[i].select(-1, channel).fill_(parameter.value.value_or(parameter.range.evenly(fraction)));
    }
    ++channel;
  }
  return {.name = fresh ? "validation" : "train", .inputs = inputs, .scales = at::ones({count}, at::kDouble)};
}

// A formula of the coordinates and of numbers that are drawn anew for each sample.
struct Family {
  Tape tape;
  std::vector<Interval> ranges;
};

Family read_family(const Config& config, const Config& window, OperatorFormulas& formulas) {
  config.allow({"formula", "ranges"});
  Scope scope = formulas.scope();
  std::vector<Expr> variables = formulas.coordinate_variables();
  Family family;
  for (const auto& [name, range] : config.member_or("ranges", "{}").members()) {
    family.ranges.push_back(read_interval(range, scope));
    scope.bind(name, variables.emplace_back(scope.graph().variable(name)), range.where());
  }
  const Expr value = scope.expression(formula_at(config["formula"])) * scope.expression(formula_at(window));
  if (!symbols_in(value).empty()) {
    config["formula"].fail("an input cannot depend on the functions or the fields");
  }
  family.tape = Tape(variables, {value});
  return family;
}

}  // namespace

OperatorData draw_members(const Config& document, const OperatorFormulas& formulas) {
  const std::size_t dimensions = formulas.coordinates().size();
  const Config grid_config = document.member_or("model", "{}").member_or("grid", dimensions == 1 ? "201" : "33");
  const std::vector<std::int64_t> grid = read_sizes(grid_config, dimensions, {2, 4096});
  const auto varying = std::ssize(formulas.functions()) +
                       std::ranges::count_if(formulas.ranged(), [](const auto& parameter) { return !parameter.value; });
  const std::int64_t usual = formulas.channels() == 1 && formulas.functions().empty() ? 8 : 64;
  const std::int64_t count = document.integer_or("members", varying == 0 ? 1 : usual, {1, 1e7});
  return {.training = draw(document, formulas, grid, count, false),
          .validation =
              draw(document, formulas, grid, std::clamp<std::int64_t>(count - 1, 1, kMostFreshMembers) | 1, true)};
}

OperatorSamples formula_samples(const Config& source, OperatorFormulas& formulas, std::uint64_t seed) {
  source.allow({"type", "samples", "grid", "families", "window", "target"});
  if (formulas.functions().size() != 1 || formulas.channels() != 1 || formulas.fields().size() != 1) {
    source.fail("this needs one entry in `functions`, one in `fields`, and no range among the parameters");
  }
  const auto grid = read_sizes(source.member_or("grid", "128"), formulas.coordinates().size(), {12, 4096});
  const std::int64_t count = source.integer_or("samples", 1000, {1, 1e7});
  const at::Tensor inputs = at::empty(shape_of(count, grid, 1, source), at::kDouble);
  std::vector<Family> families;
  for (const Config& family : source["families"].items()) {
    families.push_back(read_family(family, source.member_or("window", "1"), formulas));
  }
  if (families.empty()) source["families"].fail("there must be a family");

  RandomStream random(seed);
  const Columns points = grid_points(formulas, grid);
  for (std::int64_t i = 0; i < count; ++i) {
    const Family& family = families[i % families.size()];
    Columns columns = points;
    for (const Interval& range : family.ranges) columns.emplace_back(points[0].size(), range.evenly(random.uniform()));
    const at::Tensor values = to_tensor(evaluate(family.tape, columns, std::ssize(points[0]))[0]);
    inputs[i].copy_((values / values.abs().max()).view_as(inputs[i]));
  }
  const Expr target = formulas.expand(formulas.scope().expression(formula_at(source["target"])));
  if (formulas.is_trainable(target)) {
    source["target"].fail("the target is a formula of the input function, not of a field");
  }
  // The program asks this stand-in only for its normalisers, which change nothing.
  const OperatorNetwork unused({.shape = {1, 1, grid}, .options = KanoOptions{.symbol = {.shape = {2, 2}, .seed = 0}}},
                               at::kDouble);
  const at::Tensor targets =
      OperatorProgram(formulas, unused, {target}).run(inputs, {}, Interpolator(grid_axes(formulas, grid), at::kDouble));
  if (!targets.isfinite().all().item<bool>()) source.fail("a sample is zero everywhere, or not finite somewhere");
  return {.inputs = inputs, .targets = targets.transpose(0, -1).contiguous()};
}

}  // namespace ansatz::detail
