#include <ansatz/trainers/pinn/finish/knots.h>

#include <algorithm>
#include <numeric>
#include <set>

namespace ansatz::detail {
namespace {

constexpr int kSwitchSamples = 4096;
// A formula that switches more often is left to the adaptation.
constexpr std::size_t kMostKnots = 256;

// An expression that jumps where this one does, or has a kink.
std::optional<Expr> switch_of(Expr e) {
  switch (e->op) {
    case Op::kLess:
    case Op::kLessEqual:
    case Op::kFloor:
    case Op::kCeil:
    case Op::kRound: return e;
    case Op::kMin:
    case Op::kMax: return apply(Op::kLess, e[0], e[1]);
    case Op::kAbs:
    case Op::kSign: return apply(Op::kLess, e[0], e.graph().constant(0));
    default: return std::nullopt;
  }
}

// The knots that are known are sampled too, since a short pulse is often written around one, as in abs(t - 5) < 0.001.
void add_switches(Expr indicator, const Coordinate& c, std::set<double>& knots) {
  std::set<double> places = knots;
  for (int k = 0; k <= kSwitchSamples; ++k) places.insert(c.interval.evenly(k / double{kSwitchSamples}));
  const std::vector<double> x(places.begin(), places.end());
  const Tape tape({c.variable}, {indicator});
  const std::vector<double> values = evaluate(tape, {x}, std::ssize(x))[0];
  std::vector<std::size_t> changes;
  for (std::size_t k = 0; k + 1 < x.size(); ++k) {
    if (values[k] != values[k + 1]) changes.push_back(k);
  }
  if (knots.size() + changes.size() > kMostKnots) return;
  TapeRunner runner(tape);
  for (const std::size_t k : changes) {
    std::array ends{x[k], x[k + 1]};
    for (double middle = 0; middle = std::midpoint(ends[0], ends[1]), middle > ends[0] && middle < ends[1];) {
      runner.inputs()[0].fill(middle);
      runner.run();
      ends[runner.output(0)[0] == values[k] ? 0 : 1] = middle;
    }
    knots.insert(ends[1]);
  }
}

}  // namespace

std::vector<double> needed_knots(const PinnExperiment& experiment, std::size_t axis) {
  const Coordinate& c = experiment.model->ansatz().coordinates()[axis];
  std::set<double> knots;
  std::vector<Expr> roots;
  for (const Term& term : experiment.terms) {
    std::ranges::transform(term.residuals, std::back_inserter(roots), &Residual::value);
    if (!term.box[axis].is_point()) knots.insert({term.box[axis].evenly(0), term.box[axis].evenly(1)});
  }
  std::set<Expr> foreign;
  for (const Expr e : nodes_below(roots)) {
    if (e->op == Op::kCall || (e->op == Op::kVariable && e != c.variable) ||
        std::ranges::any_of(e->operands, [&](Expr operand) { return foreign.contains(operand); })) {
      foreign.insert(e);
    } else if (const std::optional<Expr> indicator = switch_of(e)) {
      add_switches(*indicator, c, knots);
    }
  }
  return {knots.begin(), knots.end()};
}

}  // namespace ansatz::detail
