// Small problems with exact answers.
#include <ansatz/trainers/pinn/judge/closed_form.h>
#include <support/scratch_folder.h>
#include <trainers/pinn/solved.h>

#include <fmt/format.h>
#include <gmock/gmock.h>

namespace ansatz::detail {
namespace {

using ::testing::HasSubstr;
using testing::Solved;

// A small network and a short run, around the problem itself.
std::string quick(const std::string& problem, int steps = 60, const std::string& sampling = R"("points": 400)") {
  return fmt::format(R"({}, "sampling": {{{}}}, "stages": [{{"type": "lm", "steps": {}}}])", problem, sampling, steps);
}

const std::string kSmallField = R"("fields": {"u": {"network": {"hidden": [10, 10]}}})";
const std::string kGrowth = kSmallField + R"(, "domain": {"x": [0, 1]}, "equations": ["u_x = u"],
                                             "conditions": [{"at": {"x": 0}, "equation": "u = 1"}])";

TEST(Solving, EverySamplingReachesTheAnswer) {
  for (const char* sampling : {R"("type": "uniform")", R"("type": "low_discrepancy")", R"("type": "adaptive")",
                               R"("regions": [{"domain": {"x": [0, 0.1]}}, {"share": 3}])"}) {
    const Solved s(quick(kGrowth, 45, std::string(sampling) + R"(, "points": 200)"));
    EXPECT_LT(s.largest("u - exp(x)"), 1e-7) << sampling;
    EXPECT_EQ(s.complaints(), "");
  }
}

TEST(Solving, TheTensorBackEndTrainsToo) {
  EXPECT_LT(Solved(quick(kGrowth + R"(, "backend": "tensor")", 45)).largest("u - exp(x)"), 1e-7);
  EXPECT_LT(Solved(quick(kGrowth + R"(, "precision": "float32")", 45)).largest("u - exp(x)"), 1e-4);
}

TEST(Solving, AKanGainsDigitsWithItsGridOnBothBackEnds) {
  for (const char* backend : {"fused", "tensor"}) {
    const Solved s(fmt::format(
        R"json("domain": {{"x": [0, 4]}}, "backend": "{}", "networks": {{"N": {{"type": "kan", "hidden": [],
          "degree": 5}}}},
        "fields": {{"u": "N(x)"}}, "equations": ["u_xx + 4*u = 0"], "conditions": [{{"at": {{"x": 0}},
          "equation": ["u = 0", "u_x = 2"]}}],
        "stages": [{{"type": "lm", "grids": [5, 20, 80], "steps": 12}}])json",
        backend));
    EXPECT_LT(s.largest("u - sin(2*x)"), 1e-8) << backend;
  }
}

TEST(Solving, UnitsDoNotMatter) {
  for (const double length : {1e-4, 1e4}) {
    const Solved s(quick(kSmallField + fmt::format(R"json(, "parameters": {{"L": {}}}, "domain": {{"x": [0, "L"]}},
        "equations": ["u_xx = -sin(x/L)/L^2"],
        "conditions": [{{"at": {{"x": 0}}, "equation": ["u = 0", "u_x = 1/L"]}}])json",
                                                   length),
                         45));
    EXPECT_LT(s.largest("u - sin(x/L)"), 1e-7) << length;
  }
}

TEST(Solving, ASixthOrderEquationWithDerivativeConditions) {
  const Solved s(quick(kSmallField + R"(, "domain": {"x": [0, 2]}, "equations": ["u_xxxxxx + u = 0"],
      "conditions": [{"at": {"x": 0}, "equation": ["u = 0", "u_x = 1", "u_xx = 0", "u_xxx = -1", "u_xxxx = 0",
          "diff(u, x, 5) = 1"]}])",
                       150));
  EXPECT_LT(s.largest("u - sin(x)"), 1e-6);
}

TEST(Solving, EachSideGetsItsOwnNormal) {
  // u = x^2 + 2 y^2 + x y has another flux on each of the sides that meet at the corners.
  const Solved s(quick(kSmallField + R"json(, "domain": {"x": [0, 1], "y": [0, 1]}, "equations": ["u_xx + u_yy = 6"],
      "conditions": [{"at": {"x": 0}, "equation": "u_n = -y"}, {"at": {"x": 1}, "equation": "u_n = 2 + y"},
                     {"at": {"y": 0}, "equation": "u_n = -x"}, {"at": {"y": 1},
          "equation": "u_n + u = 6 + 2*x + x^2"}])json"));
  EXPECT_LT(s.largest("u - x^2 - 2*y^2 - x*y"), 1e-4);
}

TEST(Solving, TheBoundaryIsEverySideWithItsNormal) {
  const Solved s(quick(kSmallField + R"json(, "domain": {"x": [0, 1], "y": [-1, 0]}, "define": {"g": "exp(x)*sin(y)"},
      "equations": ["u_xx + u_yy = 0"], "conditions": [{"at": "boundary", "equation": "u_n + u = g_n + g"}])json"));
  EXPECT_LT(s.largest("u - g"), 1e-4);
}

TEST(Solving, HeatPeriodicInBothDirectionsMatchesAcrossBothSeams) {
  const Solved s(
      quick(kSmallField + R"json(, "domain": {"x": [0, "2*pi"], "y": [-1, 1], "t": [0, 0.2]}, "periodic": ["x", "y"],
      "equations": ["u_t = (u_xx + u_yy)/10"], "conditions": [{"at": {"t": 0},
          "equation": "u = sin(x) + cos(pi*y)"}])json",
            40));
  EXPECT_LT(s.largest("u - exp(-t/10)*sin(x) - exp(-pi^2*t/10)*cos(pi*y)"), 1e-2);
  for (const char* quantity : {"u", "u_x", "u_y", "u_xy", "u_xxx", "u_yyyy", "u_t"}) {
    EXPECT_NEAR(s.at(quantity, {0, 0.3, 0.1}), s.at(quantity, {2 * M_PI, 0.3, 0.1}), 1e-11) << quantity;
    EXPECT_NEAR(s.at(quantity, {0.7, -1, 0.1}), s.at(quantity, {0.7, 1, 0.1}), 1e-11) << quantity;
  }
}

TEST(Solving, ASystemOnTheWholeLine) {
  const Solved s(quick(R"json("domain": {"x": ["-inf", "inf"]}, "equations": ["u_x = v", "v = 1/(1 + x^2)"],
      "fields": {"u": {"growth": 0, "network": {"hidden": [8, 8]}}, "v": {"growth": -2, "network": {"hidden": [6]}}},
      "conditions": [{"at": {"x": "-inf"}, "equation": "u = 0"}])json",
                       100));
  EXPECT_LT(s.largest("u - atan(x) - pi/2"), 1e-4);
}

TEST(Solving, LearnsAParameterFromATableWithGaps) {
  const testing::ScratchFolder folder;
  const auto table = folder.write(
      "decay.csv", fmt::format("T,u,u_t\n0,2,\n0.5,,{}\n1,{},\n", -1.4 * std::exp(-0.35), 2 * std::exp(-0.7)));
  const std::string problem = kSmallField + fmt::format(R"(, "domain": {{"t": [0, 1]}}, "equations": ["u_t = -k*u"],
      "conditions": [{{"data": "{}"}}], "parameters": )",
                                                        table.string());
  const Solved free(quick(problem + R"({"k": {"initial": 2, "bounds": [0, "inf"]}})"));
  EXPECT_NEAR(free.at("k", {0}), 0.7, 1e-7);
  EXPECT_EQ(free.complaints(), "");
  EXPECT_THAT(Solved(quick(problem + R"({"k": {"initial": 2, "bounds": [1, 3]}})", 150)).complaints(),
              HasSubstr("bounds"));
  EXPECT_THAT(Solved(quick(problem + R"({"k": {"initial": 2}})", 3)).complaints(), HasSubstr("still drifting"));
}

TEST(Solving, AnEnergyMeetsItsConditionsExactly) {
  // A penalty of 100 alone would leave an error of 1e-2 at the ends.
  const Solved s(kSmallField + R"json(, "domain": {"x": [0, 1]}, "energy": "u_x^2/2 - pi^2*sin(pi*x)*u",
      "conditions": [{"at": "boundary", "equation": "u = x"}], "sampling": {"points": 100},
      "stages": [{"type": "ssbroyden", "steps": 1500, "resample_every": 200}])json");
  EXPECT_LT(s.largest("u - sin(pi*x) - x"), 1e-5);
  EXPECT_EQ(s.complaints(), "");
}

TEST(Solving, ACoarseQuadratureIsRefinedOrReported) {
  const std::string problem =
      R"json("domain": {"x": [0, 1]}, "networks": {"N": {"hidden": [10]}}, "fields": {"u": "x*(1 - x)*N(x)"},
      "energy": "u_x^2/2 - 100*sin(10*x)*u", "stages": [{"type": "ssbroyden", "steps": 1200,
          "resample_every": 50}], )json";
  const Solved refined(problem + R"("sampling": {"points": 10, "max_points": 400})");
  EXPECT_LT(refined.largest("u - sin(10*x) + x*sin(10)"), 1e-3);
  const Solved coarse(problem + R"("sampling": {"points": 6, "max_points": 6})");
  EXPECT_THAT(coarse.complaints(), HasSubstr("has settled"));
  // The least energy is -26.0; only a cheat gets below it.
  EXPECT_GT(assess(coarse.experiment, coarse.result).energy.value_or(-100), -26.1);
}

TEST(Solving, WarnsOfATrivialAnswer) {
  const Solved s(quick(kSmallField + R"(, "domain": {"x": [0, 1]}, "equations": ["u_xx + u = 0"],
      "conditions": [{"at": "boundary", "equation": "u = 0"}])",
                       20));
  EXPECT_THAT(s.complaints(), HasSubstr("the answer is trivial"));
}

TEST(Solving, WarnsOfOverfittingAndOfNoSolution) {
  EXPECT_THAT(Solved(quick(kGrowth, 40, R"("points": 6, "resample_every": 0)")).complaints(),
              HasSubstr("raise `sampling.points`"));
  EXPECT_THAT(
      Solved(quick(kSmallField + R"(, "domain": {"x": [0, 1]}, "equations": ["u^2 + 1 = 0"])", 15)).complaints(),
      HasSubstr("Equations hold"));
}

TEST(Checks, FailAnUntrainedNetworkWhateverTheUnits) {
  for (const char* problem :
       {R"("domain": {"x": [0, "inf"]}, "fields": {"u": {"growth": 1}}, "equations": ["u_x = 1"])",
        R"("domain": {"x": [0, 1]}, "fields": {"u": {}, "p": {"scale": 1e5}}, "equations": ["u_x = 1",
          "0*p + 1e-9*p_x = u"])",
        R"("domain": {"x": [0, 1]}, "fields": {"u": {}}, "equations": ["1e-6*u_xx = 1e-6"])"}) {
    EXPECT_THAT(Solved(quick(problem, 0)).complaints(), HasSubstr("Equations hold")) << problem;
  }
}

TEST(Checks, PassAnEquationWhoseTermsAllVanish) {
  const Solved s(quick(kSmallField + R"(, "domain": {"x": [0, 1e-6]}, "equations": ["u_xx = 0"],
      "conditions": [{"at": "boundary", "equation": "u = 1e6*x"}])"));
  EXPECT_EQ(s.complaints(), "");
}

TEST(Checks, NoticeDataThatContradictTheEquation) {
  const testing::ScratchFolder folder;
  const Solved s(quick(kSmallField +
                           R"(, "domain": {"t": [0, 1]}, "equations": ["u_t = 0"], "conditions": [{"data": ")" +
                           folder.write("data.csv", "t,u\n0.1,1\n0.2,5\n0.3,-3\n").string() + "\"}]",
                       10));
  EXPECT_THAT(s.complaints(), HasSubstr("Data are fitted"));
}

TEST(Checks, NoticeAnEnergyThatIsStillFalling) {
  const std::string problem = R"json("domain": {"x": [0, 1]}, "networks": {"N": {"hidden": [6]}},
      "fields": {"u": "x*(1 - x)*N(x)"}, "energy": "u_x^2/2 - pi^2*sin(pi*x)*u", "sampling": {"points": 60}, )json";
  EXPECT_THAT(Solved(problem + R"("stages": [{"type": "adam", "steps": 100}])").complaints(), HasSubstr("has settled"));
  EXPECT_LT(Solved(problem + R"("stages": [{"type": "ssbroyden", "tolerance": 1e-10}])").largest("u - sin(pi*x)"),
            1e-5);
}

TEST(Solving, ASnappedKanGivesTheClosedForm) {
  const Solved s(R"json("domain": {"z": [0, 4]}, "networks": {"N": {"shape": [1, 1], "degree": 5}},
      "fields": {"U": "N(z^2)"}, "equations": ["-U - z*U_z/2 + U^2 = 0"],
      "conditions": [{"at": {"z": 0}, "equation": "U = 1"}, {"at": {"z": 0}, "equation": "U_zz = -1/4"}],
      "stages": [{"type": "lm", "grids": [5, 10]}, {"type": "symbolic"}, {"type": "lm"}])json");
  const ClosedForm closed = closed_form(s.experiment, s.x);
  ASSERT_EQ(closed.formulas.size(), 1);
  EXPECT_LT(s.largest(closed.formulas[0] + " - 1/(1 + z^2/8)"), 1e-15) << closed.formulas[0];
  EXPECT_LT(closed.residual, 1e-14);
}

TEST(Solving, AdaptivePointsGatherInALayer) {
  const Solved s(
      quick(kSmallField + R"json(, "domain": {"x": [0, 1]}, "equations": ["u = exp(-((x - 0.3)/0.001)^2)"])json", 4,
            R"("points": 400, "resample_every": 1)"));
  // Evenly spread, there would be four.
  EXPECT_GT(std::ranges::count_if(s.result.points[0].columns[0], [](double x) { return std::abs(x - 0.3) < 0.005; }),
            20);
}

}  // namespace
}  // namespace ansatz::detail
