#include <ansatz/trainers/symbolic/formula/structure.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/expr/print.h>
#include <ansatz/core/expr/scope.h>
#include <ansatz/core/expr/tape.h>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace ansatz::detail {
namespace {

// The pairs grow as the square of the variables, and the scalings exponentially.
constexpr std::size_t kMostVariablesForPairs = 12;
constexpr std::size_t kMostVariablesForScaling = 6;

/// Of an identity left = right.
class Defect {
 public:
  void add(double left, double right, double more_size = 0) {
    difference_ += std::abs(left - right);
    size_ += std::abs(left) + std::abs(right) + more_size;
  }
  [[nodiscard]] double value() const { return size_ > 0 && std::isfinite(size_) ? difference_ / size_ : 1; }

 private:
  double difference_ = 0;
  double size_ = 0;
};

/// A formula's values and derivatives, by the variables in it.
struct Piece {
  VariableGroup group;
  Columns gradient;
  std::vector<double> value;
};

double input_defect(const Piece& piece, const Slopes& slopes) {
  double worst = 0;
  for (std::size_t i = 0; i < piece.group.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      Defect defect;
      for (std::size_t r = 0; r < piece.value.size(); ++r) {
        defect.add(slopes.gradient[piece.group[i]][r] * piece.gradient[j][r],
                   slopes.gradient[piece.group[j]][r] * piece.gradient[i][r]);
      }
      worst = std::max(worst, defect.value());
    }
  }
  return worst;
}

// The factor is the piece to the power `sign`.
double factor_defect(const Piece& piece, double sign, const Slopes& slopes) {
  double worst = 0;
  for (std::size_t i = 0; i < piece.group.size(); ++i) {
    Defect defect;
    for (std::size_t r = 0; r < piece.value.size(); ++r)
      defect.add(slopes.gradient[piece.group[i]][r] * piece.value[r], sign * slopes.value[r] * piece.gradient[i][r]);
    worst = std::max(worst, defect.value());
  }
  return worst;
}

Piece piece_of(Expr part, const std::vector<Expr>& variables, const Slopes& slopes) {
  const std::vector<Expr> below = nodes_below({part});
  Piece piece;
  std::vector<Expr> outputs;
  for (std::size_t k = 0; k < variables.size(); ++k) {
    if (std::ranges::find(below, variables[k]) == below.end()) continue;
    piece.group.push_back(k);
    outputs.push_back(derivative(part, variables[k]));
  }
  outputs.push_back(part);
  piece.gradient = evaluate(Tape(variables, outputs), slopes.x, std::ssize(slopes.value));
  piece.value = std::move(piece.gradient.back());
  piece.gradient.pop_back();
  return piece;
}

std::vector<std::string> names_outside(const VariableGroup& group, const std::vector<std::string>& names) {
  std::vector<std::string> others;
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (!std::ranges::binary_search(group, k)) others.push_back(names[k]);
  }
  return others;
}

// The variables whose bits are set, and the others.
std::pair<VariableGroup, VariableGroup> cut(unsigned bits, std::size_t count) {
  std::pair<VariableGroup, VariableGroup> groups;
  for (std::size_t k = 0; k < count; ++k) ((bits >> k & 1U) != 0 ? groups.first : groups.second).push_back(k);
  return groups;
}

// The power p, a multiple of a half, and the defect with it.
std::pair<double, double> scaling_power(const std::vector<int>& exponents, const Slopes& slopes) {
  const std::size_t rows = slopes.value.size();
  std::vector<double> sums(rows);
  std::vector<double> sizes(rows);
  for (std::size_t k = 0; k < exponents.size(); ++k) {
    for (std::size_t r = 0; r < rows; ++r) {
      const double term = exponents[k] * slopes.x[k][r] * slopes.gradient[k][r];
      sums[r] += term;
      sizes[r] += std::abs(term);
    }
  }
  double along = 0;
  double norm = 0;
  for (std::size_t r = 0; r < rows; ++r) {
    along += sums[r] * slopes.value[r];
    norm += slopes.value[r] * slopes.value[r];
  }
  const double power = std::round(2 * along / norm) / 2;
  Defect defect;
  for (std::size_t r = 0; r < rows; ++r) defect.add(sums[r], power * slopes.value[r], sizes[r] - std::abs(sums[r]));
  return {power, defect.value()};
}

double sum_defect(std::size_t i, std::size_t j, int power, const Slopes& slopes) {
  Defect defect;
  for (std::size_t r = 0; r < slopes.value.size(); ++r) {
    const double product = slopes.gradient[i][r] * slopes.gradient[j][r];
    // Both sides of a plain sum's identity vanish, so it needs a size from elsewhere.
    const double size = power == 1 ? std::abs(product * slopes.value[r]) / slopes.spread[r] : 0;
    defect.add(slopes.value[r] * slopes.second(i, j)[r], (1 - power) * product, size);
  }
  return defect.value();
}

double symmetry_defect(std::size_t i, std::size_t j, std::size_t outside, const Slopes& slopes) {
  const Columns& g = slopes.gradient;
  Defect defect;
  for (std::size_t r = 0; r < slopes.value.size(); ++r) {
    defect.add(slopes.second(i, outside)[r] * g[j][r], slopes.second(j, outside)[r] * g[i][r],
               std::abs(g[i][r] * g[j][r] * g[outside][r]) / slopes.spread[r] / 2);
  }
  return defect.value();
}

}  // namespace

std::vector<std::string> simple_pieces(const std::vector<std::string>& names) {
  // Reciprocals need no entry, and the parts of an entry are tried too.
  static constexpr std::array kOfOne{"{0}^3",    "{0}^4",      "{0}^5",      "sqrt({0})", "{0}^1.5",
                                     "exp({0})", "sin({0})^2", "cos({0})^2", "log({0})",  "{0}^2"};
  static constexpr std::array kOfTwo{"{0} + {1}",     "{0} - {1}",     "{0}*{1}",       "{0}/{1}",
                                     "{0}^2 + {1}^2", "{0}^2 - {1}^2", "1/{0} + 1/{1}", "1/{0} - 1/{1}",
                                     "{0}*{1}^2",     "{0}^2*{1}",     "{0}/{1}^2",     "{0}^2/{1}"};
  std::vector<std::string> pieces;
  for (std::size_t i = 0; i < names.size(); ++i) {
    for (const char* pattern : kOfOne) pieces.push_back(fmt::format(fmt::runtime(pattern), names[i]));
    for (std::size_t j = 0; j < i && names.size() <= kMostVariablesForPairs; ++j) {
      for (const char* pattern : kOfTwo) pieces.push_back(fmt::format(fmt::runtime(pattern), names[j], names[i]));
    }
  }
  return pieces;
}

std::vector<Reduction> reductions_through(const std::vector<std::string>& formulas, const Slopes& slopes,
                                          double tolerance) {
  Graph graph;
  Scope scope(graph);
  std::vector<Expr> variables(slopes.names.size());
  std::ranges::transform(slopes.names, variables.begin(), [&](const auto& name) { return scope.add_coordinate(name); });
  std::vector<Expr> roots(formulas.size());
  std::ranges::transform(formulas, roots.begin(), [&](const auto& text) { return scope.expression({text, ""}); });

  std::vector<Reduction> found;
  std::vector<std::pair<Expr, VariableGroup>> passed;
  for (const Expr part : nodes_below(roots)) {
    const Piece piece = piece_of(part, variables, slopes);
    if (piece.group.empty()) continue;
    std::vector<std::string> others = names_outside(piece.group, slopes.names);
    for (const double sign : {1, -1}) {
      const double defect = others.empty() ? 1 : factor_defect(piece, sign, slopes);
      if (defect < tolerance) found.push_back({others, to_text(sign > 0 ? part : 1 / part), defect});
    }
    // A function of a part that passed would pass too, and only hide it.
    const bool wraps = std::ranges::any_of(
        nodes_below({part}), [&](Expr inner) { return std::ranges::count(passed, std::pair(inner, piece.group)) > 0; });
    const double defect = piece.group.size() < 2 || wraps ? 1 : input_defect(piece, slopes);
    if (defect >= tolerance) continue;
    passed.emplace_back(part, piece.group);
    others.push_back(to_text(part));
    found.push_back({.inputs = std::move(others), .defect = defect});
  }
  std::ranges::stable_sort(found, {}, &Reduction::defect);
  return found;
}

std::optional<Reduction> find_scaling(const Slopes& slopes, double tolerance) {
  const std::size_t count = slopes.names.size();
  if (count > kMostVariablesForScaling) return std::nullopt;
  // Each exponent is from -2 to 2.
  constexpr int kChoices = 5;
  std::optional<Reduction> best;
  double least = std::numeric_limits<double>::infinity();
  std::vector<int> exponents(count);
  for (int code = 0; code < std::pow(kChoices, count); ++code) {
    std::optional<std::size_t> pivot;
    int rest = code;
    int weight = 0;
    for (std::size_t k = 0; k < count; ++k, rest /= kChoices) {
      exponents[k] = rest % kChoices - kChoices / 2;
      weight += std::abs(exponents[k]);
      if (exponents[k] == 1 && common_sign(slopes.x[k]) > 0) pivot = k;
    }
    if (!pivot || weight < 2) continue;
    const auto [power, defect] = scaling_power(exponents, slopes);
    // Sums of scalings are scalings, and the simplest is wanted.
    if (defect >= tolerance || defect * weight * weight >= least) continue;
    least = defect * weight * weight;
    const std::string& unit = slopes.names[*pivot];
    best = {.factor = power == 0 ? "1" : fmt::format("{}^({})", unit, power), .defect = defect};
    for (std::size_t k = 0; k < count; ++k) {
      if (k == *pivot) continue;
      const int a = exponents[k];
      best->inputs.push_back(a == 0 ? slopes.names[k]
                                    : fmt::format("{}{}{}^{}", slopes.names[k], a > 0 ? '/' : '*', unit, std::abs(a)));
    }
  }
  return best;
}

std::optional<Separation> find_separation(const Slopes& slopes, double tolerance) {
  const std::size_t count = slopes.mixed.size();
  std::optional<Separation> best;
  for (const int power : {1, 0, -1, 2, -2}) {
    if (count < 2 || (power != 1 && power != 0 && common_sign(slopes.value) == 0)) continue;
    Columns defects(count, std::vector<double>(count));
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t j = 0; j < i; ++j) defects[i][j] = defects[j][i] = sum_defect(i, j, power, slopes);
    }
    for (unsigned bits = 1; bits < 1U << (count - 1); ++bits) {
      auto [first, second] = cut(bits, count);
      double worst = 0;
      for (const std::size_t i : first) {
        for (const std::size_t j : second) worst = std::max(worst, defects[i][j]);
      }
      if (worst >= tolerance) continue;
      tolerance = worst;
      best = {std::move(first), std::move(second), power};
    }
  }
  return best;
}

std::optional<VariableGroup> find_symmetric_group(const Slopes& slopes, double tolerance) {
  const std::size_t count = slopes.mixed.size();
  std::optional<VariableGroup> best;
  for (unsigned bits = 1; bits + 1 < 1U << count; ++bits) {
    auto [group, others] = cut(bits, count);
    if (group.size() < 2) continue;
    double worst = 0;
    for (std::size_t i = 1; i < group.size() && worst < tolerance; ++i) {
      for (const std::size_t k : others) worst = std::max(worst, symmetry_defect(group[0], group[i], k, slopes));
    }
    if (worst >= tolerance) continue;
    tolerance = worst;
    best = std::move(group);
  }
  return best;
}

}  // namespace ansatz::detail
