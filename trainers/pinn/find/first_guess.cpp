#include <ansatz/trainers/pinn/find/first_guess.h>

#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

// Constants are tried up to this power of ten, and down to its inverse.
constexpr int kDecades = 24;

bool are_finite(const Columns& columns) {
  return std::ranges::all_of(columns, [](const std::vector<double>& column) {
    return std::ranges::all_of(column, [](double value) { return std::isfinite(value); });
  });
}

class Leveller {
 public:
  Leveller(const MeshProblem& problem, MeshFunctions start)
      : start_(std::move(start)), sites_(*start_.mesh, problem.charts, problem.orders, false) {
    for (const MeshTerm& term : problem.terms) {
      if (term.role == MeshTerm::Role::kDomain || term.role == MeshTerm::Role::kCondition ||
          term.role == MeshTerm::Role::kData)
        terms_.emplace_back(term.form, sites_, points_of(term, sites_), problem.nodes);
    }
  }

  // For these functions, which are zero so far.
  MeshFunctions run(const std::vector<int>& functions) && {
    std::vector<int> open;
    const Vector<double> first = start_.x;
    Vector<double> faint = Vector<double>::Zero(first.size());
    for (const int function : functions) {
      const std::optional<Level> level = level_of(function, first);
      if (!level) open.push_back(function);
      if (level) (level->stands_out ? start_.x : faint) += level->mean * start_.mesh->unit(function);
    }
    if (!is_finite_at(start_.x)) start_.x += faint;
    if (!is_finite_at(start_.x)) make_finite(open);
    if (!is_finite_at(start_.x)) make_finite(functions);
    for (const int function : open) {
      if (!is_felt(function)) balance(function);
    }
    return std::move(start_);
  }

 private:
  struct Level {
    double mean;
    /// Whether it is larger than the spread about it. If not, it would give a wrong idea of the function's size.
    bool stands_out;
  };

  static bool is_value_of(const JetForm& form, int input, int function) {
    return input < std::ssize(form.jets) && form.jets[input].function == function &&
           std::ranges::max(form.jets[input].orders) == 0;
  }

  // The mean, over the rows that hold no other value, of the constant that fits each best.
  std::optional<Level> level_of(int function, const Vector<double>& x) {
    double sum = 0;
    double squares = 0;
    int count = 0;
    for (TermSamples& term : std::span(terms_).subspan(1)) {
      const Columns rows = term.linearize(x);
      const JetForm& form = term.form();
      for (std::size_t k = 0; k < form.slopes.size(); ++k) {
        const auto is_rival = [&](const JetForm::Slope& other) {
          return other.row == form.slopes[k].row && other.input < std::ssize(form.jets) &&
                 form.jets[other.input].function != function;
        };
        if (!is_value_of(form, form.slopes[k].input, function) || std::ranges::any_of(form.slopes, is_rival)) continue;
        double pull = 0;
        double stiffness = 0;
        double load = 0;
        for (Index i = 0; i < term.points().size(); ++i) {
          const double weighted = term.points().weights[i] * term.slopes()[k][i];
          pull -= weighted * rows[form.slopes[k].row][i];
          load += term.points().weights[i] * std::pow(rows[form.slopes[k].row][i], 2);
          stiffness += weighted * term.slopes()[k][i];
        }
        if (!std::isfinite(pull / stiffness)) continue;
        sum += pull / stiffness;
        squares += load / stiffness;
        ++count;
      }
    }
    return count > 0 ? std::optional(Level{sum / count, 2 * sum * sum > count * squares}) : std::nullopt;
  }

  bool is_finite_at(const Vector<double>& x) {
    return std::ranges::all_of(
        terms_, [&](TermSamples& term) { return are_finite(term.linearize(x)) && are_finite(term.slopes()); });
  }

  // By the least shift from one, of all the functions at once or of a single one.
  void make_finite(const std::vector<int>& functions) {
    std::vector<Vector<double>> directions{Vector<double>::Zero(start_.x.size())};
    for (const int function : functions)
      directions[0] += Vector<double>(directions.emplace_back(start_.mesh->unit(function)));
    std::ranges::rotate(directions, directions.begin() + 1);
    for (int k = 0; k <= 2 * kDecades; ++k) {
      for (const double sign : {1, -1}) {
        for (const Vector<double>& direction : directions) {
          const Vector<double> x = start_.x + sign * std::pow(10, k % 2 == 0 ? k / 2 : -(k + 1) / 2) * direction;
          if (!is_finite_at(x)) continue;
          start_.x = x;
          return;
        }
      }
    }
  }

  // Not if its value appears, but only in terms such as T^4 that are flat here.
  bool is_felt(int function) {
    bool appears = false;
    for (TermSamples& term : terms_) {
      term.linearize(start_.x);
      for (std::size_t k = 0; const JetForm::Slope& slope : term.form().slopes) {
        const std::vector<double>& values = term.slopes()[k++];
        if (!is_value_of(term.form(), slope.input, function)) continue;
        if (std::ranges::any_of(values, [](double value) { return value != 0; })) return true;
        appears = true;
      }
    }
    return !appears;
  }

  // To the first power of ten at which the mean of some row has changed its sign.
  void balance(int function) {
    const auto signs_at = [&](const Vector<double>& x) {
      std::vector<int> signs;
      for (TermSamples& term : terms_) {
        for (const std::vector<double>& row : term.values(x)) {
          const double mean = std::inner_product(row.begin(), row.end(), term.points().weights.begin(), 0.0);
          signs.push_back(static_cast<int>(mean > 0) - static_cast<int>(mean < 0));
        }
      }
      return signs;
    };
    const std::vector<int> first = signs_at(start_.x);
    for (int k = -kDecades; k <= kDecades; ++k) {
      const Vector<double> x = start_.x + std::pow(10, k) * start_.mesh->unit(function);
      if (std::ranges::equal(first, signs_at(x), [](int a, int b) { return a * b >= 0; })) continue;
      if (is_finite_at(x)) start_.x = x;
      return;
    }
  }

  MeshFunctions start_;
  Sites sites_;
  std::vector<TermSamples> terms_;
};

}  // namespace

MeshFunctions first_guess(const PosedProblem& posed, const MeshProblem& problem, MeshSolver& solver) {
  Ansatz& ansatz = posed.ansatz();
  MeshFunctions start = problem.start();
  if (problem.is_linear()) return start;
  std::map<Expr, Expr> parameters;
  for (const Expr free : ansatz.free_variables())
    parameters[free] = ansatz.graph().constant(problem.first_parameters[parameters.size()]);
  PosedTerm guesses{MeshTerm::Role::kDomain, {}, problem.terms[0].box};
  for (const Field& field : ansatz.fields()) {
    if (field.guess)
      guesses.rows.push_back(
          substitute({posed.with_splines(ansatz.expand(field.symbol)) - *field.guess}, parameters)[0]);
  }
  if (!guesses.rows.empty()) {
    MeshProblem fit = problem;
    fit.terms = {posed.compiled(guesses)};
    if (const std::optional<Adapted> fitted = adapt(fit, start, kRoughGoal, solver)) start = fitted->solution.functions;
  }
  std::vector<int> others;
  for (int k = 0; k < std::ssize(posed.fields().functions()); ++k) {
    if (!std::ranges::binary_search(nodes_below(guesses.rows), posed.unknowns()[k])) others.push_back(k);
  }
  return Leveller(problem, std::move(start)).run(others);
}

}  // namespace ansatz::detail
