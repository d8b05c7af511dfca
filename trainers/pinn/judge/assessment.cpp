#include <ansatz/trainers/pinn/judge/assessment.h>

#include <ansatz/core/text.h>
#include <ansatz/data/geometry/points.h>
#include <ansatz/trainers/pinn/judge/dropped_jumps.h>
#include <ansatz/trainers/pinn/judge/error_checks.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// Enough to find a thin layer in which the residual is large, however few points were trained on.
constexpr std::int64_t kLeastFreshPoints = 20'000;
constexpr std::int64_t kReportedPoints = 4096;
// For what varies slowly, such as amplitudes.
constexpr std::int64_t kCoarsePoints = 1024;
// A residual so many times larger on fresh points than on training points has been fitted to the points.
constexpr double kLargestGap = 10;
// Of the fields' amplitude. A residual below this is rounding, and so is its gap.
constexpr double kResidualRounding = 1e-12;
// The same for a nonlocal term, which is a long sum.
constexpr double kNonlocalRounding = 1e-11;
// A finer rule may change a residual by so many times its RMS before the rule is what limits the answer.
constexpr double kLargestRuleEffect = 10;
// Of the energy's terms. Near a minimum the fields are off by the root of these, so they are far below a residual's
// bound.
constexpr double kLargestQuadratureError = 1e-6;
constexpr double kLargestEnergyDrift = 1e-5;
// Of their scale. Smaller fields have collapsed towards zero.
constexpr double kCollapsedAmplitude = 1e-3;
// Of a learned parameter's size. One that still moves by more has no four digits to report.
constexpr double kLargestDrift = 1e-4;
// Of the way that a parameter has come: the size of one that ends near zero, and the distance at which it touches a
// bound.
constexpr double kLeastSizeOfWay = 1e-2;
constexpr double kBoundMarginOfWay = 1e-3;

// NaN wins, so that it cannot pass for small.
double larger(double a, double b) { return std::isnan(a) || a > b ? a : b; }

double largest_magnitude(const std::vector<double>& values) {
  double largest = 0;
  for (const double v : values) largest = larger(largest, std::abs(v));
  return largest;
}

// Sums over a term's points, each with its weight.
struct Moments {
  double sum = 0;
  double squares = 0;
  double weighted_squares = 0;
  double parts = 0;
  double squared_parts = 0;
  double max = 0;
  bool is_noise = false;
};

class Assessor {
 public:
  Assessor(const PinnExperiment& experiment, const PinnResult& result, const ErrorEstimate& estimate)
      : experiment_(experiment),
        result_(result),
        estimate_(estimate),
        model_(*experiment.model),
        ansatz_(model_.ansatz()),
        x_(result.training.best) {
    for (const Field& field : ansatz_.fields()) fields_.push_back(ansatz_.expand(field.symbol));
    // Points all over the domain, even where training chose to look elsewhere.
    Sampling everywhere = experiment.sampling;
    everywhere.type = Sampling::Type::kLowDiscrepancy;
    everywhere.condition_points.reset();
    RandomStream random(experiment.seed, "assessment");
    // With an estimate, the residuals are only reported.
    const std::int64_t trained = is_of_splines() ? 0 : std::ssize(result.points[0].weights);
    const std::int64_t count = estimate.entries.empty() || (has_energy(experiment.terms) && !result.energy)
                                   ? std::max(kLeastFreshPoints, 3 * trained)
                                   : kReportedPoints;
    for (const Term& term : experiment.terms) fresh_.push_back(draw_points(term, everywhere, count, random));
    for (const Term& term : experiment.terms) alike_.push_back(draw_points(term, experiment.sampling, count, random));
    core_ = ansatz_.region() != nullptr ? fresh_[0].columns
                                        : low_discrepancy_points(core_of(ansatz_.box()), kCoarsePoints, random);
    amplitude_ = largest_magnitude(amplitudes(x_));
  }

  Assessment run() && {
    assessment_.fresh_points = std::ssize(fresh_[0].weights);
    measure_residuals();
    if (estimate_.entries.empty()) {
      check_residuals();
    } else {
      assessment_.checks = error_checks(estimate_, experiment_.accuracy, answerer());
      std::vector<ResidualSummary> misfits = assessment_.residuals;
      std::erase_if(misfits, [](const ResidualSummary& r) { return r.kind != Term::Kind::kData; });
      std::ranges::copy(residual_checks(misfits, ""), std::back_inserter(assessment_.checks));
    }
    if (const std::optional<Check> dropped = check_for_dropped_jumps(experiment_, x_, estimate_.walls))
      assessment_.checks.push_back(*dropped);
    if (estimate_.unreached.empty()) check_not_trivial();
    for (std::size_t k = 0; k < ansatz_.learned().size(); ++k) check_settled(k);
    return std::move(assessment_);
  }

 private:
  [[nodiscard]] bool is_of_splines() const { return result_.points.empty(); }

  [[nodiscard]] Answerer answerer() const {
    if (is_of_splines()) return Answerer::kSplines;
    // A stage of splines, which came to nothing, may follow those of the networks.
    const std::vector<StageSummary>& stages = result_.training.stages;
    const Stop stop = stages[std::min(stages.size(), experiment_.stages.size()) - 1].stop;
    return stop == Stop::kPlateau || stop == Stop::kStalled ? Answerer::kStalledNetworks : Answerer::kNetworks;
  }

  [[nodiscard]] std::string more_training() const {
    return answerer() == Answerer::kNetworks ? "train longer" : "give a `guess`, add points or enlarge the network";
  }

  void check_residuals() {
    assessment_.checks =
        residual_checks(assessment_.residuals, "see that the problem has a solution; if so, " + more_training());
    if (is_of_splines()) return;
    if (has_energy(experiment_.terms)) {
      check_quadrature();
    } else {
      check_gap();
    }
    if (has_nonlocal_terms(experiment_.terms)) check_nonlocal_rules();
  }

  [[nodiscard]] Moments moments(const Term& term, const Residual& residual, const TermPoints& points,
                                std::span<const double> x) const {
    const Expr counts = apply(Op::kLess, ansatz_.graph().constant(0), residual.weight);
    const Expr parts = gate(counts, size_of_terms(residual));
    const Columns own(points.columns.begin(),
                      points.columns.begin() + std::ssize(term.box) + std::ssize(term.data_variables));
    const Columns values = model_.evaluate(
        Program(ansatz_, {gate(counts, residual.value), residual.weight, parts}, term.data_variables), x, own);
    Moments m{.max = largest_magnitude(values[0])};
    if (term.kind == Term::Kind::kData) m.is_noise = looks_like_noise(values[0], own, term.box);
    for (std::size_t i = 0; i < points.weights.size(); ++i) {
      const double w = points.weights[i];
      m.sum += w * values[0][i];
      m.squares += w * values[0][i] * values[0][i];
      m.weighted_squares += w * values[1][i] * values[0][i] * values[0][i];
      m.parts += w * values[2][i];
      m.squared_parts += w * values[2][i] * values[2][i];
    }
    return m;
  }

  // Of each field on the core of the domain, which leaves out a growing far field.
  [[nodiscard]] std::vector<double> amplitudes(std::span<const double> x) const {
    std::vector<double> result(fields_.size());
    std::ranges::transform(model_.evaluate(Program(ansatz_, fields_), x, core_), result.begin(), largest_magnitude);
    return result;
  }

  void measure_residuals() {
    Amplitudes sizes;
    const std::vector<double> measured = amplitudes(x_);
    for (const Field& field : ansatz_.fields())
      sizes.emplace(field.name, amplitude_of(measured[sizes.size()], field.scale));
    for (std::size_t i = 0; i < fresh_.size(); ++i) {
      const Term& term = experiment_.terms[i];
      for (const Residual& residual : term.residuals) {
        if (term.kind == Term::Kind::kEnergy) {
          assessment_.energy = result_.energy ? *result_.energy : moments(term, residual, fresh_[i], x_).sum;
          assessment_.loss += *assessment_.energy;
          continue;
        }
        const Moments m = moments(term, residual, fresh_[i], x_);
        assessment_.loss += m.weighted_squares;
        if (residual.derived) continue;
        const ResidualMeasures measures{.rms = std::sqrt(m.squares), .max = m.max, .terms = std::sqrt(m.squared_parts)};
        assessment_.residuals.push_back(summarize_residual(residual, term.kind, measures, ansatz_, sizes));
        assessment_.residuals.back().is_noise = m.is_noise;
      }
    }
  }

  // How far a column of the history strays from a value in the last fifth of the run, or its last two rows.
  [[nodiscard]] double drift_from(double value, std::size_t column) const {
    const std::vector<double>& trace = result_.training.history.columns[column];
    double drift = 0;
    for (std::size_t row = (trace.size() - 1) * 4 / 5; row < trace.size(); ++row)
      drift = larger(drift, std::abs(trace[row] - value));
    return drift;
  }

  [[nodiscard]] double loss_on(const std::vector<TermPoints>& points, std::span<const double> x, bool with_data) const {
    double loss = 0;
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Term& term = experiment_.terms[i];
      if (term.kind == Term::Kind::kEnergy || (term.kind == Term::Kind::kData && !with_data)) continue;
      for (const Residual& residual : term.residuals) loss += moments(term, residual, points[i], x).weighted_squares;
    }
    return loss;
  }

  void check_gap() {
    const double trained = std::sqrt(loss_on(result_.points, x_, false));
    const double fresh = std::sqrt(loss_on(alike_, x_, false));
    const bool passed = fresh <= kLargestGap * trained || fresh <= kResidualRounding * amplitude_;
    assessment_.checks.push_back(
        {"No overfitting",
         fmt::format("the weighted residual is {:.1e} on fresh points and {:.1e} on training points{}", fresh, trained,
                     passed ? "" : "; raise `sampling.points`"),
         passed});
  }

  void check_quadrature() {
    const Term& term = experiment_.terms[0];
    const Moments fresh = moments(term, term.residuals[0], fresh_[0], x_);
    const double error =
        std::abs(fresh.sum - moments(term, term.residuals[0], result_.points[0], x_).sum) / fresh.parts;
    const bool passed = error <= kLargestQuadratureError;
    assessment_.checks.push_back(
        {"No overfitting",
         fmt::format("a finer, fresh quadrature changes the energy by {:.1e} relative to its terms{}", error,
                     passed ? "" : "; raise `sampling.points`"),
         passed});

    const double drift = drift_from(result_.training.fresh_loss, History::kFreshLoss) / fresh.parts;
    const bool settled = drift <= kLargestEnergyDrift && result_.training.history.columns[0].size() > 1;
    assessment_.checks.push_back({"The energy has settled",
                                  fmt::format("it moved by {:.1e} of its terms in the last fifth of the run{}", drift,
                                              settled ? "" : "; " + more_training()),
                                  settled});
  }

  void check_nonlocal_rules() {
    double change = 0;
    for (std::size_t i = 0; i < fresh_.size(); ++i) {
      const Term& term = experiment_.terms[i];
      std::vector<Expr> values;
      values.reserve(term.residuals.size());
      for (const Residual& residual : term.residuals)
        values.push_back(apply(Op::kSqrt, residual.weight) * residual.value);
      const Program program(ansatz_, values, term.data_variables);
      const Columns points =
          slice(fresh_[i].columns, 0, std::min<std::int64_t>(kCoarsePoints, std::ssize(fresh_[i].weights)));
      const Columns usual = model_.evaluate(program, x_, points);
      const Columns finer = model_.evaluate(refined(program, 2), x_, points);
      for (std::size_t k = 0; k < usual.size(); ++k) {
        for (std::size_t p = 0; p < usual[k].size(); ++p) change = larger(change, std::abs(usual[k][p] - finer[k][p]));
      }
    }
    const double allowed =
        std::max(kLargestRuleEffect * std::sqrt(loss_on(fresh_, x_, false)), kNonlocalRounding * amplitude_);
    const bool passed = change <= allowed;
    assessment_.checks.push_back(
        {"Nonlocal terms are resolved",
         fmt::format("twice the nodes, and longer tails, change a residual by at most {:.1e}{}", change,
                     passed ? "" : "; raise `nonlocal_resolution`, and see that the transformed terms decay"),
         passed});
  }

  // With every network silent, either the fields are zero and the loss is too, or something rules zero out.
  void check_not_trivial() {
    constexpr double kRounding = 1e-28;  // sin(pi) is not quite zero.
    std::vector<double> silent = x_;
    for (std::size_t network = 0; network < ansatz_.networks().size(); ++network) {
      if (ansatz_.table(network) == nullptr)
        std::fill(silent.begin() + ansatz_.offset(network), silent.begin() + ansatz_.offset(network + 1), 0.0);
    }
    const bool collapsed =
        amplitude_ <= kCollapsedAmplitude * std::ranges::min(ansatz_.fields(), {}, &Field::scale).scale;
    // The loss knows nothing of a point load.
    const bool zero_solves = !ansatz_.networks().empty() && (estimate_.walls.empty() || collapsed) &&
                             largest_magnitude(amplitudes(silent)) == 0 && loss_on(fresh_, silent, true) <= kRounding &&
                             (!assessment_.energy || (collapsed && *assessment_.energy >= 0));
    std::string detail = fmt::format("the fields are of size {:.2g}, and zero is not a solution", amplitude_);
    if (zero_solves) {
      detail = fmt::format(
          "{}: zero satisfies every equation and condition, and the fields are of size {:.1e}; "
          "add a condition that fixes the amplitude, or `taylor` terms",
          collapsed ? "the answer is trivial" : "the answer may be trivial or of arbitrary amplitude", amplitude_);
    }
    assessment_.checks.push_back({"Not trivial", detail, !zero_solves});
  }

  void check_settled(std::size_t k) {
    const Parameter& parameter = ansatz_.learned()[k];
    const double value = ansatz_.learned_values(x_)[k];
    const bool has_estimate = !estimate_.entries.empty();
    const double drift = has_estimate || is_of_splines() ? 0 : drift_from(value, History::kWatched + k);
    const double size = std::max(std::abs(value), kLeastSizeOfWay * std::abs(value - parameter.initial));
    const double margin = std::min(value - parameter.low, parameter.high - value);
    Check check{parameter.name + " has settled", fmt::format("it moved by {:.1e} in the last fifth of the run", drift),
                true};
    if (value == parameter.initial && !has_estimate) {
      check = {check.name, "it never moved from its initial value; the loss may not depend on it", false};
    } else if (margin <= kBoundMarginOfWay * std::abs(value - parameter.initial)) {
      check = {check.name, "it rests on one of its bounds; widen them", false};
    } else if (!(drift <= kLargestDrift * size)) {
      check = {check.name, "it is still drifting: " + check.detail, false};
    }
    if (!has_estimate || !check.passed) assessment_.checks.push_back(check);
  }

  const PinnExperiment& experiment_;
  const PinnResult& result_;
  const ErrorEstimate& estimate_;
  const PinnModel& model_;
  Ansatz& ansatz_;
  const std::vector<double>& x_;
  std::vector<Expr> fields_;
  std::vector<TermPoints> fresh_;
  // Fresh too, but drawn by the rule of the training points.
  std::vector<TermPoints> alike_;
  Columns core_;
  double amplitude_ = 0;
  Assessment assessment_;
};

}  // namespace

Assessment assess(const PinnExperiment& experiment, const PinnResult& result, const ErrorEstimate& estimate) {
  return Assessor(experiment, result, estimate).run();
}

}  // namespace ansatz::detail
