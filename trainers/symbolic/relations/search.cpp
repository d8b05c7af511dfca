#include <ansatz/trainers/symbolic/relations/search.h>

#include <ansatz/core/least_squares.h>
#include <ansatz/core/statistics.h>
#include <ansatz/trainers/symbolic/relations/contrast.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>
#include <tuple>

namespace ansatz::detail {
namespace {

using Set = std::vector<int>;

// Below this, errors tell more of the splines than of the data.
constexpr double kExactRelation = 2e-3;
// Each column of a relation must divide its error by this much.
constexpr double kLeastGain = 1.6;
// For the sets of one size, in floating-point operations; and for all fits, in squared columns.
constexpr double kSizeBudget = 6e9;
constexpr double kFitBudget = 12'000;
// Elimination drops columns from a larger set by the handful, and fits no relation to it.
constexpr std::size_t kLargestSet = 24;
// Keeps the progress callback out of the innermost loop.
constexpr int kSetsBetweenAsking = 256;
// Gradients are compared at so many rows. They are apart where the sine of their angle exceeds what a spline's errors
// of slope could make it.
constexpr std::int64_t kRowsForAngles = 101;
constexpr double kLeastSine = 0.25;
// A term with less deviation, of the relation's 1, may only be mending the errors of the others.
constexpr double kRealPart = 0.3;

Set without(Set set, std::size_t position) {
  set.erase(set.begin() + static_cast<std::ptrdiff_t>(position));
  return set;
}

bool advance(Set& set, int columns) {
  for (int k = static_cast<int>(set.size()), limit = columns - 1; k-- > 0; --limit) {
    if (set[k] == limit) continue;
    std::iota(set.begin() + k, set.end(), set[k] + 1);
    return true;
  }
  return false;
}

// Gives as many relations as possible a column of their own outside `barred`, by augmenting paths.
std::map<int, std::size_t> own_columns(const std::vector<Relation>& relations, const Set& barred) {
  std::map<int, std::size_t> owners;
  std::set<int> seen;
  const std::function<bool(std::size_t)> place = [&](std::size_t k) {
    for (const int column : relations[k].columns()) {
      if (!seen.insert(column).second) continue;
      if (!owners.contains(column) || place(owners[column])) {
        owners[column] = k;
        return true;
      }
    }
    return false;
  };
  for (std::size_t k = 0; k < relations.size(); ++k) {
    seen = {barred.begin(), barred.end()};
    place(k);
  }
  return owners;
}

// Relations, of which none follows from those before it.
class IndependentRelations {
 public:
  explicit IndependentRelations(const Columns& x)
      : x_(slice(x, 0, std::min<std::int64_t>(std::ssize(x[0]), kRowsForAngles))), normals_(x_[0].size()) {
    // Angles are measured with each column in units of its typical spread, which outliers do not change.
    for (const std::vector<double>& values : x) {
      const double spread = quantile_of(values, 0.9) - quantile_of(values, 0.1);
      spreads_.push_back(spread > 0 ? spread : 2);
    }
  }

  // It follows if the others' remaining columns can be eliminated, or if its gradient lies in the span of theirs.
  void offer(const Relation& relation) {
    if (own_columns(relations, relation.columns()).size() < relations.size()) return;
    const Columns gradient = relation.gradient(x_);
    Columns normals(normals_.size(), std::vector<double>(x_.size()));
    std::size_t apart = 0;
    for (std::size_t row = 0; row < normals.size(); ++row) {
      for (std::size_t k = 0; k < gradient.size(); ++k)
        normals[row][relation.terms[k].column] = gradient[k][row] * spreads_[relation.terms[k].column];
      if (orthonormalize(normals[row], normals_[row]) > kLeastSine) ++apart;
    }
    // A column that no other relation has settles the matter, if it plays a real part.
    const bool has_own = std::ranges::any_of(relation.terms, [&](const RelationTerm& term) {
      return term.deviation > kRealPart && !used_.contains(term.column);
    });
    if (!has_own && 2 * apart < normals.size()) return;
    for (std::size_t row = 0; row < normals.size(); ++row) normals_[row].push_back(std::move(normals[row]));
    for (const RelationTerm& term : relation.terms) used_.insert(term.column);
    relations.push_back(relation);
  }

  std::vector<Relation> relations;

 private:
  Columns x_;
  std::vector<double> spreads_;
  /// For each row, an orthonormal basis of the gradients.
  std::vector<Columns> normals_;
  std::set<int> used_;
};

class Searcher {
 public:
  Searcher(const Columns& training, const Columns& held_out, const RelationOptions& options)
      : contrast_(training, held_out, options.grid),
        training_(training),
        options_(options),
        columns_(static_cast<int>(training.size())) {}

  RelationSearch run() {
    RelationSearch result;
    double sets = columns_;
    for (int size = 2; size <= columns_; ++size) {
      sets *= static_cast<double>(columns_ - size + 1) / size;
      if ((size > 2 && sets * contrast_.cost(size) > kSizeBudget) || !try_all(size)) break;
      result.complete_size = size;
    }
    result.relations = independent();
    while (result.complete_size < columns_ && go_on()) {
      const std::size_t known = candidates_.size();
      for (const bool straight : {false, true}) eliminate(result.relations, straight);
      if (candidates_.size() == known) break;
      result.relations = independent();
    }
    std::ranges::stable_sort(result.relations, {}, &Relation::columns);
    return result;
  }

 private:
  [[nodiscard]] bool go_on() const { return !options_.go_on || options_.go_on(); }

  bool try_all(int size) {
    Set set(size);
    std::iota(set.begin(), set.end(), 0);
    for (int count = 0; spent_ < kFitBudget && (count % kSetsBetweenAsking != 0 || go_on()); ++count) {
      consider(set);
      if (!advance(set, columns_)) return true;
    }
    return false;
  }

  // Starts from columns among which no known relation holds, and drops those that the best relation needs least.
  void eliminate(const std::vector<Relation>& known, bool straight) {
    const std::map<int, std::size_t> taken = own_columns(known, {});
    Set set;
    for (int column = 0; column < columns_; ++column) {
      if (!taken.contains(column) && contrast_.admits({column}, 2)) set.push_back(column);
    }
    std::vector<Set> path;
    while (set.size() > 2 && go_on()) {
      if (set.size() <= kLargestSet) path.push_back(set);
      std::vector<double> shares = contrast_.shares(set, straight);
      for (std::size_t count = set.size() > kLargestSet ? set.size() / 8 : 1; count > 0; --count) {
        const auto least = std::ranges::min_element(shares);
        set = without(set, least - shares.begin());
        shares.erase(least);
      }
    }
    spent_ = 0;
    for (std::size_t k = path.size(); k-- > 0 && spent_ < kFitBudget / 4 && go_on();) consider(path[k]);
  }

  // The relation on these columns, unless even the training rows rule out this error.
  const Relation* relation_within(const Set& set, double error) {
    if (!fits_.contains(set)) {
      if (!contrast_.admits(set, error)) return nullptr;
      fits_[set] = contrast_.best(set);
      spent_ += static_cast<double>(set.size() * set.size());
    }
    const std::optional<Relation>& relation = fits_[set];
    return relation && relation->error <= error ? &*relation : nullptr;
  }

  void consider(const Set& set) {
    double bound = options_.tolerance;
    for (const auto& [columns, relation] : candidates_) {
      if (!std::ranges::includes(set, columns)) continue;
      if (relation->error < kExactRelation) return;
      bound = std::min(bound, relation->error / kLeastGain);
    }
    const Relation* relation = relation_within(set, bound);
    if (relation == nullptr) return;
    for (std::size_t k = 0; set.size() > 2 && k < set.size(); ++k) {
      const Set fewer = without(set, k);
      if (relation_within(fewer, std::max(kLeastGain * relation->error, kExactRelation)) == nullptr) continue;
      consider(fewer);
      return;
    }
    candidates_[set] = relation;
  }

  // Errors of the same order of magnitude count as equal, and then fewer columns are better.
  [[nodiscard]] std::vector<Relation> independent() const {
    std::vector<const Relation*> ranked;
    ranked.reserve(candidates_.size());
    for (const auto& entry : candidates_) ranked.push_back(entry.second);
    double least = options_.tolerance;
    for (const Relation* relation : ranked) least = std::min(least, std::max(relation->error, kExactRelation));
    const auto rank = [&](const Relation* relation) {
      // A relation that leaves out a term of a better one comes after it.
      const Set columns = relation->columns();
      const bool is_rough = std::ranges::any_of(candidates_, [&](const auto& entry) {
        return entry.second != relation && std::ranges::includes(entry.first, columns);
      });
      const double order = relation->error <= kExactRelation ? -1 : std::floor(std::log10(relation->error / least));
      return std::tuple(is_rough, order, relation->terms.size(), relation->error);
    };
    std::map<const Relation*, decltype(rank(nullptr))> ranks;
    for (const Relation* relation : ranked) ranks[relation] = rank(relation);
    std::ranges::stable_sort(ranked, {}, [&](const Relation* relation) { return ranks[relation]; });
    IndependentRelations kept(training_);
    for (const Relation* relation : ranked) kept.offer(*relation);
    return std::move(kept.relations);
  }

  Contrast contrast_;
  const Columns& training_;
  const RelationOptions& options_;
  int columns_;
  std::map<Set, std::optional<Relation>> fits_;
  /// Those of `fits_` that hold, and need all their columns.
  std::map<Set, const Relation*> candidates_;
  double spent_ = 0;
};

}  // namespace

RelationSearch find_relations(const Columns& training, const Columns& held_out, const RelationOptions& options) {
  return Searcher(training, held_out, options).run();
}

}  // namespace ansatz::detail
