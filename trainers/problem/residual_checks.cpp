#include <ansatz/trainers/problem/residual_checks.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// An answer whose equations hold to fewer than three digits is not to be called a solution.
constexpr double kLargestRelativeResidual = 1e-3;
// Observations are noisy, so only a gross misfit with a pattern says that the model is wrong.
constexpr double kLargestRelativeMisfit = 0.2;
// Of its scale. What is left of a field below this is taken for the error of a zero.
constexpr double kLeastAmplitude = 1e-5;

}  // namespace

Expr size_of_terms(const Residual& residual) {
  Expr size = residual.value.graph().constant(0);
  for (const Expr part : residual.parts) size = size + apply(Op::kAbs, part);
  return size;
}

double amplitude_of(double largest_magnitude, double scale) {
  return std::max(largest_magnitude, kLeastAmplitude * scale);
}

// Noise differs from one row to its nearest neighbour, whereas a wrong model is off on both alike.
bool looks_like_noise(const std::vector<double>& misfits, const Columns& points, const Box& box) {
  constexpr std::size_t kFewestRows = 12;
  constexpr std::size_t kRowsCompared = 500;
  constexpr double kLargestCorrelation = 0.5;
  double products = 0;
  double squares = 0;
  for (std::size_t i = 0; i < misfits.size(); i += 1 + misfits.size() / kRowsCompared) {
    double least = std::numeric_limits<double>::infinity();
    double neighbour = 0;
    for (std::size_t k = 0; k < misfits.size(); ++k) {
      double distance = 0;
      for (std::size_t a = 0; a < box.size(); ++a)
        distance += std::pow(box[a].graded_fraction(points[a][k]) - box[a].graded_fraction(points[a][i]), 2);
      if (k == i || misfits[k] == 0 || distance >= least) continue;
      least = distance;
      neighbour = misfits[k];
    }
    products += misfits[i] * neighbour;
    squares += misfits[i] * misfits[i];
  }
  return misfits.size() >= kFewestRows && std::abs(products) < kLargestCorrelation * squares;
}

ResidualSummary summarize_residual(const Residual& residual, Term::Kind kind, const ResidualMeasures& measures,
                                   Problem& problem, const Amplitudes& amplitudes) {
  // Every term may vanish at the solution, as in u_xx = 0 or u = 0.
  const double size = std::max(measures.terms, natural_size(residual.symbolic, problem, amplitudes) / 2);
  return {residual.name, kind, measures.rms, measures.max, measures.rms == 0 ? 0 : measures.rms / size};
}

std::vector<Check> residual_checks(const std::vector<ResidualSummary>& residuals, const std::string& advice) {
  std::vector<Check> checks;
  const auto judge = [&](Term::Kind kind, const char* name, double bound, const std::string& remedy) {
    const ResidualSummary* worst = nullptr;
    const auto badness = [bound](const ResidualSummary& r) {
      return r.is_noise ? std::min(r.relative, bound) : r.relative;
    };
    for (const ResidualSummary& r : residuals) {
      if (r.kind == kind && (worst == nullptr || std::isnan(r.relative) || badness(r) > badness(*worst))) worst = &r;
    }
    if (worst == nullptr) return;
    const bool passed = badness(*worst) <= bound;
    checks.push_back({name,
                      fmt::format("{} is off by {:.1e} of its terms (RMS {:.1e}, largest {:.1e}){}", worst->name,
                                  worst->relative, worst->rms, worst->max, passed ? "" : "; " + remedy),
                      passed});
  };
  judge(Term::Kind::kEquations, "Equations hold", kLargestRelativeResidual, advice);
  judge(Term::Kind::kCondition, "Conditions hold", kLargestRelativeResidual, advice);
  judge(Term::Kind::kData, "Data are fitted", kLargestRelativeMisfit,
        "unless they are that noisy, the equations do not describe them");
  return checks;
}

}  // namespace ansatz::detail
