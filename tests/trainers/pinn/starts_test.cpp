// Problems in any units, and those that Newton's method does not solve from zero.
#include <trainers/pinn/answered.h>

#include <gmock/gmock.h>
#include <numbers>

namespace ansatz::detail {
namespace {

// A heated rod with a level, in drawn units of its coordinate, its fields and its equations; and a reaction in time.
class AnyUnits : public ::testing::TestWithParam<int> {
 protected:
  static double error_in(double length, double size, double other, double unit, bool marches) {
    const std::string problem = fmt::format(
        R"j("domain": {{"x": [0, {0}]}}, "fields": {{"u": {{}}, "v": {{}}}},
        "define": {{"s": "x/{0}", "a": "u/{1} - 30", "b": "v/{2}",
                    "D(f)": "{0}*diff(f, x)", "L(f, g)": "{4}", "M(f, g)": "D(g) + 3*g - f^2"}},
        "equations": ["{3}*L(a, b) = {3}*L(cos(4*s), s^2)", "M(a, b)/{3} = M(cos(4*s), s^2)/{3}"],
        "conditions": [{{"at": {{"x": 0}}, "equation": ["u = 31*{1}", "v = 0"]}}{5}])j",
        length, size, other, unit, marches ? "D(f) + f^3 + g" : "-D(D(f)) + 5*f^3 + g",
        marches ? "" : fmt::format(R"j(, {{"at": {{"x": {}}}, "equation": "D(a) + a = cos(4) - 4*sin(4)"}})j", length));
    const Answered run(problem);
    EXPECT_EQ(run.complaints(), "");
    return std::max(run.error("cos(4*s)", "a"), run.error("s^2", "b"));
  }
};

TEST_P(AnyUnits, CostNoMoreThanOneDigit) {
  RandomStream random(GetParam(), "units");
  const auto unit = [&] { return std::pow(10, random.uniform(-12, 12)); };
  const bool marches = GetParam() % 2 == 0;
  // The level of 30 alone rounds the variation to this.
  constexpr double kRounding = 1e-14;
  const std::array units{unit(), unit(), unit(), unit()};
  EXPECT_LT(error_in(units[0], units[1], units[2], units[3], marches),
            10 * std::max(kRounding, error_in(1, 1, 1, 1, marches)));
}

INSTANTIATE_TEST_SUITE_P(Seeds, AnyUnits, ::testing::Range(0, 12));

// F'(0) and H far out, from Rogers and Lance (1960).
TEST(HardStart, FindsTheSwirlingFlowThatIsSeen) {
  const Answered run(R"("domain": {"z": [0, 30]}, "fields": {"F": {}, "G": {}, "H": {}},
      "equations": ["F_zz = F^2 - G^2 + H*F_z", "G_zz = 2*F*G + H*G_z", "H_z = -2*F"], "conditions": [
      {"at": {"z": 0}, "equation": ["F = 0", "G = 1", "H = 0"]}, {"at": {"z": 30}, "equation": ["F = 0", "G = 0"]}])");
  EXPECT_NEAR(run.at("F_z", {0}), 0.510233, 1e-6);
  EXPECT_NEAR(run.at("H", {30}), -0.88447, 1e-5);
}

TEST(HardStart, FindsBlasiusOnAnIntervalAndOnTheHalfLine) {
  for (const char* end : {"20", R"("inf")"}) {
    const Answered run(
        fmt::format(R"("domain": {{"z": [0, {0}]}}, "fields": {{"f": {{}}}}, "equations": ["2*f_zzz + f*f_zz = 0"],
        "conditions": [{{"at": {{"z": 0}}, "equation": ["f = 0", "f_z = 0"]}},
                       {{"at": {{"z": {0}}}, "equation": "f_z = 1"}}])",
                    end));
    EXPECT_NEAR(run.at("f_zz", {0}), 0.332057336215196, 1e-11);
  }
}

TEST(FirstGuess, IsWhereTheFormulasAreFinite) {
  Answered(R"j("domain": {"x": [0, 1]}, "fields": {"u": {}}, "equations": ["diff(u^1.5*u_x, x) = 0"],
      "conditions": [{"at": "boundary", "equation": "u = 1e-3*(1 + 3*x)"}])j")
      .expect_right("1e-3*(1 + 31*x)^0.4", 1e-12);
  Answered(R"j("domain": {"x": [0, 1]}, "fields": {"u": {}}, "equations": ["log(u) = 20 + x"])j")
      .expect_right("exp(20 + x)", 1e-12);
}

TEST(FirstGuess, BalancesRadiation) {
  Answered(R"j("domain": {"x": [0, 0.1]}, "fields": {"u": {}}, "equations": ["20*u_xx + 1e6 = 0"], "conditions": [
      {"at": {"x": 0}, "equation": "u_x = 0"}, {"at": {"x": 0.1}, "equation": "-20*u_x = 5.67e-8*(u^4 - 300^4)"}])j")
      .expect_right("(1e5/5.67e-8 + 300^4)^0.25 + 2.5e4*(0.01 - x^2)", 1e-12);
}

// Bratu's solutions are 2 log(cosh(c)/cosh(c (2x - 1))), where cosh(c) = sqrt(8) c.
TEST(FirstGuess, ChoosesAmongSolutions) {
  const auto middle = [](const std::string& field, const std::string& rest = "") {
    return Answered(R"j("domain": {"x": [0, 1]}, "equations": ["u_xx + exp(u) = 0"],
        "conditions": [{"at": "boundary", "equation": "u = 0"}], "fields": {"u": )j" +
                    field + "}" + rest)
        .at("u", {0.5});
  };
  const std::string upper = R"j({"guess": "15*x*(1 - x)"})j";
  for (const double u : {middle("{}"), middle(upper)})
    EXPECT_NEAR(std::exp(u / 2), std::sqrt(8) * std::acosh(std::exp(u / 2)), 1e-11);
  EXPECT_GT(middle(upper), middle("{}") + 3);
  EXPECT_NEAR(middle(upper, R"(, "stages": [{"type": "lm", "steps": 30}], "sampling": {"points": 100})"), middle(upper),
              0.01);
}

TEST(Eigenvalue, IsTheNearestToItsInitialValue) {
  for (const auto& [initial, mode] : {std::pair(0.0, 1), {24.0, 1}, {26.0, 2}, {1000.0, 10}}) {
    const Answered run(fmt::format(R"("domain": {{"x": [0, 1]}}, "fields": {{"u": {{}}}}, "equations": ["-u_xx = E*u"],
        "parameters": {{"E": {{"initial": {}}}}}, "conditions": [{{"at": "boundary", "equation": "u = 0"}},
        {{"equation": "integral(u^2, x) = 1e-6"}}])",
                                   initial));
    EXPECT_NEAR(run.learned(0) / std::pow(mode * std::numbers::pi, 2), 1, 1e-12);
    EXPECT_LT(run.error(fmt::format("2e-6*sin({}*pi*x)^2", mode), "u^2"), 1e-11);
  }
}

TEST(Axis, NeedsNoCondition) {
  Answered(R"j("domain": {"r": [0, 1e-3]}, "fields": {"u": {}}, "equations": ["1e-9*(u_rr + 2/r*u_r) = 0.1*u"],
      "conditions": [{"at": {"r": 1e-3}, "equation": "u = 5"}])j")
      .expect_right("5e-3/r*sinh(1e4*r)/sinh(10)", 1e-12);
}

TEST(FreeBoundary, IsFoundUnderAnObstacle) {
  Answered(R"j("domain": {"x": [0, 2]}, "fields": {"u": {}}, "equations": ["min(2 - u_xx, u) = 0"],
      "conditions": [{"at": {"x": 0}, "equation": "u = 0"}, {"at": {"x": 2}, "equation": "u = 1.21"}])j")
      .expect_right("max(x - 0.9, 0)^2", 1e-4);
}

}  // namespace
}  // namespace ansatz::detail
