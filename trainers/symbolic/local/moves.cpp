// The odds written below only say how often each kind of neighbour is proposed. Its fit alone decides whether it stays.
#include <ansatz/trainers/symbolic/local/moves.h>

#include <ansatz/core/statistics.h>
#include <ansatz/models/symbolic/rewrites.h>

#include <algorithm>
#include <array>
#include <numbers>
#include <utility>

namespace ansatz::detail::algebra {
namespace {

constexpr std::array kFunctions{Op::kSin, Op::kSin, Op::kCos,  Op::kCos,  Op::kExp,  Op::kExp,  Op::kExp,  Op::kLog,
                                Op::kLog, Op::kTan, Op::kTanh, Op::kAtan, Op::kAsin, Op::kCosh, Op::kSinh, Op::kAbs};
constexpr std::array kPowers{-1.0, -1.0, 0.5, -0.5, 2.0, -2.0, 1.0, -1.5};

/// The neighbours of each kind in one visit, which bound its work. A first visit takes more of the rewrites.
constexpr std::size_t kFirstReductions = 24;
constexpr std::size_t kLaterReductions = 6;
constexpr std::size_t kFirstRearrangements = 8;
constexpr std::size_t kLaterRearrangements = 3;
constexpr std::size_t kScreenedPlaces = 7;
constexpr std::size_t kTermsForPlace = 3;
constexpr int kRandomChanges = 36;
/// Later visits draw those terms from ever more of the best, up to this multiple.
constexpr int kWidestChoice = 8;

/// A new power, and a new constant relative to its sum, start too small to matter; zero would be normalised away.
constexpr double kSeedPower = 1e-9;
constexpr double kSeedConstant = 1e-3;
/// A new term moves an inner sum by at most these shares of its deviation and its mean, since a full step might leave
/// the domain of a root or a logarithm. Likewise a new base stays above 1 less the last.
constexpr double kRoomByDeviation = 0.3;
constexpr double kRoomByMean = 0.1;
constexpr double kDeepestDip = 0.7;
/// Keeps the argument of a new arcsine clear of its branch points.
constexpr double kLargestSine = 0.9;

/// Gives a term a real power of each positive variable.
void loosen(Tree& product, const Domain& domain) {
  for (std::size_t k = 0; k < domain.positive.size(); ++k) {
    if (!domain.positive[k]) continue;
    product.parts.push_back(variable(static_cast<int>(k), kSeedPower));
    product.parts.back().free = true;
  }
}

/// a + b * inside
Tree affine(double a, double b, Tree inside) { return sum({term(a), term(b, {bracket(std::move(inside))})}); }

class Proposer {
 public:
  Proposer(const Tree& tree, int visit, const Dictionary& dictionary, Fitter& fitter, RandomStream& random)
      : tree_(tree),
        nodes_(nodes_of(tree)),
        visit_(visit),
        dictionary_(dictionary),
        fitter_(fitter),
        domain_(fitter.sample().domain),
        random_(random) {}

  std::vector<Tree> run(double& work) {
    take(reductions(tree_, fitter_), visit_ == 0 ? kFirstReductions : kLaterReductions);
    take(rearrangements(tree_), visit_ == 0 ? kFirstRearrangements : kLaterRearrangements);
    Screen screen(dictionary_, tree_, fitter_);
    std::vector<std::pair<std::size_t, bool>> places;
    for (std::size_t at = 0; at < nodes_.size(); ++at) {
      const Tree& node = *nodes_[at];
      if (node.kind == Kind::kSum || (node.kind == Kind::kVariable && node.number != 1)) places.emplace_back(at, true);
      if (node.kind == Kind::kTerm || (at == 0 && node.parts.size() > 1)) places.emplace_back(at, false);
    }
    keep_some(places, kScreenedPlaces);
    for (const auto& [at, adding] : places) adding ? add_terms(at, screen) : multiply(at, screen);
    for (int k = 0; k < kRandomChanges; ++k) change(random_.below(static_cast<int>(nodes_.size())));
    work += screen.work();
    return std::move(found_);
  }

 private:
  bool chance(double probability) { return random_.uniform() < probability; }

  template <typename List>
  const auto& pick(const List& list) {
    return list[random_.below(static_cast<int>(list.size()))];
  }

  template <typename Item>
  void keep_some(std::vector<Item>& items, std::size_t count) {
    while (items.size() > count) {
      std::swap(items[random_.below(static_cast<int>(items.size()))], items.back());
      items.pop_back();
    }
  }

  void take(std::vector<Tree> trees, std::size_t count) {
    keep_some(trees, count);
    std::ranges::move(trees, std::back_inserter(found_));
  }

  template <typename Edit>
  void offer(std::size_t at, Edit edit) {
    found_.push_back(edited(tree_, at, edit));
  }

  std::vector<Feature> promising(Screen& screen, Values sensitivity) {
    std::vector<Feature> features =
        screen.best(sensitivity, kTermsForPlace * std::min(1 + 2 * visit_, kWidestChoice), chance(0.6));
    if (visit_ > 0) keep_some(features, kTermsForPlace);
    return features;
  }

  /// Simple ones are the likeliest.
  const Feature& any_monomial() {
    const auto count = static_cast<double>(dictionary_.monomials);
    return dictionary_
        .features[static_cast<std::size_t>(std::pow(count, std::sqrt(random_.uniform()))) % dictionary_.monomials];
  }

  /// A factor for an argument: a round one, or one that suits its size.
  double any_scale(Values values) {
    constexpr std::array kRound{1.0, 1.0, 1.0, 0.5, 2.0, std::numbers::pi, 2 * std::numbers::pi};
    if (chance(0.5)) return pick(kRound);
    return std::exp(random_.uniform(-1.2, 1)) / std::hypot(deviation_of(values), chance(0.5) ? mean_of(values) : 0);
  }

  void add_terms(std::size_t at, Screen& screen) {
    const auto add = [&](const Tree& product) {
      offer(at, [&](Tree& node) {
        if (node.kind == Kind::kVariable) {
          const bool free = node.free;
          node = bracket(base_of(node), node.number);
          node.free = free;
        }
        (node.kind == Kind::kSum ? node : node.parts[0]).parts.push_back(product);
      });
    };
    if (visit_ == 0) add(term(kSeedConstant * deviation_of(fitter_.values(at))));
    for (Feature& feature : promising(screen, fitter_.sensitivity(at))) {
      const double room =
          kRoomByDeviation * deviation_of(fitter_.values(at)) + kRoomByMean * std::abs(mean_of(fitter_.values(at)));
      const double step = std::abs(feature.term.number) * root_mean_square(feature.values);
      if (at > 0 && step > room) feature.term.number *= room / step;
      add(feature.term);
      if (!chance(0.3)) continue;
      loosen(feature.term, domain_);
      add(feature.term);
    }
  }

  void multiply_by(std::size_t at, Tree factor, bool loose) {
    offer(at, [&](Tree& node) {
      if (node.kind == Kind::kSum) node = sum({term(1, {bracket(node)})});
      Tree& product = node.kind == Kind::kSum ? node.parts[0] : node;
      if (loose) loosen(product, domain_);
      product.parts.push_back(std::move(factor));
    });
  }

  /// (1 + c (T - mean T) / p)^p, which is the same to first order for every power.
  static Tree binomial(const Feature& feature, double power) {
    const double centre = mean_of(feature.values);
    double slope = feature.term.number / power;
    double lowest = 0;
    for (const double value : feature.values) lowest = std::min(lowest, slope * (value - centre));
    if (power != 1 && lowest < -kDeepestDip) slope *= -kDeepestDip / lowest;
    return bracket(sum({term(1 - slope * centre), term(slope, feature.term.parts)}), power);
  }

  /// A function of the feature, whatever its coefficient.
  Tree any_function_of(const Feature& feature) {
    Tree inner = term(any_scale(feature.values), feature.term.parts);
    const double largest = std::ranges::max(feature.values, {}, [](double value) { return std::abs(value); });
    if (chance(0.15)) loosen(inner, domain_);
    if (chance(0.3)) {
      if (chance(0.4)) inner.number = -random_.uniform(0.3, 0.95) / largest;
      return bracket(sum({term(1), inner}), pick(kPowers));
    }
    const Op op = pick(kFunctions);
    if (op == Op::kAsin) inner.number = kLargestSine / largest;
    if (op == Op::kExp && chance(0.5)) inner.number *= -1;
    Tree factor = function(op, sum({inner}));
    if (op == Op::kExp && chance(0.7)) {
      return bracket(sum({term(1, {factor}), term(chance(0.5) ? 1 : -1)}), chance(0.6) ? -1 : 1);
    }
    if (op == Op::kLog && chance(0.3)) factor.parts[0].parts.push_back(term(1));
    if (chance(0.3)) factor.number = pick(std::array{2.0, 2.0, -1.0, -2.0});
    return factor;
  }

  void multiply(std::size_t at, Screen& screen) {
    std::vector<double> sensitivity(fitter_.sensitivity(at).begin(), fitter_.sensitivity(at).end());
    if (nodes_[at]->kind == Kind::kSum) {
      std::ranges::transform(sensitivity, fitter_.values(at), sensitivity.begin(), std::multiplies());
    }
    for (const Feature& feature : promising(screen, sensitivity)) {
      const auto loose = [&] { return chance(0.3); };
      if (chance(0.6)) multiply_by(at, binomial(feature, 1), loose());
      for (int k = 0; k < 2; ++k) multiply_by(at, binomial(feature, pick(kPowers)), loose());
      if (chance(0.6)) {
        const double centre = feature.term.number * mean_of(feature.values);
        multiply_by(at, function(Op::kExp, sum({feature.term, term(-centre)})), loose());
      }
      if (chance(0.5)) multiply_by(at, bracket(sum({term(1 / mean_of(feature.values), feature.term.parts)})), loose());
      const Tree factor = any_function_of(feature);
      multiply_by(at, factor, chance(0.5));
    }
  }

  /// A multiple of a function or power of `inside`, perhaps plus a constant, that is as near as can be to `target`.
  Tree imitation(Tree inside, Values values, Values target) {
    const bool is_power = chance(0.3);
    const Op op = pick(kFunctions);
    const double power = pick(kPowers);
    const auto [low, high] = std::ranges::minmax(values);
    double slope = chance(0.5) ? any_scale(values) : 1 / inside.parts[0].number;
    if (chance(0.4)) slope = -slope;
    double offset = chance(0.7) ? 0 : random_.normal() - slope * mean_of(values);
    if (!is_power && op == Op::kAsin) slope = kLargestSine / std::max(-low, high);
    const double least = std::min(slope * low, slope * high);
    if ((is_power ? power != 2 : op == Op::kLog) && least + offset <= 0) {
      offset = std::abs(slope) * deviation_of(values) * random_.uniform(0.2, 3) - least;
    }
    std::vector<double> image(values.size());
    std::ranges::transform(values, image.begin(), [&](double value) {
      return is_power ? std::pow(slope * value + offset, power) : info(op).evaluate(slope * value + offset, 0, 0);
    });
    Tree argument = affine(offset, slope, std::move(inside));
    Tree outer = sum({term(1, {is_power ? bracket(std::move(argument), power) : function(op, std::move(argument))})});
    if (chance(0.5)) return affine(0, dot(image, target) / dot(image, image), std::move(outer));
    const LineFit line = fit_line(image, target);
    return affine(line.offset, line.slope, std::move(outer));
  }

  void change(std::size_t at) {
    if (nodes_[at]->kind == Kind::kSum) return change_sum(at);
    if (nodes_[at]->kind == Kind::kTerm) return change_term(at);
    change_factor(at);
  }

  void change_sum(std::size_t at) {
    const Tree& total = *nodes_[at];
    if (total.parts.size() > 1 && chance(0.15)) {
      // u + v becomes (u^(1/p) + v^(1/p))^p
      const double power = pick(kPowers);
      Tree inside;
      for (const Tree& part : total.parts)
        inside.parts.push_back(term(1, {bracket(sum({term(std::abs(part.number), part.parts)}), 1 / power)}));
      return offer(at, [&](Tree& node) { node = sum({term(1, {bracket(inside, power)})}); });
    }
    const bool all = chance(0.4);
    Tree chosen;
    Tree rest;
    std::vector<double> values(fitter_.rows());
    for (const Tree& part : total.parts) {
      const bool joins = !part.parts.empty() && (all || chance(0.5));
      (joins ? chosen : rest).parts.push_back(part);
      if (!joins) continue;
      const Values own = fitter_.values(std::ranges::find(nodes_, &part) - nodes_.begin());
      for (std::size_t i = 0; i < values.size(); ++i) values[i] += part.number * own[i];
    }
    if (chosen.parts.empty()) return;
    rest.parts.push_back(term(1, {bracket(imitation(std::move(chosen), values, values))}));
    offer(at, [&](Tree& node) { node = std::move(rest); });
  }

  void change_term(std::size_t at) {
    const double choice = random_.uniform();
    if (choice < 0.2) return offer(at, [&](Tree& node) { loosen(node, domain_); });
    if (choice < 0.6 || dictionary_.atoms.empty()) {
      const Tree factor = any_function_of(any_monomial());
      return multiply_by(at, factor, chance(0.5));
    }
    const Feature& feature = chance(0.5) ? pick(dictionary_.atoms) : any_monomial();
    const double size = root_mean_square(feature.values);
    multiply_by(at, bracket(sum({term(1 / size, feature.term.parts)}), chance(0.5) ? 1 : -1), false);
  }

  void change_factor(std::size_t at) {
    const Tree& factor = *nodes_[at];
    const Values base = fitter_.values(at);
    const double choice = random_.uniform();
    if (choice < 0.2) {
      return offer(at, [&](Tree& node) {
        node.free = std::ranges::min(base) > 0 && chance(0.6);
        if (!node.free) node.number = std::round(2 * node.number) / 2 + pick(std::array{1.0, -1.0, 0.5, -0.5});
      });
    }
    if (choice < 0.35 && factor.kind == Kind::kVariable) {
      return offer(at, [&](Tree& node) {
        if (chance(0.5)) {
          node.variable = random_.below(static_cast<int>(domain_.positive.size()));
        } else {
          node = bracket(sum({term(1, {variable(node.variable)}), pick(dictionary_.atoms).term}), node.number);
          node.parts[0].parts[1].number = chance(0.5) ? 1 : -1;
        }
      });
    }
    if (choice < 0.35 && factor.kind == Kind::kFunction && factor.parts.size() == 1) {
      return offer(at, [&](Tree& node) { node.op = pick(kFunctions); });
    }
    // Another function of the argument, in place of the base or of the whole factor.
    const bool opens = factor.parts.size() == 1 && (factor.kind == Kind::kBracket || chance(0.7));
    Tree inside = opens ? factor.parts[0] : base_of(factor);
    std::vector<double> values(fitter_.values(opens ? at + 1 : at).begin(), fitter_.values(opens ? at + 1 : at).end());
    if (inside.parts.size() > 1 && inside.parts.back().parts.empty()) {
      for (double& value : values) value -= inside.parts.back().number;
      inside.parts.pop_back();
    }
    if (inside.parts.empty()) return;
    const double kept = chance(0.5) ? 1 : factor.number;
    std::vector<double> target(base.size());
    std::ranges::transform(base, target.begin(), [&](double value) { return std::pow(value, factor.number / kept); });
    Tree replacement = bracket(imitation(std::move(inside), values, target), kept);
    replacement.free = factor.free && kept != 1;
    offer(at, [&](Tree& node) { node = std::move(replacement); });
  }

  const Tree& tree_;
  std::vector<const Tree*> nodes_;
  int visit_;
  const Dictionary& dictionary_;
  Fitter& fitter_;
  const Domain& domain_;
  RandomStream& random_;
  std::vector<Tree> found_;
};

}  // namespace

std::vector<Tree> neighbours(const Tree& tree, int visit, const Dictionary& dictionary, Fitter& fitter,
                             RandomStream& random, double& work) {
  return Proposer(tree, visit, dictionary, fitter, random).run(work);
}

}  // namespace ansatz::detail::algebra
