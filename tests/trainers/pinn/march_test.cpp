// Problems with a time, against exact solutions and invariants.
#include <ansatz/trainers/pinn/finish/posed_problem.h>
#include <support/scratch_folder.h>
#include <trainers/pinn/answered.h>

#include <gmock/gmock.h>
#include <numbers>

namespace ansatz::detail {
namespace {

using ::testing::HasSubstr;

std::string from_zero_to(double end, const std::string& fields, const std::string& equations,
                         const std::string& start) {
  return fmt::format(R"("domain": {{"t": [0, {}]}}, "fields": {{{}}}, "equations": [{}],
      "conditions": [{{"at": {{"t": 0}}, "equation": [{}]}}])",
                     end, fields, equations, start);
}

std::optional<TimeAxis> time_of(const std::string& members) {
  const testing::Posed posed(members);
  return PosedProblem(SplineFields(posed.experiment), posed.x, false).time();
}

TEST(TimeAxis, IsReadFromTheConditions) {
  const auto rod = [](const std::string& conditions) {
    return time_of(R"("domain": {"x": [0, 1], "s": [0, 2]}, "fields": {"u": {}}, "equations": ["u_s + u_xx = 0"],
        "conditions": [{"at": {"x": 0}, "equation": "u = 0"}, )" +
                   conditions + "]");
  };
  const TimeAxis backwards =
      rod(R"({"at": {"x": 1}, "equation": "u = 0"}, {"at": {"s": 2}, "equation": "u = x"})").value_or(TimeAxis{});
  EXPECT_EQ(std::tuple(backwards.axis, backwards.start, backwards.is_sure), std::tuple(1U, 2.0, true));
  EXPECT_FALSE(rod(R"({"at": {"s": 2}, "equation": "u = x"})").value_or(backwards).is_sure);
  EXPECT_FALSE(time_of(from_zero_to(1, R"("u": {})", R"("u_tt = u")", R"("u = 1")")));
  EXPECT_FALSE(time_of(from_zero_to(1, R"("u": {})", R"("u_tt + u_t/t = u")", R"("u = 1", "u_t = 0")"))
                   .value_or(backwards)
                   .is_sure);
}

TEST(March, GoesBothWaysThroughAHundredPeriods) {
  Answered(R"("domain": {"t": [-200, 450]}, "fields": {"u": {}}, "equations": ["u_tt + u = 0"],
      "conditions": [{"at": {"t": 0}, "equation": ["u = 1", "u_t = 0"]}])")
      .expect_right("cos(t)", 1e-11);
}

TEST(March, KeepsTheDigitsOfASeed) {
  const Answered run(from_zero_to(30, R"("u": {})", R"j("u_t = u*(1 - u)")j", R"("u = 1e-10")"));
  run.expect_right("1/(1 + (1e10 - 1)*exp(-t))", 1e-12);
  EXPECT_NEAR(run.at("u", {1}) / (1e-10 * std::numbers::e), 1, 1e-9);
}

// The values are those of Hairer and Wanner's test set.
TEST(March, CountsTheAtomsOfADecayChain) {
  const Answered run(from_zero_to(1e9, R"("a": {}, "u": {})", R"("a_t = -1e-11*a", "u_t = 1e-11*a - 2e-6*u")",
                                  R"("a = 3e21", "u = 0")"));
  EXPECT_LT(run.error("3e10/(2e-6 - 1e-11)*(exp(-1e-11*t) - exp(-2e-6*t))"), 1e-11);
  EXPECT_EQ(run.complaints(), "");
}

TEST(March, TakesStiffKineticsWithAConstraint) {
  const Answered run(from_zero_to(1e11, R"("a": {}, "b": {}, "c": {})",
                                  R"("a_t = -0.04*a + 1e4*b*c", "b_t = 0.04*a - 1e4*b*c - 3e7*b^2", "a + b + c = 1")",
                                  R"("a = 1", "b = 0")"));
  EXPECT_NEAR(run.at("a", {1e11}) / 2.083340149701255e-8, 1, 1e-6);
  EXPECT_EQ(run.complaints(), "");
}

TEST(March, ClosesAnEccentricOrbit) {
  const Answered run(from_zero_to(6 * std::numbers::pi, R"("x": {}, "y": {})",
                                  R"("x_tt = -x/(x^2 + y^2)^1.5", "y_tt = -y/(x^2 + y^2)^1.5")",
                                  R"j("x = 0.1", "y = 0", "x_t = 0", "y_t = sqrt(19)")j"));
  EXPECT_NEAR(run.at("x", {5 * std::numbers::pi}), -1.9, 1e-11);
  EXPECT_NEAR(run.at("y", {6 * std::numbers::pi}), 0, 1e-9);
}

// The solution exp(-t) is a repeller, so rounding grows like exp(t).
TEST(March, CarriesItsErrorFromWindowToWindow) {
  const auto until = [](double end) {
    return Answered(from_zero_to(end, R"("u": {})", R"j("u_t = u - sin(t) - cos(t)")j", R"("u = 1")"));
  };
  until(20).expect_honest("cos(t)");
  EXPECT_GT(until(20).estimate(), 1e-10);
}

TEST(March, WarnsOnceChaosHasTakenTheDigits) {
  const auto lorenz = [](double end) {
    return Answered(from_zero_to(end, R"("a": {}, "b": {}, "c": {})",
                                 R"j("a_t = 10*(b - a)", "b_t = a*(28 - c) - b", "c_t = a*b - 8/3*c")j",
                                 R"("a = -8", "b = 7", "c = 27")"))
        .complaints();
  };
  EXPECT_EQ(lorenz(10), "");
  EXPECT_THAT(lorenz(45), HasSubstr("no digits are left beyond t = "));
}

TEST(March, StopsAtABlowup) {
  const Answered run(from_zero_to(2, R"("u": {})", R"("u_t = u^2")", R"("u = 1")"));
  EXPECT_NEAR(run.at("u", {0.999}), 1000, 1e-8);
  EXPECT_TRUE(std::isnan(run.at("u", {1.5})));
  EXPECT_THAT(run.complaints(), HasSubstr("blow up"));
}

TEST(March, FindsAPulseOfAMillionth) {
  Answered(from_zero_to(48, R"("u": {})", R"j("u_t = 1e6*exp(-((t - 20.3)/1e-6)^2)")j", R"("u = 1")"))
      .expect_right("1 + sqrt(pi)/2*(1 + erf((t - 20.3)/1e-6))", 1e-8);
}

TEST(March, LetsAnAlgebraicFieldJump) {
  const Answered run(from_zero_to(2, R"("v": {}, "j": {})", R"j("v_t = j", "j + v = (t < 1)")j", R"("v = 0")"));
  EXPECT_LT(run.error("if(t < 1, exp(-t), (1 - exp(1))*exp(-t))", "j"), 1e-13);
}

TEST(March, ConvectsAtASpeedOfFifty) {
  Answered(R"j("domain": {"x": [0, "2*pi"], "t": [0, 1]}, "periodic": ["x"], "fields": {"u": {}},
      "equations": ["u_t + 50*u_x = 0"], "conditions": [{"at": {"t": 0}, "equation": "u = sin(x)"}])j")
      .expect_right("sin(x - 50*t)", 1e-11);
}

TEST(March, QuenchesABarWhoseConditionsDisagreeAtACorner) {
  Answered(R"j("domain": {"x": [0, 0.1], "t": [0, 10]}, "fields": {"u": {}}, "equations": ["u_t = 1e-5*u_xx"],
      "conditions": [{"at": {"t": 0}, "equation": "u = 900"}, {"at": {"x": 0}, "equation": "u = 300"},
                     {"at": {"x": 0.1}, "equation": "u = 900"}], "accuracy": 1e-6)j")
      .expect_right("300 + 600*erf(x/sqrt(4e-5*t))", 1e-6);
}

TEST(March, CarriesTheKinksOfAPluckedString) {
  Answered(R"j("domain": {"x": [0, 1], "t": [0, 0.2]}, "fields": {"u": {}}, "equations": ["u_tt = u_xx"],
      "conditions": [{"at": {"t": 0}, "equation": ["u = min(x, 1 - x)", "u_t = 0"]},
                     {"at": {"x": 0}, "equation": "u = 0"}, {"at": {"x": 1}, "equation": "u = 0"}])j")
      .expect_honest("min(x, 1 - x, 0.5 - t)");
}

TEST(March, ResumesWithTheBitsOfAnUnbrokenRun) {
  const std::string problem = from_zero_to(20, R"("u": {})", R"j("u_tt = -sin(u)")j", R"("u = 3", "u_t = 0")");
  const testing::ScratchFolder folder;
  std::int64_t steps = 0;
  const Answered broken(
      problem, {.on_progress = [&](const Progress&) { return ++steps < 60; }, .checkpoint = folder.path() / "c"});
  EXPECT_TRUE(broken.answer.result.training.interrupted());
  EXPECT_TRUE(std::isnan(broken.at("u", {20})));
  EXPECT_EQ(Answered(problem, {.checkpoint = folder.path() / "c", .resume = true}).answer.result.training.best,
            Answered(problem).answer.result.training.best);
}

}  // namespace
}  // namespace ansatz::detail
