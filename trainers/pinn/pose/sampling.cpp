#include <ansatz/trainers/pinn/pose/sampling.h>

#include <ansatz/data/geometry/points.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

using Type = Sampling::Type;

constexpr Range kPointCounts{1, 1e9};
// The points may double twice, which bounds the cost of a step.
constexpr std::int64_t kDefaultGrowth = 4;
// Enough for a choice by the residual to have something to choose from.
constexpr std::int64_t kCandidatesPerPoint = 3;

// A stretch of a region's boundary gets the points of so many sides of the box.
constexpr std::int64_t kSidesOfAStretch = 4;

std::vector<Sampling::Region> read_regions(const Config& list, Ansatz& ansatz) {
  std::vector<Sampling::Region> regions;
  double total = 0;
  for (const Config& item : list.items()) {
    item.allow({"domain", "share"});
    Sampling::Region& region =
        regions.emplace_back(Sampling::Region{ansatz.box(), item.number_or("share", 1, kPositive)});
    total += region.share;
    for (const auto& [name, config] : item.member_or("domain", "{}").members()) {
      Interval& side = region.box[axis_named(ansatz.coordinates(), name, config)];
      const Interval part = read_interval(config, ansatz.scope());
      if (!side.contains(part.low) || !side.contains(part.high)) {
        config.fail(fmt::format("[{}, {}] leaves the domain [{}, {}]", part.low, part.high, side.low, side.high));
      }
      side = side.part(part.low, part.high);
    }
  }
  if (regions.empty()) list.fail("a mixture needs a region");
  for (Sampling::Region& region : regions) region.share /= total;
  return regions;
}

TermPoints equally_weighted(Columns columns) {
  const std::size_t count = columns[0].size();
  return {std::move(columns), std::vector(count, 1.0 / static_cast<double>(count))};
}

Columns mixture_points(const Sampling& sampling, std::int64_t count, RandomStream& random) {
  Columns points;
  double share = 0;
  std::int64_t drawn = 0;
  for (const Sampling::Region& region : sampling.regions) {
    share += region.share;
    const std::int64_t due = std::llround(share * static_cast<double>(count));
    append(points, uniform_points(region.box, due - std::exchange(drawn, due), random));
  }
  return points;
}

double strata_count(const Sampling& sampling) {
  double count = 1;
  for (const std::vector<double>& edges : sampling.strata) count *= static_cast<double>(edges.size() - 1);
  return count;
}

// A grid with a random value in each stratum of each side. There are `refinement` times as many as the sampling has.
TermPoints stratified_points(const Box& box, const Sampling& sampling, double refinement, RandomStream& random) {
  Columns points;
  std::size_t count = 1;
  for (const Interval& side : box) {
    const std::vector<double>& edges = sampling.strata[points.size()];
    const auto given = static_cast<double>(edges.size() - 1);
    const double strata = std::ceil(refinement * given);
    std::vector<double> values;
    for (int k = 0; k < strata && !side.is_point(); ++k) {
      const double place = (k + random.uniform()) * given / strata;
      const auto edge = edges.begin() + static_cast<std::ptrdiff_t>(place);
      const double x = side.from_z(std::lerp(edge[0], edge[1], place - std::floor(place)));
      if (side.contains(x)) values.push_back(x);
    }
    if (values.empty()) values.push_back(side.evenly(0.5));
    const Columns before = std::exchange(points, Columns(points.size() + 1));
    for (const double x : values) {
      Columns layer = before;
      layer.emplace_back(count, x);
      append(points, layer);
    }
    count *= values.size();
  }
  return equally_weighted(std::move(points));
}

std::int64_t points_on_face(const Box& face, const Sampling& sampling, std::int64_t count) {
  if (dimension(face) == 0) return 1;
  // Twice as dense along each direction as in the domain, since networks are least constrained at its edges.
  const double per_side = 2 * std::pow(static_cast<double>(count), 1.0 / static_cast<double>(face.size()));
  return sampling.condition_points.value_or(
      std::llround(std::min(std::pow(per_side, dimension(face)), static_cast<double>(count) / 4 + 1)));
}

TermPoints points_in_region(const Term& term, const Sampling& sampling, std::int64_t count, RandomStream& random) {
  Box face = term.box;
  if (term.stretch) face[0].high = face[0].low;
  if (term.kind == Term::Kind::kCondition) count = points_on_face(face, sampling, count);
  Cubature rule = term.stretch ? term.region->wall_cubature(term.box, *term.stretch, kSidesOfAStretch * count, random)
                               : term.region->cubature(term.box, count, random);
  const double total = term.kind == Term::Kind::kEnergy ? 1 : std::reduce(rule.weights.begin(), rule.weights.end());
  for (double& weight : rule.weights) weight /= total;
  return {std::move(rule.points), std::move(rule.weights)};
}

}  // namespace

Sampling read_sampling(const Config& config, Ansatz& ansatz, const ProblemSize& size, Columns strata) {
  const Choices<Type> for_energy{{"gauss", Type::kGauss}};
  const Choices<Type> for_equations{{"adaptive", Type::kAdaptive},
                                    {"uniform", Type::kUniform},
                                    {"mixture", Type::kMixture},
                                    {"low_discrepancy", Type::kLowDiscrepancy},
                                    {"cells", Type::kCells}};
  const bool fills_cells = !strata.empty() && !config.has("share") && !config.has("exponent");
  const Type usual = config.has("regions") ? Type::kMixture : (fills_cells ? Type::kCells : Type::kAdaptive);
  Sampling sampling{.type = size.energy ? config.choice_or("type", Type::kGauss, for_energy)
                                        : config.choice_or("type", usual, for_equations),
                    .strata = std::move(strata)};
  if (sampling.type == Type::kCells && sampling.strata.empty())
    config["type"].fail("this needs networks that are all splines, with arguments that each depend on one coordinate");
  std::vector<std::string> keys{"type", "points", "max_points", "condition_points", "resample_every"};
  if (sampling.type == Type::kMixture) keys.emplace_back("regions");
  if (sampling.type == Type::kAdaptive) keys.insert(keys.end(), {"share", "exponent"});
  config.allow(keys);

  const std::int64_t growth = config.has("points") && !size.energy ? 1 : kDefaultGrowth;
  sampling.points = config.integer_or(
      "points", sampling.type == Type::kCells ? std::llround(strata_count(sampling)) : default_points(size),
      kPointCounts);
  const auto points = static_cast<double>(sampling.points);
  sampling.max_points =
      config.integer_or("max_points", growth * sampling.points, {points, kDefaultGrowth * kPointCounts.high});
  if (config.has("condition_points")) sampling.condition_points = config["condition_points"].integer(kPointCounts);
  if (config.has("resample_every")) sampling.resample_every = config["resample_every"].integer({0, 1e12});
  if (sampling.type == Type::kMixture) sampling.regions = read_regions(config["regions"], ansatz);
  if (sampling.type == Type::kAdaptive) {
    sampling.adaptive_share = config.number_or("share", sampling.adaptive_share, {0, 1});
    sampling.exponent = config.number_or("exponent", sampling.exponent, {0, 8});
  }
  return sampling;
}

TermPoints draw_points(const Term& term, const Sampling& sampling, std::int64_t count, RandomStream& random) {
  if (term.kind == Term::Kind::kData) return equally_weighted(term.data);
  if (term.region != nullptr) return points_in_region(term, sampling, count, random);
  if (term.kind == Term::Kind::kEnergy) {
    Cubature rule = cubature(term.box, count, random);
    return {std::move(rule.points), std::move(rule.weights)};
  }
  if (sampling.type == Type::kCells && (term.kind != Term::Kind::kCondition || !sampling.condition_points)) {
    const double share = static_cast<double>(count) / strata_count(sampling);
    return stratified_points(term.box, sampling, std::pow(share, 1 / static_cast<double>(term.box.size())), random);
  }
  if (term.kind == Term::Kind::kCondition) {
    count = points_on_face(term.box, sampling, count);
  } else if (sampling.type == Type::kMixture) {
    return equally_weighted(mixture_points(sampling, count, random));
  }
  return equally_weighted(
      (sampling.type == Type::kUniform ? uniform_points : low_discrepancy_points)(term.box, count, random));
}

TermPoints draw_adaptively(const Term& term, const Sampling& sampling, std::int64_t count, const Columns& previous,
                           const ResidualSize& size, RandomStream& random) {
  if (term.region != nullptr) return draw_points(term, sampling, count, random);
  Columns candidates = low_discrepancy_points(term.box, kCandidatesPerPoint * count, random);
  append(candidates, nearby_points(term.box, previous, kCandidatesPerPoint * count, random));
  std::vector<double> scores = size(candidates);
  for (double& score : scores) score = std::isfinite(score) ? std::pow(score, sampling.exponent / 2) : 0;

  const std::int64_t adapted = std::llround(sampling.adaptive_share * static_cast<double>(count));
  Columns points = low_discrepancy_points(term.box, count - adapted, random);
  append(points, choose_points(candidates, scores, adapted, random));
  return equally_weighted(std::move(points));
}

}  // namespace ansatz::detail
