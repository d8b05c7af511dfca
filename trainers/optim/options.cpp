#include <ansatz/core/error.h>
#include <ansatz/core/ranks.h>
#include <ansatz/trainers/optim/self_scaling.h>
#include <ansatz/trainers/optimizer_options.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string_view>

namespace ansatz {
namespace {

template <class Number>
void require(bool holds, std::string_view name, Number value, std::string_view range) {
  if (!holds) throw InputError(fmt::format("the option `{}` is {}, but must be {}", name, value, range));
}

void require_positive(std::string_view name, double value) {
  require(value > 0 && std::isfinite(value), name, value, "positive and finite");
}

void check(const LineSearchOptions& options) {
  require(options.decrease > 0 && options.decrease < 0.5, "line_search.decrease", options.decrease, "in (0, 0.5)");
  require(options.curvature > options.decrease && options.curvature < 1, "line_search.curvature", options.curvature,
          "between `decrease` and 1");
  require(options.evaluations >= 1, "line_search.evaluations", options.evaluations, "at least 1");
}

void check(const AdamOptions& options) {
  require_positive("rate", options.rate);
  require(options.beta1 >= 0 && options.beta1 < 1, "beta1", options.beta1, "in [0, 1)");
  require(options.beta2 >= 0 && options.beta2 < 1, "beta2", options.beta2, "in [0, 1)");
  require_positive("epsilon", options.epsilon);
  require(options.weight_decay >= 0 && std::isfinite(options.weight_decay), "weight_decay", options.weight_decay,
          "finite and at least 0");
  require(options.refresh >= 1, "refresh", options.refresh, "at least 1");
  require(options.warmup >= 0, "warmup", options.warmup, "at least 0");
  if (options.schedule == AdamOptions::Schedule::kConstant) return;
  require(options.horizon > options.warmup, "horizon", options.horizon, "greater than `warmup`");
  require(options.final_factor >= 0 && options.final_factor <= 1, "final_factor", options.final_factor, "in [0, 1]");
  require(options.final_factor > 0 || options.schedule != AdamOptions::Schedule::kExponential, "final_factor",
          options.final_factor, "positive for an exponential schedule");
}

void check(const LbfgsOptions& options) {
  require(options.history >= 1, "history", options.history, "at least 1");
  check(options.line_search);
}

void check(const BroydenOptions& options) { check(options.line_search); }

void check(const LevenbergMarquardtOptions& options) { require_positive("damping", options.damping); }

double stored_numbers(const AdamOptions& options, double n) {
  return (options.basis == AdamOptions::Basis::kCoordinates ? 6 : 14) * n;
}
double stored_numbers(const LbfgsOptions& options, double n) { return (2.0 * options.history + 10) * n; }
double stored_numbers(const BroydenOptions& /*options*/, double n) {
  // A change of variables needs its matrix, and three more while it is renewed.
  const double triangle = n * (n + 1) / 2;
  return 20 * n + (n <= detail::kLargestRebased ? triangle + 4 * n * n : triangle / detail::job_place().ranks);
}
// The linearisation, its damped factor and a work matrix; and the rows that wait for QR.
double stored_numbers(const LevenbergMarquardtOptions& /*options*/, double n) { return (3 * n + 2048) * n; }

}  // namespace

void validate(const OptimizerOptions& options) {
  std::visit([](const auto& method) { check(method); }, options);
}

void validate(const StoppingRule& rule) {
  require(rule.steps >= 0, "steps", rule.steps, "at least 0");
  require(rule.seconds >= 0, "seconds", rule.seconds, "at least 0");
  require(!std::isnan(rule.tolerance), "tolerance", rule.tolerance, "a number");
}

double scheduled_rate(const AdamOptions& options, std::int64_t step) {
  using Schedule = AdamOptions::Schedule;
  if (step < options.warmup) return options.rate * static_cast<double>(step + 1) / static_cast<double>(options.warmup);
  if (options.schedule == Schedule::kConstant) return options.rate;
  const double done =
      std::min(1.0, static_cast<double>(step - options.warmup) / static_cast<double>(options.horizon - options.warmup));
  if (options.schedule == Schedule::kExponential) return options.rate * std::pow(options.final_factor, done);
  const double fallen = options.schedule == Schedule::kCosine ? (1 - std::cos(std::numbers::pi * done)) / 2 : done;
  return options.rate * std::lerp(1.0, options.final_factor, fallen);
}

double optimizer_memory(const OptimizerOptions& options, std::int64_t parameters) {
  const auto n = static_cast<double>(parameters);
  return sizeof(double) * std::visit([n](const auto& method) { return stored_numbers(method, n); }, options);
}

}  // namespace ansatz
