// Whole problems through find, finish and judge, against exact solutions.
#include <ansatz/core/files.h>
#include <ansatz/trainers/pinn/finish/adaptation.h>
#include <ansatz/trainers/pinn/finish/posed_problem.h>
#include <ansatz/trainers/pinn/judge/error_checks.h>
#include <support/scratch_folder.h>
#include <trainers/pinn/answered.h>

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <numbers>

namespace ansatz::detail {
namespace {

using ::testing::AllOf;
using ::testing::AnyOf;
using ::testing::HasSubstr;

std::string on_unit_interval(const std::string& equation, const std::string& conditions, const std::string& rest = "") {
  return fmt::format(R"("domain": {{"x": [0, 1]}}, "fields": {{"u": {{}}}}, "equations": ["{}"], "conditions": [{}]{})",
                     equation, conditions, rest);
}

constexpr const char* kZeroEnds = R"({"at": "boundary", "equation": "u = 0"})";

// -div(k grad u) + b u_x + c u^3 = f, with a drawn solution, coefficients, units and accuracy.
class Manufactured : public ::testing::TestWithParam<int> {};

TEST_P(Manufactured, MeetsTheAccuracyWithAnHonestEstimate) {
  RandomStream random(GetParam(), "manufactured");
  const int axes = GetParam() < 12 ? 1 : (GetParam() < 18 ? 2 : 3);
  const double accuracy = std::pow(10, -random.uniform(4, axes == 3 ? 7 : 11));
  const double size = std::pow(10, random.uniform(-6, 6));
  std::string domain;
  std::string exact = fmt::format("{}", size);
  std::string equation = fmt::format("{}*(w/{})^3", random.below(2) * random.uniform(1, 20), size);
  for (const char x : std::string("xyz").substr(0, axes)) {
    const double length = std::pow(10, random.uniform(-4, 3));
    const double width = random.uniform(0.02, 0.2) * axes * axes;
    domain += fmt::format(R"("{}": [0, {}], )", x, length);
    exact += fmt::format("*(1.2 + {}(({}/{} - {})/{}))", random.below(2) == 0 ? "tanh" : "sin", x, length,
                         random.uniform(), width);
    equation += fmt::format(" + ({3}*{1}*diff(w, {0}) - {1}^2*diff((1 + {0}/{1})*diff(w, {0}), {0}))/{2}", x, length,
                            size, random.uniform(-10, 10));
  }
  const Answered run(
      fmt::format(R"json("domain": {{{}}}, "define": {{"g": "{}", "L(w)": "{}"}}, "fields": {{"u": {{}}}},
      "equations": ["L(u) = L(g)"], "conditions": [{{"at": "boundary", "equation": "u = g"}}], "accuracy": {})json",
                  domain, exact, equation, accuracy));
  run.expect_right("g", 3 * accuracy);
}

INSTANTIATE_TEST_SUITE_P(Seeds, Manufactured, ::testing::Range(0, 20));

TEST(Finish, TakesAProfileToRoundingOnTheWholeLine) {
  const Answered run(R"json("domain": {"y": [0, "inf"]}, "fields": {"U": {"parity": {"y": "odd"}, "growth": "1/3"}},
      "equations": ["-U/2 + (1.5*y + U)*U_y = 0"], "conditions": [{"at": {"y": 2}, "equation": "U = -1"}])json");
  for (const double v : run.values("(y + U + U^3)/y", {{1e-5, 0.3, -7, 1e4, 1e12}})) EXPECT_NEAR(v, 0, 3e-13);
  EXPECT_LT(run.estimate(), 1e-12);
}

TEST(Finish, LetsSmoothnessSelectAnExponent) {
  const Answered run(R"json("domain": {"y": [0, 2]}, "parameters": {"a": {"initial": 0.42, "bounds": [0.35, 0.7]}},
      "fields": {"U": {"parity": {"y": "odd"}}}, "equations": ["-a*U + ((1 + a)*y + U)*U_y = 0"],
      "conditions": [{"at": {"y": 2}, "equation": "U = -1"}], "smoothness": 3)json");
  EXPECT_NEAR(run.learned(0), 0.5, std::max(1e-13, 3 * run.estimate(1)));
  EXPECT_LT(run.estimate(1), 1e-9);
  EXPECT_EQ(run.complaints(), "");
}

TEST(Finish, ResolvesLayersOfAMillionth) {
  const Answered outflow(on_unit_interval("1e-6*u_xx = u_x - 1", kZeroEnds));
  outflow.expect_right("x - exp((x - 1)*1e6)", 1e-10);
  EXPECT_NEAR(outflow.values("u", {{1 - 1e-6}})[0], 1 - 1e-6 - std::exp(-1), 1e-8);
  const Answered reaction(on_unit_interval("1e-12*u_xx = u - 1", kZeroEnds));
  EXPECT_NEAR(reaction.values("u", {{1e-6}})[0], 1 - std::exp(-1), 1e-10);
  const Answered turning(
      on_unit_interval("1e-12*u_xx + 2*(x - 0.3)*u_x = 0",
                       R"({"at": {"x": 0}, "equation": "u = -1"}, {"at": {"x": 1}, "equation": "u = 1"})"));
  EXPECT_NEAR(turning.values("u", {{0.3 + 1e-6}})[0], std::erf(1), 1e-7);
}

TEST(Finish, FindsWhatLiesBetweenItsPoints) {
  Answered(on_unit_interval("u_x = exp(-((x - 0.4371)/1e-4)^2)*1e4", R"({"at": {"x": 0}, "equation": "u = 1"})"))
      .expect_right("1 + sqrt(pi)/2*(1 + erf((x - 0.4371)/1e-4))", 1e-11);
  // The pulse's width is rounded to ten digits.
  const Answered pulse(on_unit_interval("u_x = (abs(x - 0.3) < 1e-6)*5e5", R"({"at": {"x": 0}, "equation": "u = 1"})"));
  EXPECT_LT(pulse.error("1 + (x > 0.3)"), 1e-10);
}

TEST(Finish, TakesHighOrdersPeriodsAndParities) {
  Answered(on_unit_interval(
               "u_xxxx = 100*sin(9*x)",
               R"json({"at": "boundary", "equation": ["u = 100*sin(9*x)/9^4", "u_xx = -100*sin(9*x)/81"]})json"))
      .expect_right("100*sin(9*x)/9^4", 1e-11);
  for (const char* field : {"{}", R"({"parity": {"x": "odd"}})"}) {
    const Answered run(
        fmt::format(R"json("domain": {{"x": ["-pi", "pi"], "t": [0, 1]}}, "periodic": ["x"], "fields": {{"u": {}}},
        "equations": ["u_t = u_xx"], "conditions": [{{"at": {{"t": 0}}, "equation": "u = sin(2*x)"}}])json",
                    field));
    run.expect_right("exp(-4*t)*sin(2*x)", 1e-12);
    EXPECT_NEAR(run.values("u", {{20}, {0}})[0], std::sin(40), 1e-11);
  }
}

TEST(Finish, KeepsAFieldBoundedAtInfinity) {
  Answered(
      R"json("domain": {"x": [0, "inf"]}, "fields": {"u": {"taylor": "2"}}, "equations": ["u_xx = 2/(1 + x)^3"])json")
      .expect_right("1 + 1/(1 + x)", 1e-9);
}

TEST(Finish, MinimisesAnEnergy) {
  Answered(
      R"json("domain": {"x": [0, 1]}, "fields": {"u": {}},
      "energy": "u_x^2/2 + u^4/4 - (cos(pi*x)^3 + pi^2*cos(pi*x))*u",
      "conditions": [{"at": {"x": 0}, "equation": "u = 1"}])json")
      .expect_right("cos(pi*x)", 1e-12);
}

TEST(Finish, IntegratesAnEnergyAcrossAJumpAndToInfinity) {
  const Answered bar(R"json("domain": {"x": [0, 2]}, "fields": {"u": {}}, "energy": "if(x < 0.3, 1, 10)*u_x^2/2 - u",
      "conditions": [{"at": {"x": 0}, "equation": "u = 0"}])json");
  bar.expect_right("if(x < 0.3, 2*x - x^2/2, 0.555 + (2*x - x^2/2 - 0.555)/10)", 1e-12);
  EXPECT_NEAR(bar.answer.result.energy.value_or(0), -(8 - 0.9 * std::pow(1.7, 3)) / 6, 1e-13);
  const Answered tail(R"json("domain": {"x": {"interval": [0, "inf"], "scale": 3, "reach": 4}}, "fields": {"u": {}},
      "energy": "u_x^2 + u^2", "conditions": [{"at": {"x": 0}, "equation": "u = 2"}])json");
  EXPECT_NEAR(tail.answer.result.energy.value_or(0), 4, 1e-11);
}

TEST(Finish, KnowsTheRoundingOfAStiffSystem) {
  const Answered run(
      R"json("domain": {"t": [0, 10]}, "fields": {"u": {}, "a": {}}, "equations": ["a_t = -100*a", "u_t = 100*a - u"],
      "conditions": [{"at": {"t": 0}, "equation": ["a = 1", "u = 0"]}])json");
  run.expect_right("100/99*(exp(-t) - exp(-100*t))", 1e-11);
}

TEST(Finish, TakesNonlocalTerms) {
  Answered(on_unit_interval("u_x + antiderivative(u) = 1", R"({"at": {"x": 0}, "equation": "u = 0"})"))
      .expect_right("sin(x)", 1e-12);
  Answered(R"json("domain": {"y": [0, "inf"]}, "fields": {"u": {"parity": {"y": "even"}, "growth": -2}},
      "equations": ["(1 + y^2)*u + y*hilbert(u) = 1 + y^2/(1 + y^2)"])json")
      .expect_right("1/(1 + y^2)", 1e-10);
}

class Observed : public ::testing::Test {
 protected:
  /// Readings of exp(-t/5) cos(2 t), which solves u_tt + 0.4 u_t + 4.04 u = 0.
  Answered spring(const std::string& equation, const std::string& parameters, double noise) {
    RandomStream random(2);
    std::string table = "t,u\n";
    for (int k = 0; k < 40; ++k)
      table += fmt::format("{},{}\n", k / 8.0, std::exp(-k / 40.0) * std::cos(k / 4.0) + noise * random.normal());
    write_atomically(folder.path() / "u.csv", table);
    return Answered(
        fmt::format(R"("domain": {{"t": [0, 5]}}, "fields": {{"u": {{}}}}, "equations": ["{}"], "parameters": {{{}}},
        "conditions": [{{"data": "{}"}}])",
                    equation, parameters, (folder.path() / "u.csv").string()));
  }

  testing::ScratchFolder folder;
};

TEST_F(Observed, GiveParametersToRounding) {
  const Answered run = spring("u_tt + c*u_t + k*u = 0", R"("c": {"initial": 1}, "k": {"initial": 2})", 0);
  EXPECT_NEAR(run.learned(0), 0.4, 1e-12);
  EXPECT_NEAR(run.learned(1), 4.04, 1e-12);
  EXPECT_EQ(run.complaints(), "");
}

TEST_F(Observed, WithNoiseYieldToTheEquation) {
  const Answered run = spring("u_tt + c*u_t + k*u = 0", R"("c": {"initial": 1}, "k": {"initial": 2})", 0.02);
  EXPECT_NEAR(run.learned(0), 0.4, 0.03);
  EXPECT_NEAR(run.values("u_tt + c*u_t + k*u", {{2.2}})[0], 0, 1e-8);
  EXPECT_EQ(run.complaints(), "");
}

TEST_F(Observed, FixOnlyTheRatiosOfCoefficients) {
  const Answered run =
      spring("m*u_tt + c*u_t + k*u = 0", R"("m": {"initial": 1}, "c": {"initial": 1}, "k": {"initial": 1})", 0);
  EXPECT_THAT(run.complaints(), HasSubstr("only the ratios of `m`, `c` and `k`"));
  EXPECT_GT(std::abs(run.learned(0)), 0.05);
  EXPECT_NEAR(run.learned(2) / run.learned(0), 4.04, 1e-10);
  EXPECT_LT(run.estimate(), 1e-11);
}

TEST(Uniqueness, NamesTheFreeDirection) {
  EXPECT_THAT(
      Answered(on_unit_interval("u_xx = cos(pi*x)", R"({"at": "boundary", "equation": "u_x = 0"})")).complaints(),
      HasSubstr("a constant can be added to `u`"));
  // The solution 1 needs no fine mesh, but the free mode does.
  const Answered oscillator(on_unit_interval("u_xx + 900*u = 900", R"({"at": {"x": 0}, "equation": "u = 1"})"));
  EXPECT_THAT(oscillator.complaints(), AllOf(HasSubstr("unique"), HasSubstr("a condition may be missing")));
  EXPECT_TRUE(std::isnan(oscillator.estimate()));
  EXPECT_THAT(
      Answered(on_unit_interval("u_xx = 1", kZeroEnds, R"(, "parameters": {"k": {"initial": 2}})")).complaints(),
      HasSubstr("nothing depends on `k`"));
}

// No polynomial is such a mode, so a mesh holds one only to rounding.
TEST(Uniqueness, FindsASideOfARodWithoutACondition) {
  const Answered rod(R"json("domain": {"x": [0, 1], "t": [0, 1]}, "fields": {"u": {}}, "equations": ["u_t = u_xx"],
      "conditions": [{"at": {"t": 0}, "equation": "u = sin(pi*x)"}, {"at": {"x": 0}, "equation": "u = 0"}])json");
  EXPECT_THAT(rod.complaints(), AllOf(HasSubstr("most near x = "), HasSubstr("a condition may be missing")));
}

// Here the steps need damping, which must not hide the mode.
TEST(Uniqueness, FindsFreeSidesOfANonlinearProblem) {
  const Answered rod(
      R"json("domain": {"x": [0, 1], "t": [0, 1]}, "fields": {"u": {}}, "equations": ["u_t = u_xx/10 - u^3"],
      "conditions": [{"at": {"t": 0}, "equation": "u = sin(pi*x)"}])json");
  EXPECT_THAT(rod.complaints(), HasSubstr("a condition may be missing"));
}

TEST(Uniqueness, IsNoDoubtNearAResonance) {
  Answered(on_unit_interval("u_xx + 3.14159^2*u = 1", kZeroEnds))
      .expect_right("(1 - cos(3.14159*(x - 0.5))/cos(3.14159/2))/3.14159^2", 1e-8);
}

TEST(Judge, EstimatesTheErrorOfNetworks) {
  for (const int steps : {8, 25}) {
    const Answered run(on_unit_interval("u_xx + 9*u = 1", kZeroEnds,
                                        fmt::format(R"(, "stages": [{{"type": "lm", "steps": {}}}])", steps)));
    EXPECT_FALSE(run.answer.splines);
    EXPECT_NEAR(run.estimate() / run.error("(1 - cos(3*(x - 0.5))/cos(1.5))/9"), 1, 0.5);
  }
}

TEST(Judge, FlagsASmallResidualOverALargeError) {
  const Answered run(on_unit_interval("u_xx + pi^2*u = 1e-4*sin(pi*x) + 1e-4*u", kZeroEnds,
                                      R"(, "stages": [{"type": "lm", "steps": 6}])"));
  EXPECT_GT(run.error("-sin(pi*x)"), 0.5);
  EXPECT_THAT(run.complaints(), HasSubstr("The error is small"));
}

// Thin cells could hide the jump that the conditions ask for.
TEST(Judge, FlagsConditionsThatCannotAllHold) {
  const Answered run(on_unit_interval("u_x = 1", R"({"at": "boundary", "equation": "u = 1.05*x"})",
                                      R"(, "find": "splines", "stages": [{"type": "lm", "steps": 10}])"));
  EXPECT_THAT(run.complaints(),
              AnyOf(HasSubstr("conditions that disagree"), HasSubstr("see that the problem has a solution")));
}

TEST(Judge, FlagsAContradictionInThePlaneWithoutNetworks) {
  const Answered run(R"("domain": {"x": [0, 1], "y": [0, 1]}, "fields": {"u": {}}, "equations": ["u_xx + u_yy = 0"],
      "conditions": [{"at": "boundary", "equation": "u = x"}, {"at": {"x": 0}, "equation": "u_x = 2"}])");
  EXPECT_THAT(run.complaints(), HasSubstr("seem to disagree"));
  EXPECT_FALSE(run.answer.trained_networks);
}

// The first two conditions make it sin(x), which is 0.8415 at 1.
TEST(Judge, FlagsAConditionTooManyThatIsSlightlyOff) {
  const auto complaints = [](const std::string& end) {
    return Answered(on_unit_interval("u_xx + u = 0",
                                     fmt::format(
                                         R"({{"at": {{"x": 0}}, "equation": ["u = 0", "u_x = 1"]}},
                       {{"at": {{"x": 1}}, "equation": "u = {}"}})",
                                         end),
                                     R"(, "find": "splines", "stages": [{"type": "lm", "steps": 10}])"))
        .complaints();
  };
  EXPECT_THAT(complaints("0.84"), HasSubstr("seem to disagree"));
  EXPECT_EQ(complaints("0.841471"), "");
}

TEST(Finish, MeetsALowAccuracyOnAShockWithoutNetworks) {
  const Answered run(
      R"json("domain": {"x": [-1, 1], "t": [0, 1]}, "periodic": ["x"], "fields": {"u": {}}, "accuracy": 1e-2,
      "equations": ["u_t + u*u_x = 0.01/pi*u_xx"], "conditions": [{"at": {"t": 0}, "equation": "u = -sin(pi*x)"}],
      "find": "splines", "stages": [{"type": "adam", "steps": 1}])json");
  EXPECT_FALSE(run.answer.trained_networks);
  // The steepest slope, from Basdevant and others (1986).
  EXPECT_NEAR(run.values("u_x", {{0}, {1.6037 / std::numbers::pi}})[0], -152.005, 5);
}

TEST(Judge, SaysWhyThereIsNoEstimate) {
  const Answered run(
      R"("domain": {"a": [0, 1], "b": [0, 1], "c": [0, 1], "d": [0, 1], "e": [0, 1]}, "fields": {"u": {}},
      "equations": ["u = a"], "accuracy": 1e-3, "stages": [{"type": "adam", "steps": 1}])");
  EXPECT_THAT(run.answer.estimate.obstacle, HasSubstr("at most 4 coordinates"));
}

TEST(Finish, FollowsTheUsersOwnNetworksIfAsked) {
  const Answered run(R"json("domain": {"x": [0, 1]}, "networks": {"N": {"type": "kan", "hidden": [2]}},
      "define": {"bump": "x*(1 - x)*N(x)"}, "fields": {"u": "1 + bump"}, "equations": ["u_xx = -sin(pi*x)"],
      "stages": [{"type": "lm", "steps": 5}], "accuracy": 1e-12)json");
  EXPECT_TRUE(run.answer.trained_networks);
  EXPECT_LT(run.error("1 + sin(pi*x)/pi^2"), 1e-12);
}

TEST(Finish, WarnsOfAnAccuracyThatIsOutOfReach) {
  EXPECT_THAT(Answered(on_unit_interval("u_xx + 3.14159^2*u = 1", kZeroEnds, R"(, "accuracy": 1e-15)")).complaints(),
              HasSubstr("1e-15 was asked for"));
}

TEST(Finish, StopsWithinTheMemoryAndSaysWhatItReached) {
  const testing::Posed posed(R"json("domain": {"x": [0, 1], "y": [0, 1]}, "fields": {"u": {}},
      "equations": ["u_xx + u_yy = -1800*sin(30*x)*sin(30*y)"],
      "conditions": [{"at": "boundary", "equation": "u = sin(30*x)*sin(30*y)"}])json");
  const auto problem =
      std::make_shared<const MeshProblem>(PosedProblem(SplineFields(posed.experiment), posed.x, false).compiled());
  const TrainingControl control;
  MeshSolver solver(control);
  const AdaptationGoal goal{.accuracy = 1e-13, .most_work = 1e12, .memory = 1.2e7};
  const Adapted adapted = adapt(*problem, problem->start(), goal, solver).value_or(Adapted{});
  ASSERT_EQ(adapted.stop, Stop::kMemory);
  const MeshFunctions& functions = adapted.solution.functions;
  EXPECT_LT(memory_on(*functions.mesh), goal.memory);

  const Ansatz& ansatz = posed.experiment.model->ansatz();
  const Columns points = grid_points(ansatz.box(), 50);
  const std::vector<double> u = differences_at(points, *problem, functions, 0 * functions.x)[0];
  double squares = 0;
  for (std::size_t k = 0; k < u.size(); ++k)
    squares += std::pow(u[k] - std::sin(30 * points[0][k]) * std::sin(30 * points[1][k]), 2);
  const ErrorEstimate estimate = estimate_from(adapted, problem, ansatz);
  EXPECT_LT(2 * std::sqrt(squares) / 50, 3 * estimate.largest());
  EXPECT_THAT(error_checks(estimate, goal.accuracy, Answerer::kSplines)[0].detail,
              HasSubstr("would not fit in the memory"));
}

TEST(Finish, ResumesWithTheBitsOfAnUnbrokenRun) {
  const std::string problem = on_unit_interval("1e-3*u_xx = u_x + u^3 - 1", kZeroEnds);
  const testing::ScratchFolder folder;
  std::int64_t whole = 0;
  const Answered unbroken(problem, {.on_progress = [&](const Progress&) { return ++whole > 0; }});
  std::int64_t steps = 0;
  const Answered broken(problem, {.on_progress = [&](const Progress&) { return ++steps < 2 * whole / 3; },
                                  .checkpoint = folder.path() / "c"});
  EXPECT_TRUE(broken.answer.result.training.interrupted());
  steps = 0;
  const Answered resumed(
      problem,
      {.on_progress = [&](const Progress&) { return ++steps > 0; }, .checkpoint = folder.path() / "c", .resume = true});
  EXPECT_EQ(resumed.answer.result.training.best, unbroken.answer.result.training.best);
  EXPECT_LT(steps, 2 * whole / 3);
}

TEST(SupportedDigits, EndWhereTheErrorBegins) {
  EXPECT_EQ(supported_digits(1.23456789, 2e-4), "1.2346");
  EXPECT_EQ(supported_digits(-1234.56789, 0.7), "-1235");
  EXPECT_EQ(supported_digits(3e-9, 1e-8), "0");
  EXPECT_EQ(supported_digits(1.0 / 3, 1e-20), "0.333333333333333");
}

}  // namespace
}  // namespace ansatz::detail
