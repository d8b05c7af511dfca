#include <ansatz/trainers/pinn/finish/knots.h>

#include <ansatz/core/expr/formal.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace ansatz::detail {
namespace {

constexpr int kSwitchSamples = 4096;
// By the number of axes. A formula that switches more often is left to the adaptation.
constexpr std::array kMostKnots{2048U, 256U, 256U, 256U};

// A feature is narrow if a formula makes most of its change, out to this share of the side, within the second share of
// that distance. A dense look at the residual finds the wider ones.
constexpr std::array kFeatureReach{2e-3, 2e-2, 5e-2, 5e-2};
constexpr double kNarrowFeature = 0.1;
constexpr int kFeatureHalvings = 30;
// In its half-widths: the knots on each side. A Gaussian is below rounding beyond the last.
constexpr std::array kFeatureKnots{2.0, 8.0};
// Of the centres along one axis. With more, the formula is a wave.
constexpr std::size_t kMostCentres = 12;

// For each node that holds no call and no variable but coordinates: the axes on which it depends.
std::map<Expr, std::set<std::size_t>> known_nodes(const std::vector<Expr>& roots,
                                                  const std::vector<Expr>& coordinates) {
  std::map<Expr, std::set<std::size_t>> known;
  for (const Expr e : nodes_below(roots)) {
    const auto own = std::ranges::find(coordinates, e);
    if (e->op == Op::kCall || (e->op == Op::kVariable && own == coordinates.end()) ||
        !std::ranges::all_of(e->operands, [&](Expr operand) { return known.contains(operand); }))
      continue;
    std::set<std::size_t>& axes = known[e];
    if (own != coordinates.end()) axes.insert(own - coordinates.begin());
    for (const Expr operand : e->operands) axes.insert(known[operand].begin(), known[operand].end());
  }
  return known;
}

// The functions of which pulses and fronts are made.
bool levels_off(Expr e) {
  return std::ranges::count(std::array{Op::kExp, Op::kTanh, Op::kSech, Op::kErf, Op::kErfc, Op::kAtan}, e->op) > 0 ||
         (e->op == Op::kDivide && !e[1].constant()) || (e->op == Op::kPower && e[1].constant().value_or(0) < 0);
}

class FeatureFinder {
 public:
  FeatureFinder(const Ansatz& ansatz, const std::map<Expr, std::set<std::size_t>>& known)
      : ansatz_(ansatz), known_(known) {}

  void add(Expr feature, std::vector<std::set<double>>& knots) {
    std::vector<Point> centres(1);
    for (const std::size_t axis : known_.at(feature)) {
      std::set<double> places;
      for (const Expr e : nodes_below(feature->operands)) {
        if (known_.at(e) == std::set{axis}) places.merge(std::set(zeros_of(e, axis)));
      }
      if (places.size() > kMostCentres) return;
      if (places.empty()) places.insert(side(axis).graded(0.5));
      for (Point centre : std::exchange(centres, {})) {
        for (const double place : places) centres.emplace_back(centre)[axis] = place;
      }
    }
    const Tape tape(ansatz_.coordinate_variables(), {feature});
    for (const Point& centre : centres) {
      for (const std::size_t axis : known_.at(feature)) {
        for (const double sign : {-1, 1}) add_knots(tape, centre, axis, sign, knots[axis]);
      }
    }
  }

 private:
  [[nodiscard]] const Interval& side(std::size_t axis) const { return ansatz_.coordinates()[axis].interval; }

  const std::set<double>& zeros_of(Expr e, std::size_t axis) {
    const auto [entry, is_new] = zeros_.try_emplace(e);
    const bool may_cross = e->op == Op::kVariable || e->op == Op::kAdd || e->op == Op::kSubtract;
    if (!is_new || !may_cross) return entry->second;
    const std::vector<double> zeros =
        jumps_of(apply(Op::kSign, e), ansatz_.coordinates()[axis], {}).value_or(std::vector<double>());
    // An exact zero is a jump on both of its sides.
    for (const double zero : zeros) {
      if (entry->second.empty() || std::nextafter(*entry->second.rbegin(), zero) != zero) entry->second.insert(zero);
    }
    return entry->second;
  }

  void add_knots(const Tape& tape, const Point& centre, std::size_t axis, double sign, std::set<double>& knots) const {
    const double fraction =
        side(axis).graded_fraction(centre[axis]) + sign * kFeatureReach.at(ansatz_.coordinates().size() - 1);
    if (fraction < 0 || fraction > 1) return;
    const double reach = side(axis).graded(fraction) - centre[axis];
    Columns points(ansatz_.coordinates().size());
    for (int k = 0; k <= kFeatureHalvings; ++k) {
      append(points, centre);
      if (k < kFeatureHalvings) points[axis].back() += std::ldexp(reach, -k);
    }
    const std::vector<double> values = evaluate(tape, points, kFeatureHalvings + 1)[0];
    const auto change = [&](int k) { return std::abs(values[k] - values.back()); };
    int k = 0;
    while (k < kFeatureHalvings && change(k) > change(0) / 2) ++k;
    // A change by rounding alone is none, and one without any width is a jump or a pole.
    const bool is_real = change(0) > kNarrowFeature * std::max(std::abs(values[0]), std::abs(values.back()));
    if (!is_real || k == kFeatureHalvings || std::ldexp(2, -k) > kNarrowFeature) return;
    for (const double widths : kFeatureKnots) knots.insert(centre[axis] + widths * std::ldexp(2 * reach, -k));
  }

  const Ansatz& ansatz_;
  const std::map<Expr, std::set<std::size_t>>& known_;
  std::map<Expr, std::set<double>> zeros_;
};

}  // namespace

std::optional<std::vector<double>> jumps_of(Expr step, const Coordinate& coordinate, const std::vector<double>& known) {
  std::vector<double> x = known;
  for (int k = 0; k <= kSwitchSamples; ++k) x.push_back(coordinate.interval.evenly(k / double{kSwitchSamples}));
  std::ranges::sort(x);
  const Tape tape({coordinate.variable}, {step});
  std::vector<double> values = evaluate(tape, {x}, std::ssize(x))[0];
  std::ranges::replace_if(values, [](double value) { return std::isnan(value); }, 0);
  TapeRunner runner(tape);
  std::vector<double> jumps;
  for (std::size_t k = 0; k + 1 < x.size(); ++k) {
    if (values[k] == values[k + 1]) continue;
    if (jumps.size() == kMostKnots[0]) return std::nullopt;
    // Near zero there are so many numbers that halving would take a thousand rounds to isolate one.
    const double finest = std::numeric_limits<double>::epsilon() * (x[k + 1] - x[k]) / kSwitchSamples;
    std::array ends{x[k], x[k + 1]};
    for (double middle = 0; middle = std::midpoint(ends[0], ends[1]),
                middle > ends[0] && middle < ends[1] && ends[1] - ends[0] > finest;) {
      runner.inputs()[0].fill(middle);
      runner.run();
      ends[runner.output(0)[0] == values[k] ? 0 : 1] = middle;
    }
    jumps.push_back(ends[0] <= 0 && ends[1] >= 0 ? 0 : ends[1]);
  }
  return jumps;
}

Columns needed_knots(const PinnExperiment& experiment) {
  const Ansatz& ansatz = experiment.model->ansatz();
  const std::vector<Coordinate>& coordinates = ansatz.coordinates();
  std::vector<std::set<double>> knots(coordinates.size());
  const auto add_unless_many = [&](std::size_t axis, std::vector<double> places) {
    std::erase_if(places, [&](double place) { return !coordinates[axis].interval.contains(place); });
    if (knots[axis].size() + places.size() <= kMostKnots.at(coordinates.size() - 1))
      knots[axis].insert(places.begin(), places.end());
  };
  std::vector<Expr> roots;
  for (const Term& term : experiment.terms) {
    for (const Residual& residual : term.residuals) {
      roots.insert(roots.end(), {residual.value, residual.weight});
      // The slope of a step is gone from the value.
      if (&term == experiment.terms.data() && !residual.derived) roots.push_back(residual.formal);
    }
    for (std::size_t axis = 0; axis < coordinates.size(); ++axis) {
      if (!term.box[axis].is_point()) knots[axis].insert({term.box[axis].evenly(0), term.box[axis].evenly(1)});
    }
  }
  const std::map<Expr, std::set<std::size_t>> known = known_nodes(roots, ansatz.coordinate_variables());
  FeatureFinder features(ansatz, known);
  std::vector<std::set<double>> around(coordinates.size());
  for (const auto& [e, axes] : known) {
    if (!axes.empty() && levels_off(e)) features.add(e, around);
    const std::optional<Expr> step = axes.size() == 1 ? step_of(e) : std::nullopt;
    if (!step) continue;
    const std::size_t axis = *axes.begin();
    add_unless_many(
        axis,
        jumps_of(*step, coordinates[axis], {knots[axis].begin(), knots[axis].end()}).value_or(std::vector<double>()));
  }
  for (std::size_t network = 0; coordinates.size() == 1 && network < ansatz.own_networks(); ++network) {
    if (const Tabulated* table = ansatz.table(network)) add_unless_many(0, table->spline.axes[0].knots);
  }
  Columns all;
  for (std::size_t axis = 0; axis < coordinates.size(); ++axis) {
    add_unless_many(axis, {around[axis].begin(), around[axis].end()});
    all.emplace_back(knots[axis].begin(), knots[axis].end());
  }
  return all;
}

}  // namespace ansatz::detail
