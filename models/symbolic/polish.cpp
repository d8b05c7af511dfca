#include <ansatz/models/symbolic/polish.h>

#include <ansatz/core/expr/scope.h>
#include <ansatz/core/expr/tape.h>
#include <ansatz/models/symbolic/notation.h>
#include <ansatz/models/symbolic/polisher.h>
#include <ansatz/models/symbolic/rewrites.h>

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <unordered_set>
#include <utility>

namespace ansatz::detail {
namespace algebra {
namespace {

/// In chi-square, for each unit of complexity.
constexpr double kPrice = 7;
/// How many standard errors a number may move when it is rounded.
constexpr double kReach = 3.5;

double to_digits(double value, int digits) {
  return read_tree(fmt::format("{:.{}e}", value, digits - 1), {}).parts[0].number;
}

class Polisher {
 public:
  Polisher(Sample sample, const std::vector<std::string>& names, double most_work)
      : all_(std::move(sample)), few_(all_), names_(names), most_work_(most_work) {}

  Tree run(Tree tree) {
    release(tree);
    normalize(tree, all_.domain);
    Candidate best{.tree = std::move(tree)};
    best.misfit = exact_.fit(best.tree, 60, 1e-4);
    if (best.misfit == kInfinity) return best.tree;
    for (int pass = 0; pass < 2; ++pass) {
      if (!learn_noise(best) && pass > 0) break;
      few_ = all_.head(100 + 4 * exact_.unknowns().size());
      prune(best);
      tried_.clear();
      while (shorten(best)) {
      }
    }
    best.misfit = exact_.fit(best.tree, 60, 1e-6);
    return trimmed(best_rounding(best));
  }

  [[nodiscard]] double work() const { return exact_.work() + quick_.work() + overhead_; }

 private:
  [[nodiscard]] double length(const Candidate& candidate) const {
    return description_length(candidate.misfit, complexity(candidate.tree), all_.rows());
  }

  /// Chooses between additive and relative noise, and blends of them, by likelihood. Returns whether that changed.
  bool learn_noise(Candidate& best) {
    exact_.inspect(best.tree);
    const std::vector<double> level(exact_.values(0).begin(), exact_.values(0).end());
    const double size = std::sqrt(dot(level, level) / static_cast<double>(level.size()));
    if (best.misfit < kExactMisfit || !std::isnormal(size)) return false;
    double least = kInfinity;
    double chosen = 0;
    for (const double floor : {1e3, 1.0, 0.3, 0.1, 0.01, 1e-3}) {
      double squares = 0;
      double logs = 0;
      for (std::size_t i = 0; i < level.size(); ++i) {
        const double deviation = std::hypot(level[i] / size, floor);
        squares += std::pow((level[i] - all_.y[i]) / size / deviation, 2);
        logs += 2 * std::log(deviation);
      }
      const double unlikeliness = static_cast<double>(level.size()) * std::log(squares) + logs;
      if (unlikeliness > least - kPrice) continue;
      least = unlikeliness;
      chosen = floor;
    }
    if (chosen == std::exchange(noise_floor_, chosen)) return false;
    all_.weigh(level, chosen * size);
    best.misfit = exact_.fit(best.tree, 60, 1e-4);
    return true;
  }

  Candidate refitted(Tree tree) {
    normalize(tree, all_.domain);
    const double misfit = exact_.fit(tree, 30, 1e-3);
    return {std::move(tree), misfit};
  }

  /// Zeroes the numbers that do not differ from zero significantly, the least significant first.
  void prune(Candidate& best) {
    for (bool changed = true; changed && work() < 2 * most_work_;) {
      changed = false;
      exact_.inspect(best.tree);
      const std::vector<double> deviations = exact_.deviations(std::max(best.misfit, kExactMisfit));
      const std::vector<Tree*> nodes = nodes_of(best.tree);
      std::vector<std::pair<double, int>> doubtful;
      for (std::size_t k = 0; k < deviations.size(); ++k) {
        const int at = exact_.unknowns()[k];
        const double significance = std::abs(nodes[at]->number) / deviations[k];
        if (significance < 5) doubtful.emplace_back(significance, at);
      }
      std::ranges::sort(doubtful);
      doubtful.resize(std::min<std::size_t>(doubtful.size(), 4));
      for (const auto& [significance, at] : doubtful) {
        Candidate next = refitted(edited(best.tree, at, [](Tree& node) { node.number = 0; }));
        if (!(length(next) < length(best))) continue;
        best = std::move(next);
        changed = true;
        break;
      }
    }
  }

  /// Takes the first rewrite that is better, trying those first that need the least refitting.
  bool shorten(Candidate& best) {
    if (work() > most_work_) return false;
    Tree local = best.tree;
    const double bar = 1.5 * std::max(quick_.fit(local, 8, 1e-3), kExactMisfit);
    for (const bool reducing : {true, false}) {
      std::vector<Candidate> options;
      for (Tree& tree : reducing ? reductions(best.tree, quick_) : rearrangements(best.tree)) {
        release(tree);
        normalize(tree, all_.domain);
        overhead_ += 1e-6 * complexity(tree);
        const double order = reducing ? quick_.fit(tree, 0, 0) : complexity(tree);
        if (order < kInfinity) options.push_back({std::move(tree), order});
      }
      std::ranges::stable_sort(options, {}, &Candidate::misfit);
      for (Candidate& next : options) {
        if (work() > most_work_) return false;
        if (!tried_.insert(shape_of(next.tree) + (reducing ? 0 : shape_of(best.tree))).second) continue;
        Tree trial = next.tree;
        if (quick_.fit(trial, 25, 0.02) > bar) continue;
        next = refitted(reducing ? std::move(trial) : std::move(next.tree));
        prune(next);
        if (!reducing) look_ahead(next, complexity(best.tree));
        if (!(length(next) < length(best) - 0.5)) continue;
        best = std::move(next);
        return true;
      }
    }
    return false;
  }

  /// An identity may pay only after a second one.
  void look_ahead(Candidate& next, double to_beat) {
    if (complexity(next.tree) < to_beat || to_beat > 40) return;
    for (Tree& tree : rearrangements(next.tree)) {
      release(tree);
      normalize(tree, all_.domain);
      overhead_ += 1e-6 * complexity(tree);
      if (complexity(tree) >= std::min(to_beat, complexity(next.tree))) continue;
      Candidate further = refitted(std::move(tree));
      if (length(further) < length(next)) next = std::move(further);
    }
  }

  /// Fixes a number and refits the rest, unless chi-square then grows by more than `allowed`.
  bool try_fixing(Candidate& best, int at, double value, double allowed) {
    Candidate next{edited(best.tree, at, [&](Tree& node) {
      node.number = value;
      node.free = false;
    })};
    next.misfit = exact_.fit(next.tree, 12, 1e-4);
    const double bar = best.misfit * (1 + allowed / static_cast<double>(all_.rows()));
    if (!(next.misfit <= std::max(bar, kExactMisfit))) return false;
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
      exact_.inspect(best.tree);
      const std::vector<double> deviations = exact_.deviations(std::max(best.misfit, kExactMisfit));
      const std::vector<Tree*> nodes = nodes_of(best.tree);
      std::vector<Rounding> options;
      for (std::size_t k = 0; k < deviations.size(); ++k) {
        const int at = exact_.unknowns()[k];
        const double value = nodes[at]->number;
        const double reach = kReach * deviations[k];
        // A number that others can make up for has next to no standard error to go by.
        const bool idle = deviations[k] * std::sqrt(dot(exact_.derivative(k), exact_.derivative(k))) >
                          1e5 * std::sqrt(std::max(best.misfit, kExactMisfit));
        if (idle) options.push_back({1e9, at, std::copysign(1.0, value)});
        if (const auto simple = simple_number_near(value, reach)) {
          options.push_back({(std::abs(*simple) == 1 ? 0 : 1) + reach / std::abs(value), at, *simple});
        }
      }
      std::ranges::stable_sort(options, {}, &Rounding::cost);
      changed = work() < 3 * most_work_ &&
                std::ranges::any_of(
                    options,
                    [&](const Rounding& option) { return try_fixing(best, option.at, option.value, kReach * kReach); });
    }
    normalize(best.tree, all_.domain);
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
      normalize(other, all_.domain);
      if (complexity(other) <= complexity(tree) + 1) found.push_back(std::move(other));
    }
    return found;
  }

  /// Gives the terms whose coefficients are nearly that of one of them a single coefficient.
  static void tie_to(Tree& total, std::size_t lead) {
    const double common = total.parts[lead].number;
    Tree tied;
    Tree rest;
    for (Tree& part : total.parts) {
      const bool joins = part.free && std::abs(std::abs(part.number / common) - 1) < 0.03;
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
    const double size = text_size(text) + 2.5 * static_cast<double>(unknowns) + 1.2 * static_cast<double>(mentions);
    return description_length(candidate.misfit, size, all_.rows());
  }

  Candidate best_rounding(Candidate unrounded) {
    Candidate best = rounded(unrounded);
    for (bool changed = true; changed;) {
      changed = false;
      for (Tree& variant : variants(unrounded.tree)) {
        if (work() > 1.5 * most_work_) return best;
        Candidate other = refitted(std::move(variant));
        if (other.misfit > 1.1 * std::max(unrounded.misfit, kExactMisfit)) continue;
        Candidate next = rounded(other);
        if (!(written_length(next) < written_length(best) - 0.3)) continue;
        best = std::move(next);
        unrounded = std::move(other);
        changed = true;
      }
    }
    return best;
  }

  /// Leaves the remaining numbers their significant digits.
  Tree trimmed(Candidate best) {
    exact_.inspect(best.tree);
    const std::vector<int> unknowns = exact_.unknowns();
    for (const int at : unknowns) {
      if (work() > 4 * most_work_) break;
      exact_.inspect(best.tree);
      const auto k = std::ranges::find(exact_.unknowns(), at) - exact_.unknowns().begin();
      const double deviation = exact_.deviations(std::max(best.misfit, kExactMisfit))[k];
      const double value = nodes_of(best.tree)[at]->number;
      for (int digits = 1, tries = 0; digits <= (best.misfit < kExactMisfit ? 11 : 15) && tries < 4; ++digits) {
        const double shorter = std::copysign(to_digits(std::abs(value), digits), value);
        // A very short decimal is likelier to be the truth than one that merely ends where the noise begins.
        const double reach = deviation < 0.03 * std::abs(value) * std::pow(10.0, -digits) ? 3 : 0.7;
        if (std::abs(shorter - value) > reach * deviation) continue;
        if (try_fixing(best, at, shorter, reach * reach)) break;
        ++tries;
      }
    }
    return best.tree;
  }

  Sample all_;
  Sample few_;
  Fitter exact_{all_};
  Fitter quick_{few_};
  const std::vector<std::string>& names_;
  double most_work_;
  double overhead_ = 0;
  double noise_floor_ = 0;
  std::unordered_set<std::uint64_t> tried_;
};

}  // namespace

double description_length(double misfit, double complexity, std::size_t rows) {
  return static_cast<double>(rows) * std::log(std::max(misfit, kExactMisfit)) + kPrice * complexity;
}

Tree polished(Tree tree, Sample sample, const std::vector<std::string>& names, double most_work, double& work) {
  Polisher polisher(std::move(sample), names, most_work);
  tree = polisher.run(std::move(tree));
  work += polisher.work();
  return tree;
}

FittedFormula measured(const std::string& text, const FormulaData& data) {
  Graph graph;
  Scope scope(graph);
  std::vector<Expr> inputs(data.names.size());
  std::ranges::transform(data.names, inputs.begin(),
                         [&](const std::string& name) { return scope.add_coordinate(name); });
  const Tape tape(inputs, {scope.expression({.text = text, .where = "formula"})});
  const std::vector<double> values = evaluate(tape, data.x, static_cast<std::int64_t>(data.y.size()))[0];
  double norm = 0;
  for (std::size_t i = 0; i < values.size(); ++i) norm = std::hypot(norm, values[i] - data.y[i]);
  const double error = norm / std::sqrt(static_cast<double>(values.size()));
  return {.text = text, .size = text_size(text), .error = std::isfinite(error) ? error : kInfinity};
}

}  // namespace algebra

FittedFormula polish(const std::string& formula, const FormulaData& data) {
  using namespace algebra;
  const Sample sample(data, kMostRows);
  FittedFormula given = measured(formula, data);
  double work = 0;
  const Tree tree = polished(read_tree(formula, data.names), sample, data.names, 0.6, work);
  if (!is_finite(tree)) return given;
  FittedFormula result = measured(write_tree(tree, data.names), data);
  const double rounding = 10 * std::sqrt(kExactMisfit) / sample.weight[0];
  return result.error <= 1.5 * given.error + rounding ? result : given;
}

}  // namespace ansatz::detail
