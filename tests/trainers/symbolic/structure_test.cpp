// The tests for structure, on functions whose structure is known.
#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/symbolic/formula/structure.h>
#include <trainers/symbolic/sampled.h>

#include <gmock/gmock.h>

namespace ansatz::detail {
namespace {

using ::testing::ElementsAre;
using testing::sampled;

constexpr double kTolerance = 1e-3;
const std::vector<std::string> kNames{"a", "b", "c"};

Slopes slopes_for(const std::string& law) {
  return slopes_of([&](const Columns& x) { return evaluate_formulas({law}, kNames, x)[0]; }, sampled(law, kNames).all);
}

std::vector<Reduction> simple_reductions(const std::string& law) {
  return reductions_through(simple_pieces(kNames), slopes_for(law), kTolerance);
}

TEST(Structure, FindsAFactorAndACombinationAndNothingElse) {
  EXPECT_THAT(simple_reductions("sin(a - b)/c^2"),
              ::testing::UnorderedElementsAre(Reduction{{"a", "b"}, "1/c^2"}, Reduction{{"c", "a - b"}, "1"}));
  EXPECT_THAT(simple_reductions("sin(a*b + c) + a*c"), ::testing::IsEmpty());
}

TEST(Structure, TakesCombinationsFromThePartsOfAFormula) {
  const auto found = reductions_through({"3*exp(a + sin(b))"}, slopes_for("atan(c + c^2*(a + sin(b)))"), kTolerance);
  EXPECT_THAT(found, ElementsAre(Reduction{{"c", "a + sin(b)"}, "1"}));
}

TEST(Structure, AScalingLeavesAFunctionOfItsInputsAlone) {
  const std::string law = "a^2*sin(b/a) + b*c*exp(a/c)";
  const Reduction scaling = find_scaling(slopes_for(law), kTolerance).value_or(Reduction{});
  ASSERT_EQ(scaling.inputs.size(), 2);
  const Columns values = evaluate_formulas({scaling.inputs[0], scaling.inputs[1], "(" + law + ")/" + scaling.factor},
                                           kNames, {{1, 2.5}, {2, 5}, {3, 7.5}});
  for (const std::vector<double>& value : values) EXPECT_NEAR(value[0], value[1], 1e-13);
  EXPECT_FALSE(find_scaling(slopes_for("sin(a + b*c) + a*exp(c)"), kTolerance));
}

TEST(Structure, SeparatesSumsProductsAndPowersOfSums) {
  const std::vector<std::pair<std::string, int>> laws{
      {"sin(a*c) + exp(b)", 1}, {"sin(a*c)*(1 + b)", 0}, {"1/(a*c + log(b))", -1}, {"-sqrt(a^c + b)", 2}};
  for (const auto& [law, power] : laws) {
    const Separation separation = find_separation(slopes_for(law), kTolerance).value_or(Separation{});
    EXPECT_THAT(separation.first, ElementsAre(1)) << law;
    EXPECT_EQ(separation.power, power) << law;
  }
  EXPECT_FALSE(find_separation(slopes_for("sin(a*b*c)"), kTolerance));
}

TEST(Structure, FindsAGroupWithoutKnowingItsCombination) {
  EXPECT_EQ(find_symmetric_group(slopes_for("sin(b + b^2/(a^c + c))"), kTolerance), (VariableGroup{0, 2}));
  EXPECT_FALSE(find_symmetric_group(slopes_for("a*b^2 + b*c^2 + c*a^2"), kTolerance));
}

TEST(Structure, SlopesAreThoseOfTheFunctionAndShowAnIdleVariable) {
  const Slopes slopes = slopes_for("a^3*exp(b)");
  for (std::size_t r = 0; r < slopes.value.size(); ++r) {
    EXPECT_NEAR(slopes.gradient[0][r] / slopes.value[r], 3 / slopes.x[0][r], 1e-5);
    EXPECT_NEAR(slopes.gradient[1][r] / slopes.value[r], 1, 1e-5);
    EXPECT_NEAR(slopes.second(0, 1)[r] / slopes.value[r], 3 / slopes.x[0][r], 1e-5);
  }
  EXPECT_GT(slopes.effects[0], 1);
  EXPECT_EQ(slopes.effects[2], 0);
}

}  // namespace
}  // namespace ansatz::detail
