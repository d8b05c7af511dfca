// Interfaces and regions, against exact solutions.
#include <support/errors.h>
#include <trainers/pinn/answered.h>

#include <gmock/gmock.h>

namespace ansatz::detail {
namespace {

using ::testing::HasSubstr;

std::string rod(const std::string& equation, const std::string& rest = "") {
  return R"("domain": {"x": [0, 1]}, "fields": {"u": {}}, "conditions": [{"at": "boundary", "equation": "u = x"}],
      "equations": [")" +
         equation + "\"]" + rest;
}

std::string in_square(const std::string& equation, const std::string& conditions, const std::string& rest) {
  return fmt::format(R"("domain": {{"x": [-1, 1], "y": [-1, 1]}}, "fields": {{"u": {{}}}}, "equations": ["{}"],
      "conditions": [{}], "accuracy": 1e-7, {})",
                     equation, conditions, rest);
}

constexpr const char* kTwoRods = "(min(x, 0.5)/1.14 + max(x - 0.5, 0)/0.01)/(0.5/1.14 + 50)";

TEST(Interface, KeepsTheFluxHoweverItIsWritten) {
  const std::string k = R"j(, "define": {"k": "if(x < 0.5, 1.14, 0.01)"})j";
  for (const char* equation : {"diff(k*u_x, x) = 0", "k*u_xx + k_x*u_x = 0", "diff(k*u_x, x)/k^2 = 0"})
    Answered(rod(equation, k)).expect_right(kTwoRods, 1e-12);
}

// The resistances of layers in series add up.
TEST(Interface, JoinsDrawnLayers) {
  for (int seed = 0; seed < 5; ++seed) {
    RandomStream random(seed, "layers");
    std::string k = "1";
    std::string resistance = "0";
    double total = 0;
    for (double right = 1; right > 0;) {
      const double left = std::max(0.0, right - std::pow(10, random.uniform(-3, 0)));
      const double own = std::pow(10, random.uniform(-2, 2));
      k = fmt::format("if(x < {}, {}, {})", right, own, k);
      resistance += fmt::format(" + max(min(x, {0}) - {1}, 0)/{2}", right, left, own);
      total += (std::exchange(right, left) - left) / own;
    }
    Answered(rod("diff(k*u_x, x) = 0", R"(, "define": {"k": ")" + k + "\"}"))
        .expect_right(fmt::format("({})/{}", resistance, total), 1e-10);
  }
}

TEST(Interface, MakesTheSlopeOfAStepAPointLoad) {
  const auto cantilever = [](const std::string& load) {
    return Answered(R"("domain": {"x": [0, 1]}, "fields": {"u": {}}, "conditions": [
        {"at": {"x": 0}, "equation": ["u = 0", "u_x = 0"]}, {"at": {"x": 1}, "equation": ["u_xx = 0", "u_xxx = 0"]}],
        "equations": ["u_xxxx = )" +
                    load + "\"]");
  };
  cantilever("diff(x > 0.5, x)").expect_right("x^2*(1.5 - x)/6 + max(x - 0.5, 0)^3/6", 1e-11);
  cantilever("diff(x > 0.5, x, 2)").expect_right("(max(x - 0.5, 0)^2 - x^2)/2", 1e-11);
}

TEST(Interface, MayLieOnTheSeamOfAPeriod) {
  Answered(R"j("domain": {"x": [0, 1]}, "periodic": ["x"], "fields": {"u": {}},
      "equations": ["diff(if(x < 0.5, 1, 3)*(1 + u_x), x) = 0"],
      "conditions": [{"at": {"x": 0.25}, "equation": "u = 0.125"}])j")
      .expect_right("min(x, 1 - x)/2", 1e-12);
}

TEST(Interface, MayBeCurved) {
  Answered(in_square("diff(k*u_x, x) + diff(k*u_y, y) = 0", R"({"at": "boundary", "equation": "u = g"})",
                     R"j("define": {"k": "if(x^2 + y^2 < 0.25, 9, 1)", "g": "x*(1 - 0.2/max(x^2 + y^2, 0.25))"})j"))
      .expect_right("g", 1e-7);
}

TEST(Interface, IsNeverDroppedInSilence) {
  EXPECT_THAT(Answered(rod("diff(if(u > 0.5, 5, 1)*u_x, x) = 0")).complaints(), HasSubstr("Jumps are kept"));
  EXPECT_THAT(Answered(rod("diff(if(x < 0.5, 1.14, 0.01)*u_x, x) = 0", R"(, "stages": [{"type": "lm", "steps": 10}])"))
                  .complaints(),
              HasSubstr("The error is small"));
  const Answered kinked(rod("diff(max(u, 0.5)*u_x, x) = 0", R"(, "accuracy": 1e-5)"));
  EXPECT_LT(kinked.error("if(x < 0.4, 1.25*x, sqrt(1.25*x - 0.25))"), 3e-5);
  EXPECT_THAT(kinked.complaints(), ::testing::Not(HasSubstr("Jumps are kept")));
}

TEST(Interface, OfAnEnergyGivesItAFiniteValue) {
  const Answered run(R"j("domain": {"x": [0, 1]}, "fields": {"u": {}}, "energy": "if(x < 0.5, 1.14, 0.01)*u_x^2",
      "conditions": [{"at": "boundary", "equation": "u = x"}])j");
  run.expect_right(kTwoRods, 1e-10);
  EXPECT_NEAR(run.answer.result.energy.value_or(0), 1 / (0.5 / 1.14 + 50), 1e-12);
}

TEST(Region, HasStretchesWithTheirNormals) {
  const Answered run(in_square("u_xx + u_yy = 0",
                               R"({"at": "rim", "equation": "u = x"}, {"at": "hole", "equation": "u_n = 2"})",
                               R"j("region": {"rim": "x^2 + y^2 < 1", "hole": "hypot(x, y) > 0.5"})j"));
  run.expect_right("(4*x + x/(x^2 + y^2))/5 - log(hypot(x, y))", 1e-7);
  Columns values{{1, 1, 1}};
  run.experiment().model->ansatz().blank_outside({{0.1, 1 + 1e-6, 1.0001}, {0, 0, 0}}, values);
  EXPECT_THAT(values[0], ::testing::ElementsAre(::testing::IsNan(), 1, ::testing::IsNan()));
}

TEST(Region, IsRefinedAtAReentrantCorner) {
  const Answered run(R"j("domain": {"x": [-1, 1], "y": [-1, 1]}, "fields": {"u": {}}, "equations": ["u_xx + u_yy = 0"],
      "define": {"g": "(x^2 + y^2)^(1/3)*cos(2/3*atan2(y - x, -x - y))"},
      "conditions": [{"at": "boundary", "equation": "u = g"}],
      "region": {"notch": "min(x, y) < 0"}, "accuracy": 1e-4)j");
  run.expect_right("g", 1e-4);
}

TEST(Region, TakesAnEnergyOnATriangle) {
  const Answered run(R"j("domain": {"x": [0, 1], "y": [0, 1]}, "fields": {"u": {}}, "energy": "u_x^2 + u_y^2 - 4*u",
      "region": {"edge": {"polygon": [[0, 0], [1, 0], [0.5, "sqrt(3)/2"]]}},
      "conditions": [{"at": "edge", "equation": "u = 0"}],
      "accuracy": 1e-6)j");
  run.expect_right("y*(sqrt(3)*x - y)*(sqrt(3)*(1 - x) - y)/sqrt(3)", 1e-6);
  // Saint-Venant's torsion constant is sqrt(3)/80.
  EXPECT_NEAR(run.answer.result.energy.value_or(0), -std::sqrt(3) / 80, 1e-8);
}

TEST(Region, TrainsNetworksOnItsOwnPoints) {
  const testing::Solved solved(
      R"j("domain": {"x": [-1, 1], "y": [-1, 1]}, "fields": {"u": {"network": {"hidden": [8]}}},
      "region": {"rim": "x^2 + y^2 < 0.25"}, "equations": ["u_xx + u_yy = 4 + 1e-9*sqrt(0.25 - x^2 - y^2)"],
      "conditions": [{"at": "rim", "equation": "u + u_n = 1.25"}], "sampling": {"points": 200},
      "stages": [{"type": "lm", "steps": 60}])j");
  EXPECT_NEAR(solved.at("u", {0.3, 0.1}), 0.1, 1e-3);
}

TEST(Region, NamesWhatIsWrongWithIt) {
  const auto fault = [](const std::string& region, const std::string& at) {
    return testing::input_error_of([&] {
      return testing::Posed(
          in_square("u_xx + u_yy = 1", R"({"equation": "u = 0", "at": )" + at + "}", R"("region": )" + region));
    });
  };
  const std::string disc = R"({"rim": "x^2 + y^2 < 0.25"})";
  EXPECT_THAT(fault(R"({"a": "x > 0.5", "b": "x < 0.2"})", R"("a")"), HasSubstr("the region is empty"));
  EXPECT_THAT(fault(disc, R"("rin")"), HasSubstr("`rin` is no boundary; expected `rim`"));
  EXPECT_THAT(fault(disc, R"("box")"), HasSubstr("does not reach the sides"));
  EXPECT_THAT(fault(disc, R"({"x": 0.7})"), HasSubstr("outside the region"));
  EXPECT_THAT(fault(R"({"far": "x < 5"})", R"("far")"), HasSubstr("no part of the boundary"));
  EXPECT_THAT(fault(R"j({"a": "(x < 0)*(y < 0)"})j", R"("a")"), HasSubstr("one inequality"));
  EXPECT_THAT(fault(R"({"a": {"vertices": [[0, 0], [1, 0], [0, 1]], "facets": [[0, 1], [1, 2]]}})", R"("a")"),
              HasSubstr("not closed"));
}

}  // namespace
}  // namespace ansatz::detail
