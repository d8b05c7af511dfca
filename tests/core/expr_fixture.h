#pragma once

#include <ansatz/core/expr/scope.h>
#include <ansatz/core/expr/tape.h>
#include <ansatz/core/random.h>

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <array>
#include <string>

namespace ansatz::testing {

/// A scope with the coordinates x and y.
class Formulas : public ::testing::Test {
 protected:
  detail::Expr parse(const std::string& text) { return scope.expression({text, "here"}); }

  double value(detail::Expr e, double at_x, double at_y = 0) {
    return detail::evaluate(detail::Tape({x, y}, {e}), {{at_x}, {at_y}}, 1)[0][0];
  }
  double value(const std::string& text, double at_x = 0, double at_y = 0) { return value(parse(text), at_x, at_y); }

  /// Smooth and moderate for x and y in (0, 1).
  static std::string random_formula(detail::RandomStream& random, int depth) {
    constexpr std::array kLeaves{"x", "y", "x", "y", "2", "0.37", "pi"};
    constexpr std::array kShapes{"({} + {})",
                                 "({} - {})",
                                 "({}*{})",
                                 "({}/(2 + sin({})))",
                                 "(-{}^2/3 - {})",
                                 "sin({} - {})",
                                 "(tanh({})^3*{})",
                                 "(2 + cos({}))^tanh({})",
                                 "hypot({}, 3 + cos({}))",
                                 "if(x < 2, {}, {})",
                                 "exp(-{}^2)*atan({})"};
    if (depth == 0) return kLeaves[random.below(kLeaves.size())];
    const std::string left = "(" + random_formula(random, depth - 1) + ")";
    const std::string right = random_formula(random, random.below(depth));
    return fmt::format(fmt::runtime(kShapes[random.below(kShapes.size())]), left, right);
  }

  detail::Graph graph;
  detail::Scope scope{graph};
  detail::Expr x = scope.add_coordinate("x");
  detail::Expr y = scope.add_coordinate("y");
};

}  // namespace ansatz::testing
