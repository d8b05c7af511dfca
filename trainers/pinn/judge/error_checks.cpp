#include <ansatz/trainers/pinn/judge/error_checks.h>

#include <ansatz/core/text.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// Without `accuracy`, an error is too large above this share of a field's variation, so that a wrong ripple on a high
// level is found; but never below the second share of its size, so that a constant passes.
constexpr double kLargestErrorOfVariation = 1e-3;
constexpr double kHarmlessErrorOfSize = 1e-10;

std::string advice_for(const ErrorEstimate& estimate, std::optional<double> accuracy, Answerer answerer) {
  const std::string training =
      answerer == Answerer::kStalledNetworks ? "choose larger networks, as these have stalled" : "train longer";
  if (!accuracy) return "set `accuracy`, so that splines finish the networks' answer, or " + training;
  if (answerer != Answerer::kSplines) return "splines did no better than the networks; " + training;
  if (!estimate.cause.empty()) return estimate.cause;
  if (estimate.stop == Stop::kInterrupted) return "the run was interrupted";
  if (estimate.stop == Stop::kWork && *accuracy == 0)
    return stop_reason(estimate.stop) + "; set `accuracy` to allow more time";
  if (estimate.stop == Stop::kWork || estimate.stop == Stop::kMemory) return stop_reason(estimate.stop);
  return "finer meshes gained nothing, because of rounding, a singularity, or conditions that disagree";
}

}  // namespace

std::vector<Check> error_checks(const ErrorEstimate& estimate, std::optional<double> accuracy, Answerer answerer) {
  const bool is_asked = accuracy.value_or(0) > 0;
  const auto excess = [&](const ErrorEstimate::Entry& entry) {
    if (std::isnan(entry.error)) return -1.0;
    if (is_asked) return entry.of_size / *accuracy;
    return std::fmin(entry.of_variation / kLargestErrorOfVariation, entry.of_size / kHarmlessErrorOfSize);
  };
  std::vector<Check> checks;
  if (const auto worst = std::ranges::max(estimate.entries, {}, excess); excess(worst) >= 0) {
    const bool passed = excess(worst) <= 1;
    // One digit could make a near miss look like a hit.
    const int decimals = !passed && excess(worst) < 2 ? 1 : 0;
    std::string detail =
        fmt::format("{} is off by about {:.{}e} of its size", quote(worst.name), worst.of_size, decimals);
    if (!passed && is_asked) detail += fmt::format(", and {:g} was asked for", *accuracy);
    if (!passed && worst.of_size <= kLargestErrorOfVariation && !is_asked)
      detail += fmt::format(", which is {:.0e} of its variation", worst.of_variation);
    checks.push_back(
        {"The error is small", passed ? detail : detail + "; " + advice_for(estimate, accuracy, answerer), passed});
  }
  if (estimate.conflict > 0) {
    checks.push_back(
        {"The problem has a solution",
         fmt::format("a residual of {:.0e} stays however fine the mesh, so the equations and conditions seem to "
                     "disagree; look for a condition too many, or a wrong number",
                     estimate.conflict),
         false});
  }
  if (!estimate.unreached.empty()) checks.push_back({"The whole interval is solved", estimate.unreached, false});
  if (!estimate.smoothed.empty()) {
    checks.push_back(
        {"The solution is unique",
         fmt::format("the data do not fix {} between their points, so this is the smoothest that fits them; "
                     "the estimate is its distance from that, not from the truth",
                     quote_list(estimate.smoothed, "and")),
         false});
    return checks;
  }
  const bool is_unique = estimate.free_direction.empty();
  checks.push_back({"The solution is unique",
                    is_unique ? "no small change of it keeps the equations and conditions" : estimate.free_direction,
                    is_unique});
  return checks;
}

std::string supported_digits(double value, double error) {
  constexpr int kMostDigits = 15;
  if (!(error > 0) || !std::isfinite(value)) return fmt::format("{:.{}g}", value, error == 0 ? kMostDigits : 3);
  if (std::abs(value) <= error) return "0";
  // The last digit may be off by a few units.
  const double last = std::floor(std::log10(error * 2));
  const double digits = std::floor(std::log10(std::abs(value))) - last + 1;
  return fmt::format("{:.{}g}", value, static_cast<int>(std::clamp<double>(digits, 1, kMostDigits)));
}

}  // namespace ansatz::detail
