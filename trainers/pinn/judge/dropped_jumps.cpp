#include <ansatz/trainers/pinn/judge/dropped_jumps.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/pinn/pose/interfaces.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

constexpr std::int64_t kJumpSamples = 2048;
// They leave the two points of a pair so close that nothing continuous differs between them.
constexpr int kJumpHalvings = 36;
// Of the largest size of what jumps. A smaller jump changes fewer digits than a warning is given for.
constexpr double kLeastJump = 1e-4;

class JumpFinder {
 public:
  JumpFinder(const PinnExperiment& experiment, std::span<const double> x)
      : model_(*experiment.model),
        ansatz_(model_.ansatz()),
        x_(x),
        conditions_(jump_conditions(experiment.terms[0], ansatz_)) {
    RandomStream random(0, "jumps");
    samples_ =
        draw_points(experiment.terms[0], {.type = Sampling::Type::kLowDiscrepancy}, kJumpSamples, random).columns;
  }

  [[nodiscard]] bool is_dropped(Expr step) const {
    const std::array<Columns, 2> pairs = pairs_across(step);
    if (pairs[0][0].empty()) return false;
    const Expr level = is_comparison(step->op) ? step[0] - step[1] : step[0];
    for (const JumpCondition& condition : conditions_) {
      std::vector<double> sums(pairs[0][0].size());
      std::vector<double> sizes(sums.size());
      for (const auto& [factor, operand, axis] : condition.parts) {
        const Columns near =
            values({factor, operand, derivative(level, ansatz_.coordinates()[axis].variable)}, pairs[0]);
        const Columns far = values({factor, operand}, pairs[1]);
        const double largest = std::ranges::max(values({apply(Op::kAbs, factor * operand)}, samples_)[0]);
        for (std::size_t k = 0; k < sums.size(); ++k) {
          sums[k] += (near[0][k] + far[0][k]) / 2 * near[2][k] * (far[1][k] - near[1][k]);
          sizes[k] += std::abs(near[2][k]) * largest;
        }
      }
      if (!std::ranges::equal(sums, sizes,
                              [](double sum, double size) { return !(std::abs(sum) > kLeastJump * size); }))
        return true;
    }
    return false;
  }

 private:
  [[nodiscard]] Program program_of(std::vector<Expr> symbolic) const {
    for (Expr& e : symbolic) e = ansatz_.expand(e);
    return {ansatz_, symbolic};
  }

  [[nodiscard]] Columns values(std::vector<Expr> symbolic, const Columns& points) const {
    return model_.evaluate(program_of(std::move(symbolic)), x_, points);
  }

  // Some close pairs of points, on the two sides of the step.
  [[nodiscard]] std::array<Columns, 2> pairs_across(Expr step) const {
    const Program program = program_of({step});
    const std::vector<double> sides = model_.evaluate(program, x_, samples_)[0];
    std::array<Columns, 2> pairs{Columns(samples_.size()), Columns(samples_.size())};
    std::vector<double> first_sides;
    for (std::size_t k = 1; k < sides.size() && first_sides.size() < kBlock; ++k) {
      if (!(sides[k] < sides[k - 1] || sides[k] > sides[k - 1])) continue;
      first_sides.push_back(sides[k - 1]);
      for (const int end : {0, 1}) append(pairs[end], slice(samples_, static_cast<std::int64_t>(k) - 1 + end, 1));
    }
    for (int round = 0; round < kJumpHalvings && !first_sides.empty(); ++round) {
      Columns middles = pairs[0];
      for (std::size_t a = 0; a < middles.size(); ++a)
        std::ranges::transform(middles[a], pairs[1][a], middles[a].begin(),
                               [](double p, double q) { return (p + q) / 2; });
      const std::vector<double> found = model_.evaluate(program, x_, middles)[0];
      for (std::size_t a = 0; a < middles.size(); ++a) {
        for (std::size_t k = 0; k < found.size(); ++k) pairs[found[k] == first_sides[k] ? 0 : 1][a][k] = middles[a][k];
      }
    }
    return pairs;
  }

  const PinnModel& model_;
  Ansatz& ansatz_;
  std::span<const double> x_;
  std::vector<JumpCondition> conditions_;
  Columns samples_;
};

}  // namespace

std::optional<Check> check_for_dropped_jumps(const PinnExperiment& experiment, std::span<const double> x,
                                             const std::vector<std::string>& walls) {
  Ansatz& ansatz = experiment.model->ansatz();
  std::vector<Switch> switches = switches_of(experiment.terms[0], ansatz);
  std::erase_if(switches,
                [&](const Switch& s) { return !s.is_interface || std::ranges::count(walls, to_text(s.step)) > 0; });
  if (switches.empty() || has_energy(experiment.terms)) return std::nullopt;
  const JumpFinder finder(experiment, x);
  for (const Switch& s : switches) {
    if (!finder.is_dropped(s.step)) continue;
    Labels labels = ansatz.labels();
    for (const Field& field : ansatz.fields()) labels[field.symbol] = field.name;
    return Check{
        "Jumps are kept",
        fmt::format("what is differentiated jumps where {} switches, and the slope of that jump was left out; "
                    "write it as a steep `tanh`{}",
                    quote(to_text(s.step, labels)), s.is_unknown ? ", since its place is not known beforehand" : ""),
        false};
  }
  return std::nullopt;
}

}  // namespace ansatz::detail
