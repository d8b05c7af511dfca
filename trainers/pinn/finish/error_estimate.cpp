#include <ansatz/trainers/pinn/finish/error_estimate.h>

#include <ansatz/core/text.h>
#include <ansatz/trainers/pinn/finish/adaptation.h>
#include <ansatz/trainers/pinn/pose/ansatz.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// Of a free mode. A quantity with a smaller share has no part in it.
constexpr double kLeastShareOfMode = 1e-3;
// Within this fraction, a mode is taken to be constant, or its parameters to keep their ratios.
constexpr double kModeTolerance = 1e-3;
// Splines that are this far off themselves can vouch for nothing.
constexpr double kUselessError = 0.03;

std::string describe_free_mode(const WeakestMode& mode, const std::vector<std::size_t>& fields,
                               const std::vector<std::size_t>& parameters, const std::vector<std::string>& names,
                               const Ansatz& ansatz) {
  const auto listed = [&](const std::vector<std::size_t>& positions) {
    std::vector<std::string> words(positions.size());
    std::ranges::transform(positions, words.begin(), [&](std::size_t k) { return names[k]; });
    return quote_list(words, "and");
  };
  if (fields.empty()) {
    if (parameters.size() == 1) return fmt::format("nothing depends on {}; make it a fixed number", listed(parameters));
    const bool keeps_ratios = std::ranges::all_of(parameters, [&](std::size_t k) {
      return std::abs(mode.shares[k] / mode.shares[parameters[0]] - 1) <= kModeTolerance;
    });
    return fmt::format("only {} of {} can be known; make one of them a fixed number",
                       keeps_ratios ? "the ratios" : "a combination", listed(parameters));
  }
  const std::string with = parameters.empty() ? "" : ", together with " + listed(parameters) + ",";
  if (fields.size() == 1 && std::abs(mode.means[fields[0]]) >= (1 - kModeTolerance) * mode.shares[fields[0]])
    return fmt::format("a constant can be added to {}{}; fix its value at one point", listed(fields),
                       with.substr(0, with.size() - 1));
  std::vector<std::string> place(mode.peak.size());
  for (std::size_t a = 0; a < place.size(); ++a)
    place[a] = fmt::format("{} = {:.2g}", ansatz.coordinates()[a].name, mode.peak[a]);
  return fmt::format(
      "{}{} can change, most near {}, and all equations and conditions still hold to rounding; a condition may be "
      "missing",
      listed(fields), with, fmt::join(place, ", "));
}

void note_free_mode(ErrorEstimate& estimate, const WeakestMode& mode, const Ansatz& ansatz) {
  const std::size_t count = estimate.entries.size();
  std::vector<std::size_t> fields;
  std::vector<std::size_t> parameters;
  for (std::size_t k = 0; k < count; ++k) {
    if (std::max(mode.shares[k], count + k < mode.shares.size() ? mode.shares[count + k] : 0) < kLeastShareOfMode)
      continue;
    (k < ansatz.fields().size() ? fields : parameters).push_back(k);
    estimate.entries[k] = {estimate.entries[k].name, std::nan(""), estimate.entries[k].size, std::nan(""),
                           std::nan("")};
  }
  for (const std::size_t k : parameters) {
    if (!estimate.standard_errors.empty()) estimate.standard_errors[k - ansatz.fields().size()] = std::nan("");
  }
  estimate.frees_a_field = !fields.empty();
  estimate.free_direction = describe_free_mode(mode, fields, parameters, names_of(estimate.entries), ansatz);
}

}  // namespace

double ErrorEstimate::largest() const {
  double most = entries.empty() ? std::numeric_limits<double>::infinity() : 0;
  for (const Entry& entry : entries) most = std::fmax(most, entry.of_size);
  return most;
}

std::vector<ErrorEstimate::Entry> entries_from(const std::vector<double>& errors, const std::vector<double>& norms,
                                               const std::vector<double>& variations, const Ansatz& ansatz) {
  std::vector<std::string> names = names_of(ansatz.fields());
  std::ranges::copy(names_of(ansatz.learned()), std::back_inserter(names));
  std::vector<ErrorEstimate::Entry> entries;
  for (std::size_t k = 0; k < names.size(); ++k) {
    const std::size_t far = names.size() + k;
    const bool is_field = k < ansatz.fields().size();
    const bool has_far_field = is_field && far < norms.size();
    const double of_size = std::max(errors[k] / norms[k], has_far_field ? errors[far] / norms[far] : 0);
    const double of_variation = is_field && !has_far_field ? errors[k] / variations[k] : of_size;
    entries.push_back({names[k], is_field ? of_size : errors[k], norms[k], of_size, of_variation});
  }
  return entries;
}

ErrorEstimate estimate_from(const Adapted& adapted, const std::shared_ptr<const MeshProblem>& problem,
                            const Ansatz& ansatz) {
  const MeshSolution& solution = adapted.solution;
  ErrorEstimate estimate{.conflict = adapted.has_conflict ? solution.summed_residual : 0, .stop = adapted.stop};
  if (adapted.stop == Stop::kInterrupted && adapted.errors.empty()) return {.obstacle = "the run was interrupted"};
  const bool has_no_solution = adapted.has_conflict && problem->is_linear() && !problem->is_correction;
  if (!(adapted.error() <= kUselessError) && !has_no_solution &&
      !(adapted.is_free && solution.true_residual() <= kUselessError))
    return {.obstacle = "splines found no solution of the problem to compare with", .stop = adapted.stop};

  std::vector<double> errors = adapted.errors;
  std::vector<double> factors;
  for (std::size_t k = 0; k < errors.size(); ++k) {
    factors.push_back(problem->is_correction ? -1 : (solution.changes[k] > 0 ? errors[k] / solution.changes[k] : 0));
    if (problem->is_correction) errors[k] += solution.corrections[k];
  }
  estimate.entries = entries_from(errors, solution.norms, solution.variations, ansatz);
  for (std::size_t k = 0; k < solution.fit.standard_errors.size(); ++k) {
    const double free = solution.functions.x.tail(std::ssize(ansatz.learned()))[static_cast<Index>(k)];
    estimate.standard_errors.push_back(std::abs(ansatz.learned()[k].slope_at(free)) * solution.fit.standard_errors[k]);
  }
  if (adapted.is_free) note_free_mode(estimate, solution.mode, ansatz);

  const Vector<double> reference =
      problem->is_correction ? problem->start().on(solution.functions.mesh).x : adapted.reference;
  estimate.at_points = [problem, functions = solution.functions, reference, factors](const Columns& points) {
    Columns errors = differences_at(points, *problem, functions, reference);
    for (std::size_t k = 0; k < errors.size(); ++k) {
      for (double& error : errors[k]) error *= factors[k];
    }
    return errors;
  };
  return estimate;
}

}  // namespace ansatz::detail
