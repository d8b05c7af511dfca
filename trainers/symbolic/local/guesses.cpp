#include <ansatz/trainers/symbolic/local/moves.h>

#include <ansatz/core/statistics.h>
#include <ansatz/models/symbolic/rewrites.h>

#include <algorithm>
#include <array>

namespace ansatz::detail::algebra {
namespace {

/// The relative step by which a link is differenced, and the accuracy to which it must undo its inverse.
constexpr double kLinkStep = 1e-6;
/// A longer sum is an approximation, and a poor start.
constexpr int kMostStages = 10;
/// A term is idle if the misfit is at most this factor higher without it.
constexpr double kIdleSlack = 1.1;
/// These fits are linear, or nearly so. One with a new term gets a little longer.
constexpr DescentLimits kFitOfSum{.steps = 4, .least_gain = 0.01};
constexpr DescentLimits kFitOfNewSum{.steps = 6, .least_gain = 0.01};

/// y = outer(u), where the outer function is `op`, or else a power.
struct Link {
  Op op = Op::kPower;
  Op inverse = Op::kPower;
  double power = 1;

  [[nodiscard]] double invert(double y) const { return info(inverse).evaluate(y, 1 / power, 0); }
  [[nodiscard]] Tree around(Tree inside) const {
    return op == Op::kPower ? bracket(std::move(inside), power) : function(op, std::move(inside));
  }
};

constexpr std::array<Link, 9> kLinks{{{},
                                      {.power = -1},
                                      {.power = 0.5},
                                      {.power = -0.5},
                                      {.power = 2},
                                      {.op = Op::kExp, .inverse = Op::kLog},
                                      {.op = Op::kLog, .inverse = Op::kExp},
                                      {.op = Op::kAsin, .inverse = Op::kSin},
                                      {.op = Op::kAtan, .inverse = Op::kTan}}};

/// The sample for u, weighted so that misfits mean what they did. Returns false where the link is not invertible.
bool unlink(Sample& sample, const Link& link, double sign) {
  for (std::size_t i = 0; i < sample.rows(); ++i) {
    const double y = sign * sample.y[i];
    sample.y[i] = link.invert(y);
    sample.weight[i] *= y == 0 ? 0 : std::abs(kLinkStep * y / (link.invert(y * (1 + kLinkStep)) - sample.y[i]));
    const double back = info(link.op).evaluate(sample.y[i], link.power, 0);
    if (!std::isfinite(sample.weight[i]) || !(std::abs(back - y) <= kLinkStep * std::abs(y))) return false;
  }
  return true;
}

/// Stepwise regression: adds the best term, then drops those that it has made idle. Returns every stage.
std::vector<Tree> stepwise(const Sample& sample, const Dictionary& dictionary, Tree total, double& work) {
  Fitter fitter(sample);
  std::vector<Tree> stages;
  double misfit = fitter.fit(total, kFitOfSum);
  for (int step = 0; step < kMostStages && misfit > kRoundingMisfit; ++step) {
    Screen screen(dictionary, total, fitter);
    const std::vector<Feature> features = screen.best(sample.weight, 2, false);
    work += screen.work();
    if (features.empty()) break;
    total.parts.push_back(features[0].term);
    normalize(total, sample.domain);
    misfit = std::max(fitter.fit(total, kFitOfNewSum), kRoundingMisfit);
    for (std::size_t i = total.parts.size(); i-- > 0 && total.parts.size() > 1;) {
      Tree shorter = total;
      shorter.parts.erase(shorter.parts.begin() + static_cast<std::ptrdiff_t>(i));
      if (fitter.fit(shorter, kFitOfSum) < kIdleSlack * misfit) total = std::move(shorter);
    }
    stages.push_back(total);
  }
  work += fitter.work();
  return stages;
}

/// The product of powers of the positive variables that fits log |y| best.
Tree power_law(Sample sample) {
  const double sign = std::copysign(1.0, mean_of(sample.y));
  Tree total = sum({term(1)});
  for (std::size_t k = 0; k < sample.x.size(); ++k) {
    if (!sample.domain.positive[k]) continue;
    total.parts.push_back(term(1, {function(Op::kLog, sum({term(1, {variable(static_cast<int>(k))})}))}));
    total.parts.back().parts[0].parts[0].parts[0].free = false;
  }
  for (std::size_t i = 0; i < sample.rows(); ++i) {
    sample.weight[i] = sample.y[i] == 0 ? 0 : 1;
    sample.y[i] = sample.y[i] == 0 ? 0 : std::log(std::abs(sample.y[i]));
  }
  Fitter(sample).fit(total, kFitOfNewSum);
  return sum({term(sign, {function(Op::kExp, std::move(total))})});
}

}  // namespace

std::vector<Tree> first_guesses(const Sample& sample, const Dictionary& dictionary, double& work) {
  std::vector<Tree> guesses{sum({term(1)}), power_law(sample)};
  const double sign = std::ranges::max(sample.y) < 0 ? -1 : 1;
  for (const Link& link : kLinks) {
    Sample inner = sample;
    if (!unlink(inner, link, sign)) continue;
    for (const Tree& start : {sum({}), sum({term(1)})}) {
      for (Tree& stage : stepwise(inner, dictionary, start, work)) {
        guesses.push_back(sum({term(sign, {link.around(std::move(stage))})}));
      }
    }
    if (link.op != Op::kPower) guesses.push_back(sum({term(sign, {link.around(power_law(inner))})}));
  }
  return guesses;
}

}  // namespace ansatz::detail::algebra
