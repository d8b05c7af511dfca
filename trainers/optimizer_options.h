#pragma once

#include <cstdint>
#include <limits>
#include <variant>

namespace ansatz {

struct AdamOptions {
  enum class Schedule : std::uint8_t { kConstant, kCosine, kExponential, kLinear };
  /// SOAP is Adam in the eigenbases of each weight matrix's gradients (Vyas et al., 2024).
  enum class Basis : std::uint8_t { kCoordinates, kSoap, kSelfScaledSoap };

  double rate = 1e-3;
  double beta1 = 0.9;
  double beta2 = 0.999;
  double epsilon = 1e-8;
  /// Decoupled from the gradient, as in AdamW.
  double weight_decay = 0;
  /// The rate rises linearly over `warmup` steps, and then moves to `final_factor * rate` at step `horizon`.
  Schedule schedule = Schedule::kConstant;
  std::int64_t warmup = 0;
  std::int64_t horizon = 1000;
  double final_factor = 0.01;
  Basis basis = Basis::kCoordinates;
  /// Steps between renewals of plain SOAP's bases.
  std::int64_t refresh = 10;
};

/// With the rate and the betas that each form's authors use.
inline AdamOptions soap_options(bool self_scaled = false) {
  return {.rate = 3e-3,
          .beta1 = self_scaled ? 0.9 : 0.95,
          .beta2 = 0.95,
          .basis = self_scaled ? AdamOptions::Basis::kSelfScaledSoap : AdamOptions::Basis::kSoap};
}

/// The strong Wolfe conditions: f(a) <= f(0) + decrease a f'(0), and |f'(a)| <= curvature |f'(0)|.
struct LineSearchOptions {
  double decrease = 1e-4;
  double curvature = 0.9;
  int evaluations = 30;
};

struct LbfgsOptions {
  int history = 50;
  LineSearchOptions line_search;
};

/// The Broyden family, with a dense inverse Hessian.
struct BroydenOptions {
  enum class Update : std::uint8_t {
    kBfgs,
    kSsbfgsOrenLuenberger,
    kSsbfgsAlBaali,
    kSsbroyden1,  ///< The variant that the thesis runs.
    kSsbroyden2,  ///< The variant of Urban, Stefanou and Pons (2025).
  };

  Update update = Update::kSsbroyden2;
  /// Scale the identity to the first step's curvature.
  bool initial_scaling = false;
  LineSearchOptions line_search;
};

struct LevenbergMarquardtOptions {
  enum class Solver : std::uint8_t {
    kAutomatic,  ///< Normal equations until the damping nears their rounding error, then QR.
    kNormal,
    kQr,
  };

  Solver solver = Solver::kAutomatic;
  /// The first damping, relative to the largest diagonal entry of J'J.
  double damping = 1e-2;
  /// Bend each step by the residuals' second derivative along it (Transtrum and Sethna, 2012).
  bool geodesic = true;
};

using OptimizerOptions = std::variant<AdamOptions, LbfgsOptions, BroydenOptions, LevenbergMarquardtOptions>;

/// Descent ends at the first of these limits.
struct StoppingRule {
  std::int64_t steps = 1000;
  double seconds = std::numeric_limits<double>::infinity();
  /// A loss that is low enough. There is none by default, since an energy may be negative.
  double tolerance = -std::numeric_limits<double>::infinity();
};

/// Throws InputError for an option out of range.
void validate(const OptimizerOptions& options);
void validate(const StoppingRule& rule);

/// The rate that Adam uses after `step` earlier steps.
double scheduled_rate(const AdamOptions& options, std::int64_t step);

/// The memory that the optimiser needs for this many parameters in float64 on the CPU, in bytes.
double optimizer_memory(const OptimizerOptions& options, std::int64_t parameters);

}  // namespace ansatz
