// Replaces fitted numbers by simple ones, one at a time, as far as their standard errors allow.
#include <ansatz/models/symbolic/polisher.h>

#include <ansatz/core/statistics.h>
#include <ansatz/models/symbolic/judge.h>
#include <ansatz/models/symbolic/notation.h>
#include <ansatz/models/symbolic/rewrites.h>

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace ansatz::detail::algebra {
namespace {

/// How many standard errors a number may move: to a simple number, to a decimal that is very short, and to any other.
constexpr double kReach = 3.5;
constexpr double kShortDecimalReach = 3;
constexpr double kDecimalReach = 0.7;
/// A decimal is very short if the standard error is less than this share of its last place. It is then likelier to be
/// the truth than one that merely ends where the noise begins.
constexpr double kShortDecimal = 0.03;
/// A longer decimal is no gain in reading. In an exact formula it would also give up the last digits for nothing.
constexpr int kMostDigits = 15;
constexpr int kMostExactDigits = 11;
/// For one number; each costs a fit.
constexpr int kMostDecimalsTried = 4;
/// The other numbers start close to their best, so a few steps will do.
constexpr DescentLimits kFitOfRest{.steps = 12, .least_gain = 1e-4};
/// If the other numbers inflate one's standard error by this factor, they can make up for it, and it may as well be 1.
constexpr double kIdleInflation = 1e5;
/// Coefficients that differ by a smaller share are tried as one.
constexpr double kTiedShare = 0.03;
/// Another form is tried if it is at most so much more complex, and if its misfit is at most this factor higher.
constexpr double kVariantExcess = 1;
constexpr double kVariantSlack = 1.1;
/// Beside a word's own complexity: a fitted number is hard to read, and so is a variable that comes again.
constexpr double kWrittenUnknownCost = 2.5;
constexpr double kWrittenVariableCost = 1.2;
/// Another form must shorten the description by this much, so that equal forms do not take turns.
constexpr double kLeastWrittenGain = 0.3;
/// Rounding comes last, and a formula without it is unreadable. So its parts may use these multiples of the work
/// allowed.
constexpr double kVariantOvertime = 1.5;
constexpr double kRoundingOvertime = 3;
constexpr double kTrimmingOvertime = 4;

double to_digits(double value, int digits) {
  return read_tree(fmt::format("{:.{}e}", value, digits - 1), {}).parts[0].number;
}

class Rounder {
 public:
  Rounder(Fitter& fitter, const std::vector<std::string>& names, double most_work, double work_before)
      : fitter_(fitter),
        domain_(fitter.sample().domain),
        rows_(static_cast<double>(fitter.rows())),
        names_(names),
        most_work_(most_work),
        work_before_(work_before) {}

  Tree run(Candidate fitted) { return trimmed(best_rounding(std::move(fitted))); }

 private:
  [[nodiscard]] bool has_time(double overtime) const { return work_before_ + fitter_.work() < overtime * most_work_; }

  /// Fixes a number and refits the rest, unless chi-square then grows by more than `allowed`.
  bool try_fixing(Candidate& best, int at, double value, double allowed) {
    Candidate next{edited(best.tree, at, [&](Tree& node) {
      node.number = value;
      node.free = false;
    })};
    next.misfit = fitter_.fit(next.tree, kFitOfRest);
    const double bar = best.misfit * (1 + allowed / rows_);
    if (!(next.misfit <= std::max(bar, kRoundingMisfit))) return false;
    best = std::move(next);
    return true;
  }

  Candidate rounded(Candidate best) {
    struct Rounding {
      double cost;
      int at;
      double value;
    };
    for (bool changed = true; changed;) {
      fitter_.inspect(best.tree);
      const std::vector<double> deviations = fitter_.standard_errors(best.misfit);
      const std::vector<Tree*> nodes = nodes_of(best.tree);
      std::vector<Rounding> options;
      for (std::size_t k = 0; k < deviations.size(); ++k) {
        const int at = fitter_.unknowns()[k];
        const double value = nodes[at]->number;
        const double reach = kReach * deviations[k];
        const bool idle = deviations[k] * std::sqrt(dot(fitter_.derivative(k), fitter_.derivative(k))) >
                          kIdleInflation * std::sqrt(std::max(best.misfit, kRoundingMisfit));
        if (idle) options.push_back({kInfinity, at, std::copysign(1.0, value)});
        if (const auto simple = simple_number_near(value, reach)) {
          options.push_back({(std::abs(*simple) == 1 ? 0 : 1) + reach / std::abs(value), at, *simple});
        }
      }
      std::ranges::stable_sort(options, {}, &Rounding::cost);
      changed = has_time(kRoundingOvertime) && std::ranges::any_of(options, [&](const Rounding& option) {
                  return try_fixing(best, option.at, option.value, kReach * kReach);
                });
    }
    normalize(best.tree, domain_);
    return best;
  }

  /// Forms of the same complexity, whose numbers may be rounder or fewer.
  [[nodiscard]] std::vector<Tree> variants(const Tree& tree) const {
    std::vector<Tree> found;
    const std::vector<const Tree*> nodes = nodes_of(tree);
    for (std::size_t at = 0; at < nodes.size(); ++at) {
      const std::vector<Tree>& parts = nodes[at]->parts;
      for (std::size_t i = 0; i < parts.size(); ++i) {
        if (nodes[at]->kind == Kind::kSum && parts[i].free) {
          found.push_back(edited(tree, at, [&](Tree& total) { tie_to(total, i); }));
          if (complexity(found.back()) >= complexity(tree)) found.pop_back();
        }
        if (parts[i].kind != Kind::kBracket) continue;
        for (std::size_t pivot = 0; pivot < parts[i].parts[0].parts.size(); ++pivot) {
          if (!parts[i].parts[0].parts[pivot].free) continue;
          found.push_back(
              edited(tree, at, [&](Tree& product) { product.number *= pivot_on(product.parts[i], pivot); }));
        }
      }
    }
    for (Tree& other : rearrangements(tree)) {
      release(other);
      normalize(other, domain_);
      if (complexity(other) <= complexity(tree) + kVariantExcess) found.push_back(std::move(other));
    }
    return found;
  }

  /// Gives the terms whose coefficients are nearly that of one of them a single coefficient.
  static void tie_to(Tree& total, std::size_t lead) {
    const double common = total.parts[lead].number;
    Tree tied;
    Tree rest;
    for (Tree& part : total.parts) {
      const bool joins = part.free && std::abs(std::abs(part.number / common) - 1) < kTiedShare;
      if (joins) {
        part.number = std::copysign(1.0, part.number / common);
        part.free = false;
      }
      (joins ? tied : rest).parts.push_back(std::move(part));
    }
    rest.parts.push_back(term(common, {bracket(std::move(tied))}));
    total = std::move(rest);
  }

  [[nodiscard]] double written_length(const Candidate& candidate) const {
    const std::string text = write_tree(candidate.tree, names_);
    const auto unknowns = std::ranges::count_if(nodes_of(candidate.tree), &Tree::free);
    const auto mentions = std::ranges::count(nodes_of(candidate.tree), Kind::kVariable, &Tree::kind);
    const double size = count_words(text).words + kWrittenUnknownCost * static_cast<double>(unknowns) +
                        kWrittenVariableCost * static_cast<double>(mentions);
    return description_length(candidate.misfit, size, rows_);
  }

  Candidate best_rounding(Candidate unrounded) {
    Candidate best = rounded(unrounded);
    for (bool changed = true; changed;) {
      changed = false;
      for (Tree& variant : variants(unrounded.tree)) {
        if (!has_time(kVariantOvertime)) return best;
        Candidate other = refitted(std::move(variant), fitter_);
        if (other.misfit > kVariantSlack * std::max(unrounded.misfit, kRoundingMisfit)) continue;
        Candidate next = rounded(other);
        if (!(written_length(next) < written_length(best) - kLeastWrittenGain)) continue;
        best = std::move(next);
        unrounded = std::move(other);
        changed = true;
      }
    }
    return best;
  }

  /// Leaves the remaining numbers their significant digits.
  Tree trimmed(Candidate best) {
    fitter_.inspect(best.tree);
    const std::vector<int> unknowns = fitter_.unknowns();
    for (const int at : unknowns) {
      if (!has_time(kTrimmingOvertime)) break;
      fitter_.inspect(best.tree);
      const auto k = std::ranges::find(fitter_.unknowns(), at) - fitter_.unknowns().begin();
      const double deviation = fitter_.standard_errors(best.misfit)[k];
      const double value = nodes_of(best.tree)[at]->number;
      const int most_digits = best.misfit < kRoundingMisfit ? kMostExactDigits : kMostDigits;
      for (int digits = 1, tries = 0; digits <= most_digits && tries < kMostDecimalsTried; ++digits) {
        const double shorter = std::copysign(to_digits(std::abs(value), digits), value);
        const bool is_short = deviation < kShortDecimal * std::abs(value) * std::pow(10.0, -digits);
        const double reach = is_short ? kShortDecimalReach : kDecimalReach;
        if (std::abs(shorter - value) > reach * deviation) continue;
        if (try_fixing(best, at, shorter, reach * reach)) break;
        ++tries;
      }
    }
    return best.tree;
  }

  Fitter& fitter_;
  const Domain& domain_;
  double rows_;
  const std::vector<std::string>& names_;
  double most_work_;
  double work_before_;
};

}  // namespace

Tree with_round_numbers(Candidate fitted, Fitter& fitter, const std::vector<std::string>& names, double most_work,
                        double work_before) {
  return Rounder(fitter, names, most_work, work_before).run(std::move(fitted));
}

}  // namespace ansatz::detail::algebra
