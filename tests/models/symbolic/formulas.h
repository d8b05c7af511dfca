// Formulas as text, with their values from the expression language, which knows nothing of trees.
#pragma once

#include <ansatz/core/expr/scope.h>
#include <ansatz/core/expr/tape.h>
#include <ansatz/core/random.h>
#include <ansatz/core/statistics.h>
#include <ansatz/models/symbolic/fitter.h>
#include <ansatz/models/symbolic/notation.h>

#include <fmt/format.h>

#include <array>

namespace ansatz::detail::algebra {

inline const std::vector<std::string> kXyz{"x", "y", "z"};

inline std::vector<double> values_of(const std::string& text, const Columns& points) {
  Graph graph;
  Scope scope(graph);
  const std::vector<Expr> inputs{scope.add_coordinate("x"), scope.add_coordinate("y"), scope.add_coordinate("z")};
  return evaluate(Tape(inputs, {scope.expression({text, "a test"})}), points, std::ssize(points[0]))[0];
}

/// x and y are from 0.5 to 2, and z from `least_z` to 2. The noise is additive.
inline FormulaData rows_of(const std::string& law, std::size_t rows, double noise = 0, double least_z = -2,
                           std::uint64_t seed = 0) {
  RandomStream random(seed, "rows");
  FormulaData data{.names = kXyz, .x = Columns(3, std::vector<double>(rows))};
  for (std::size_t k = 0; k < 3; ++k) {
    for (double& value : data.x[k]) value = random.uniform(k < 2 ? 0.5 : least_z, 2);
  }
  data.y = values_of(law, data.x);
  for (double& value : data.y) value += noise * random.normal();
  return data;
}

inline Tree canonical(const std::string& text, const Domain& domain) {
  Tree tree = read_tree(text, kXyz);
  normalize(tree, domain);
  return tree;
}

/// Of x, y and z. It need not be finite everywhere.
inline std::string random_formula(RandomStream& random, int depth) {
  static constexpr std::array kLeaves{"x", "y", "z", "x", "y", "z", "2", "0.37", "pi", "(-1.6)"};
  static constexpr std::array kForms{"({0} + {1})",  "({0} + {1})",     "({0} - {1})",   "({0} - {1})",  "({0}*{1})",
                                     "({0}*{1})",    "({0}*{1})",       "({0}/{1})",     "({0}/{1})",    "(-{0})",
                                     "({0}^2)",      "({0}^3)",         "({0}^(-2))",    "({0}^1.5)",    "({0}^0.7)",
                                     "sqrt({0})",    "exp({0}/3)",      "log({0})",      "sin({0})",     "cos({0})",
                                     "tanh({0})",    "atan({0})",       "cosh({0}/3)",   "abs({0})",     "erf({0})",
                                     "(x^sin({0}))", "hypot({0}, {1})", "max({0}, {1})", "besselj0({0})"};
  if (depth == 0) return kLeaves[random.below(kLeaves.size())];
  const std::string first = random_formula(random, depth - 1);
  const std::string second = random_formula(random, random.below(depth));
  return fmt::format(fmt::runtime(kForms[random.below(kForms.size())]), first, second);
}

}  // namespace ansatz::detail::algebra
