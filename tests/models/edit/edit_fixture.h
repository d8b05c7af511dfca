#pragma once

#include <ansatz/core/expr/scope.h>
#include <ansatz/core/expr/tape.h>
#include <ansatz/core/random.h>
#include <ansatz/models/kan/edit/growth.h>

#include <gmock/gmock.h>

namespace ansatz::detail {

/// Formulas of x, y, z and w, which lie between 0.5 and 2.
class EditFixture : public testing::Test {
 protected:
  static constexpr int kRows = 200;

  EditFixture() {
    RandomStream random(3);
    for (const char* name : {"x", "y", "z", "w"}) {
      variables.push_back(scope.add_coordinate(name));
      for (double& value : samples.emplace_back(kRows)) value = random.uniform(0.5, 2);
    }
  }

  std::vector<Expr> parsed(const std::vector<std::string>& texts) {
    std::vector<Expr> roots;
    roots.reserve(texts.size());
    for (const std::string& text : texts) roots.push_back(scope.expression({text, "a test"}));
    return roots;
  }
  PlainKan compiled(const std::vector<std::string>& texts) { return compile_to_kan(parsed(texts), variables); }
  Columns values(const std::vector<Expr>& roots) { return evaluate(Tape(variables, roots), samples, kRows); }

  void expect_values(const PlainKan& kan, const Columns& expected, double tolerance = 1e-11) {
    validate(kan.options());
    const Columns actual = kan.evaluate(samples);
    ASSERT_EQ(actual.size(), expected.size());
    for (std::size_t k = 0; k < actual.size(); ++k)
      EXPECT_THAT(actual[k], testing::Pointwise(testing::DoubleNear(tolerance), expected[k]));
  }

  Graph graph;
  Scope scope{graph};
  std::vector<Expr> variables;
  Columns samples;
};

}  // namespace ansatz::detail
