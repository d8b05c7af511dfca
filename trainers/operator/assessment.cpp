#include <ansatz/trainers/operator/assessment.h>

#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/operator/loss.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

namespace ansatz::detail {
namespace {

constexpr std::int64_t kMembersShown = 21;
// Of the mean squares. A residual a hundred times larger between the grid's points has been fitted to the points.
constexpr double kLargestGridGap = 1e4;
// A mean square below this is harmless, whatever its gap.
constexpr double kNegligibleMeanSquare = 1e-14;

// Joins the results for each chunk along their last axis.
at::Tensor by_chunks(const OperatorModel& model, const OperatorSamples& samples, std::int64_t chunk,
                     const std::function<at::Tensor(const OperatorSamples&)>& compute) {
  if (chunk == 0) chunk = samples_per_chunk(model.spec(), samples.inputs);
  std::vector<at::Tensor> parts;
  for (std::int64_t first = 0; first < samples.count(); first += chunk) {
    parts.push_back(compute(samples.rows(first, chunk)));
  }
  return at::cat(parts, -1).to(at::kCPU, at::kDouble);
}

at::Tensor physical(const Normalizer& normalizer, const at::Tensor& values) {
  return normalizer.undo(values.to(at::kDouble));
}

OperatorErrors errors_on(const OperatorModel& model, const OperatorSamples& samples, bool is_test, std::int64_t chunk) {
  const auto both = [&](const OperatorSamples& part) {
    const at::Tensor predicted = physical(model.network().output, model.forward(part.inputs, part.scales));
    const at::Tensor targets = physical(model.network().output, part.targets);
    return at::stack({relative_errors(predicted, targets, DataLoss::kL2, model.spec().continuations),
                      relative_errors(predicted, targets, DataLoss::kH1, model.spec().continuations)});
  };
  const std::vector<double> means = to_vector(by_chunks(model, samples, chunk, both).mean(1));
  return {samples.name, is_test, samples.scales[0].item<double>(), means[0], means[1]};
}

// Over the points of a box. Both are [formula, sample].
struct GridMeasures {
  at::Tensor mean_squares;
  at::Tensor largest;

  [[nodiscard]] double mean_square(std::int64_t formula) const { return mean_squares[formula].mean().item<double>(); }
  [[nodiscard]] double max(std::int64_t formula) const { return largest[formula].max().item<double>(); }
};

GridMeasures measure(const OperatorModel& model, const Box& box, const std::vector<Expr>& formulas,
                     const OperatorSamples& samples, GridPoints points) {
  const TermValues term(model, box, formulas, samples.grid(), points);
  const at::Tensor both = by_chunks(model, samples, 0, [&](const OperatorSamples& part) {
    const at::Tensor values = term.of(part, model.network().features(part.inputs, part.scales)).to(at::kDouble);
    return at::stack({values.square().mean(1), values.abs().amax(1)});
  });
  return {both[0], both[1]};
}

std::vector<Expr> values_of(const Term& term) {
  std::vector<Expr> values(term.residuals.size());
  std::ranges::transform(term.residuals, values.begin(), &Residual::value);
  return values;
}

Amplitudes amplitudes_on(const OperatorModel& model, const OperatorSamples& samples) {
  const OperatorFormulas& formulas = *model.formulas();
  std::vector<OperatorFormulas::Named> symbols = formulas.functions();
  symbols.insert(symbols.end(), formulas.fields().begin(), formulas.fields().end());
  std::vector<Expr> values(symbols.size());
  std::ranges::transform(symbols, values.begin(), &OperatorFormulas::Named::value);
  const GridMeasures found = measure(model, formulas.box(), values, samples, GridPoints::kOwn);
  Amplitudes amplitudes;
  for (std::int64_t k = 0; k < std::ssize(symbols); ++k) amplitudes[symbols[k].name] = amplitude_of(found.max(k), 1);
  return amplitudes;
}

std::vector<Check> check_residuals(const OperatorExperiment& experiment, const OperatorSamples& fresh) {
  const OperatorModel& model = experiment.model;
  const Amplitudes amplitudes = amplitudes_on(model, fresh);
  std::vector<ResidualSummary> summaries;
  for (const Term& term : experiment.terms) {
    for (const Residual& residual : term.residuals) {
      if (residual.derived) continue;
      const GridMeasures found =
          measure(model, term.box, {residual.value, size_of_terms(residual)}, fresh, GridPoints::kBetween);
      const ResidualMeasures measures{
          .rms = std::sqrt(found.mean_square(0)), .max = found.max(0), .terms = std::sqrt(found.mean_square(1))};
      summaries.push_back(summarize_residual(residual, term.kind, measures, *model.formulas(), amplitudes));
    }
  }
  return residual_checks(summaries,
                         "train longer, add members, enlarge the model, or see that the problem has a solution");
}

std::vector<OperatorResidual> mean_squares(const OperatorExperiment& experiment, const OperatorSamples& fresh) {
  std::vector<OperatorResidual> residuals;
  for (const Term& term : experiment.terms) {
    const GridMeasures own = measure(experiment.model, term.box, values_of(term), fresh, GridPoints::kOwn);
    const GridMeasures between = measure(experiment.model, term.box, values_of(term), fresh, GridPoints::kBetween);
    for (std::int64_t k = 0; k < std::ssize(term.residuals); ++k) {
      // The faces of a condition add up.
      const std::string& path = term.residuals[k].path;
      const auto known = std::ranges::find(residuals, path, &OperatorResidual::name);
      OperatorResidual& sum = known != residuals.end() ? *known : residuals.emplace_back(OperatorResidual{path});
      sum.on_grid += own.mean_square(k);
      sum.between += between.mean_square(k);
    }
  }
  return residuals;
}

Check check_grid(const std::vector<OperatorResidual>& residuals) {
  double on_grid = 0;
  double between = 0;
  for (const OperatorResidual& r : residuals) {
    on_grid += r.on_grid;
    between += r.between;
  }
  return {"resolved by the grid",
          fmt::format("the mean squared residual is {:.1e} on it and {:.1e} between its points", on_grid, between),
          between <= kLargestGridGap * on_grid || between < kNegligibleMeanSquare};
}

void assess_equations(const OperatorExperiment& experiment, const OperatorSamples& fresh, OperatorAssessment& result) {
  result.residuals = mean_squares(experiment, fresh);
  if (!fresh.targets.defined()) result.checks = check_residuals(experiment, fresh);
  result.checks.push_back(check_grid(result.residuals));

  const OperatorFormulas& formulas = *experiment.model.formulas();
  if (formulas.channels() != 1 || formulas.ranged().empty()) return;
  const Interval& range = formulas.ranged()[0].range;
  const at::Tensor values = at::linspace(range.low, range.high, kMembersShown, at::kDouble);
  OperatorSamples members = fresh.rows(at::zeros({kMembersShown}, at::kLong));
  members.inputs.transpose(0, -2).copy_(experiment.model.network().input.apply(values.unsqueeze(1)));
  const Term& equations = experiment.terms[0];
  result.members = to_vector(values);
  result.member_residuals = to_vector(
      measure(experiment.model, equations.box, values_of(equations), members, GridPoints::kOwn).mean_squares.sum(0));
}

OperatorPicture picture_of(const OperatorModel& model, const OperatorSamples& sample) {
  const auto first_channel = [](const Normalizer& normalizer, const at::Tensor& values) {
    if (!values.defined() || values.numel() == 0) return std::vector<double>();
    const at::Tensor field = physical(normalizer, values)[0].select(-1, 0);
    return to_vector(field.dim() == 3 ? field[field.size(0) / 2] : field);
  };
  std::vector<std::int64_t> grid = sample.grid();
  if (grid.size() == 3) grid.erase(grid.begin());
  const OperatorNetwork& network = model.network();
  return {grid, first_channel(network.input, sample.inputs), first_channel(network.output, sample.targets),
          first_channel(network.output, model.forward(sample.inputs, sample.scales))};
}

}  // namespace

OperatorAssessment assess(const OperatorExperiment& experiment, std::int64_t chunk) {
  const at::NoGradGuard no_gradients;
  const OperatorData& data = *experiment.data;
  const OperatorModel& model = experiment.model;
  const OperatorSamples& fresh = data.validation      ? *data.validation
                                 : data.tests.empty() ? data.training
                                                      : data.tests[0];
  OperatorAssessment result{.picture = picture_of(model, fresh.rows(fresh.count() / 2, 1))};
  if (data.training.targets.defined()) {
    result.errors.push_back(errors_on(model, data.training, false, chunk));
    if (data.validation) result.errors.push_back(errors_on(model, *data.validation, false, chunk));
    for (const OperatorSamples& test : data.tests) result.errors.push_back(errors_on(model, test, true, chunk));
  }
  if (!experiment.terms.empty()) assess_equations(experiment, fresh, result);
  return result;
}

}  // namespace ansatz::detail
