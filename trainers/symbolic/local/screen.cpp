#include <ansatz/trainers/symbolic/local/screen.h>

#include <ansatz/core/statistics.h>

#include <algorithm>
#include <numbers>
#include <utility>

namespace ansatz::detail::algebra {
namespace {

/// Every feature is tried at every place, so these bound the time of a screening.
constexpr std::size_t kMostMonomials = 700;
constexpr std::size_t kMostWaves = 500;
/// Pairs of variables are listed only up to this many variables.
constexpr int kMostPaired = 8;
/// The cost of the dearest monomial, and of the dearest that may start with a power above the second.
constexpr int kDearestMonomial = 11;
constexpr int kDearestHighPower = 5;
/// Waves of so many half turns over a variable's range are shared among the variables, but each gets the fewest.
constexpr int kSharedHalfTurns = 24;
constexpr int kFewestHalfTurns = 6;
/// A derivative at a smaller angle to the others adds nothing that a fit could use.
constexpr double kIndependentSine = 1e-8;
/// Of a term's square. A smaller part outside the basis is lost in the subtraction that finds it.
constexpr double kLeastOutside = 1e-11;
/// Of the residual's square, likewise. Terms that leave less are equally good, and the cheaper one wins.
constexpr double kLeastLeft = 1e-9;
/// Added to a term's cost, so that a cheap term does not win on cheapness alone.
constexpr double kCostOfInsertion = 8;
/// Growing costs a screening of all atoms for each factor, so only the best terms grow, and only by a few.
constexpr int kTermsToGrow = 2;
constexpr int kMostAddedFactors = 4;
/// For each row and each dot product.
constexpr double kWorkOfProduct = 0.25e-9;

/// Appends every product of variables from `first` on that costs exactly `budget`: 2 for a variable, 3 for a square.
void list_monomials(int first, int variables, int budget, std::vector<Tree>& factors, std::vector<Tree>& found) {
  if (budget == 0) found.push_back(term(1, factors));
  for (int k = first; k < variables && found.size() < kMostMonomials; ++k) {
    for (const int power : {1, -1, 2, -2, 3, -3, 4}) {
      if (std::abs(power) + 1 > budget || (std::abs(power) > 2 && (!factors.empty() || budget > kDearestHighPower)))
        continue;
      factors.push_back(variable(k, power));
      list_monomials(k + 1, variables, budget - std::abs(power) - 1, factors, found);
      factors.pop_back();
    }
  }
}

}  // namespace

Dictionary::Dictionary(const Sample& sample) {
  Fitter fitter(sample);
  const auto add = [&](std::vector<Feature>& list, Tree product) {
    if (fitter.inspect(sum({product})) == kInfinity) return;
    const double cost = complexity(product);
    list.push_back({std::move(product), {fitter.values(0).begin(), fitter.values(0).end()}, cost});
  };
  const int variables = static_cast<int>(sample.x.size());
  std::vector<Tree> products;
  std::vector<Tree> factors;
  for (int budget = 0; budget <= kDearestMonomial; ++budget) list_monomials(0, variables, budget, factors, products);
  for (Tree& product : products) add(features, std::move(product));
  monomials = features.size();

  std::vector<Tree> angles;
  for (int k = 0; k < variables; ++k) {
    const Tree alone = sum({term(1, {variable(k)})});
    angles.push_back(alone);
    add(atoms, alone.parts[0]);
    for (const Op op : {Op::kSin, Op::kCos}) add(atoms, term(1, {function(op, alone)}));
    for (const double power : {0.5, -0.5}) add(features, term(1, {variable(k, power)}));
    add(features, term(1, {function(Op::kLog, alone)}));
  }
  for (int k = 0; k < variables && variables <= kMostPaired; ++k) {
    for (int j = 0; j < k; ++j) {
      for (const double sign : {-1.0, 1.0}) {
        const Tree pair = sum({term(1, {variable(j)}), term(sign, {variable(k)})});
        add(atoms, term(1, {bracket(pair)}));
        add(features, term(1, {bracket(pair, 2)}));
        angles.push_back(pair);
        angles.push_back(sum({term(1, {variable(j), variable(k, sign)})}));
      }
      angles.push_back(sum({term(1, {variable(j, -1), variable(k)})}));
    }
  }

  const std::size_t most = features.size() + kMostWaves;
  const auto add_waves = [&](Tree angle, double frequency) {
    scale(angle, frequency);
    for (const Op op : {Op::kSin, Op::kCos}) {
      if (features.size() < most) add(features, term(1, {function(op, angle)}));
    }
  };
  for (const Tree& angle : angles) add_waves(angle, 1);
  for (int k = 0; k < variables; ++k) {
    const auto [low, high] = std::ranges::minmax(sample.x[k]);
    for (int turns = 1; turns <= std::max(kFewestHalfTurns, kSharedHalfTurns / variables); ++turns) {
      add_waves(angles[k], turns * std::numbers::pi / (high - low));
    }
  }
  for (const double frequency : {2.0, std::numbers::pi, 0.5, 2 * std::numbers::pi}) {
    for (const Tree& angle : angles) add_waves(angle, frequency);
  }
}

Screen::Screen(const Dictionary& dictionary, const Tree& tree, Fitter& fitter)
    : dictionary_(dictionary), scratch_(fitter.rows()) {
  fitter.inspect(tree);
  for (std::size_t k = 0; k < fitter.unknowns().size(); ++k) {
    std::vector<double> column(fitter.derivative(k).begin(), fitter.derivative(k).end());
    if (orthonormalize(column, basis_) > kIndependentSine) basis_.push_back(std::move(column));
  }
  residual_.assign(fitter.residual().begin(), fitter.residual().end());
  remove_projection(residual_, basis_);
  residual_square_ = dot(residual_, residual_);

  const std::vector<const Tree*> nodes = nodes_of(tree);
  for (std::size_t at = 0; at < nodes.size(); ++at) {
    const Tree& node = *nodes[at];
    if (node.kind == Kind::kSum || node.parts.empty()) continue;
    Tree product = term(1, node.is_factor() ? std::vector{node} : node.parts);
    if (node.is_factor()) {
      product.parts[0].number = 1;
      product.parts[0].free = false;
    }
    const double cost = complexity(product);
    const Values values = fitter.values(at);
    own_terms_.push_back({std::move(product), {values.begin(), values.end()}, cost});
    if (node.is_factor()) own_atoms_.push_back(own_terms_.back());
  }
}

Screen::Verdict Screen::assess(Values values, double cost) {
  double* entering = scratch_.data();
  const double* by = sensitivity_.data();
#pragma omp simd
  for (std::size_t i = 0; i < values.size(); ++i) entering[i] = values[i] * by[i];
  const double whole = dot(scratch_, scratch_);
  double outside = whole;
  for (const std::vector<double>& unit : basis_) {
    const double along = dot(unit, scratch_);
    outside -= along * along;
  }
  work_ += kWorkOfProduct * static_cast<double>(values.size() * (basis_.size() + 6));
  if (!(outside > kLeastOutside * whole)) return {};
  const double along = dot(residual_, scratch_);
  const double left = 1 - along * along / (outside * residual_square_);
  if (!std::isfinite(left)) return {};
  return {.worth = -std::log(std::max(left, kLeastLeft)) / (kCostOfInsertion + cost), .coefficient = along / outside};
}

Feature Screen::grown(Feature feature, Verdict& verdict) {
  std::vector<double> values(scratch_.size());
  for (int step = 0; step < kMostAddedFactors; ++step) {
    Feature next;
    const auto try_atom = [&](const Feature& atom) {
      for (const double power : {1.0, -1.0}) {
        for (std::size_t i = 0; i < values.size(); ++i) {
          values[i] = power > 0 ? feature.values[i] * atom.values[i] : feature.values[i] / atom.values[i];
        }
        const double cost = feature.cost + atom.cost - kFreeCoefficientCost;
        const Verdict other = assess(values, cost);
        if (other.worth <= verdict.worth) continue;
        verdict = other;
        next = {feature.term, values, cost};
        next.term.parts.push_back(atom.term.parts[0]);
        next.term.parts.back().number = power;
      }
    };
    std::ranges::for_each(dictionary_.atoms, try_atom);
    std::ranges::for_each(own_atoms_, try_atom);
    if (next.values.empty()) break;
    feature = std::move(next);
  }
  return feature;
}

std::vector<Feature> Screen::best(Values sensitivity, std::size_t count, bool with_waves) {
  sensitivity_ = sensitivity;
  std::vector<std::pair<Verdict, const Feature*>> ranking;
  ranking.reserve(dictionary_.features.size() + own_terms_.size());
  for (const Feature& feature : dictionary_.features) {
    if (!with_waves && !feature.term.parts.empty() && feature.term.parts[0].kind == Kind::kFunction) continue;
    ranking.emplace_back(assess(feature.values, feature.cost), &feature);
  }
  for (const Feature& feature : own_terms_) ranking.emplace_back(assess(feature.values, feature.cost), &feature);
  const auto end = ranking.begin() + static_cast<std::ptrdiff_t>(std::min(count, ranking.size()));
  std::ranges::partial_sort(ranking, end, {}, [](const auto& entry) { return -entry.first.worth; });

  std::vector<std::pair<double, Feature>> found;
  const auto keep = [&](Feature feature, Verdict verdict) {
    feature.term.number = verdict.coefficient;
    if (verdict.worth > -kInfinity) found.emplace_back(-verdict.worth, std::move(feature));
  };
  for (auto entry = ranking.begin(); entry != end; ++entry) {
    keep(*entry->second, entry->first);
    if (entry - ranking.begin() >= kTermsToGrow) continue;
    Verdict verdict = entry->first;
    Feature larger = grown(*entry->second, verdict);
    if (verdict.worth > entry->first.worth) keep(std::move(larger), verdict);
  }
  std::ranges::stable_sort(found, {}, &std::pair<double, Feature>::first);
  std::vector<Feature> result(found.size());
  std::ranges::transform(found, result.begin(), [](auto& entry) { return std::move(entry.second); });
  return result;
}

}  // namespace ansatz::detail::algebra
