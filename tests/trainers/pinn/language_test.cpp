// Complex fields, tables as coefficients, integrals and masks, against exact solutions.
#include <ansatz/data/array_file.h>
#include <ansatz/trainers/solution.h>
#include <support/errors.h>
#include <support/scratch_folder.h>
#include <trainers/pinn/answered.h>

#include <gmock/gmock.h>

namespace ansatz::detail {
namespace {

using ::testing::HasSubstr;

TEST(ComplexField, SolvesAnOutgoingWave) {
  const Answered run(R"("domain": {"x": [0, 1]}, "fields": {"p": {"complex": true}}, "equations": ["p_xx + 400*p = 0"],
      "conditions": [{"at": {"x": 0}, "equation": "p = 1"}, {"at": {"x": 1}, "equation": "p_x = 20*i*p"}])");
  EXPECT_LT(run.error("sin(20*x)", "p_im"), 1e-12);
  EXPECT_LT(run.error("1", "abs(p)"), 1e-12);
  EXPECT_LT(run.error("20", "im(conj(p)*p_x)"), 1e-11);
  EXPECT_THAT(testing::input_error_of([&] { return run.at("p", {0}); }), HasSubstr("is complex"));
}

TEST(ComplexField, HasThePrincipalValuesOfFunctions) {
  using Z = std::complex<double>;
  const testing::Posed posed(R"("domain": {"x": [-1, 1]}, "fields": {"p": {"complex": true}}, "equations": ["p = x"],
      "define": {"z": "x - 0.7*i"})");
  const Z z(-0.4, -0.7);
  for (const auto& [formula, value] :
       std::vector<std::pair<std::string, Z>>{{"z^3/(1 - z)^2", z * z * z / ((1.0 - z) * (1.0 - z))},
                                              {"sqrt(z)*log(z)", std::sqrt(z) * std::log(z)},
                                              {"z^z + 2^z", std::pow(z, z) + std::pow(2.0, z)},
                                              {"tan(z) - tanh(z)", std::tan(z) - std::tanh(z)},
                                              {"diff(sech(z), x)", -std::tanh(z) / std::cosh(z)},
                                              {"diff(abs(z)^2, x)", 2 * z.real()}})
    EXPECT_LT(
        std::abs(Z(posed.at("re(" + formula + ")", {z.real()}), posed.at("im(" + formula + ")", {z.real()})) - value),
        1e-14)
        << formula;
}

class CoefficientTable : public ::testing::Test {
 protected:
  std::string square(const std::string& name, const std::string& content) {
    return fmt::format(
        R"("domain": {{"x": [0, 1], "y": [0, 2]}}, "define": {{"k": {{"data": "{}"}}}}, "fields": {{"u": {{}}}},
        "equations": ["u = k"])",
        folder.write(name, content).string());
  }

  static double cubic(double x, double y) { return 1 + x * x * x * y - y * y * y + x * y * y; }
  static constexpr const char* kCubic = "(1 + x^3*y - y^3 + x*y^2)";

  testing::ScratchFolder folder;
};

TEST_F(CoefficientTable, HoldsCubicsOnUnevenGridsAndArrays) {
  std::string table = "k,y,x\n";
  for (const double y : {2.0, 0.0, 0.3, 1.1, 1.2}) {
    for (const double x : {0.0, 0.1, 0.15, 0.5, 0.9, 0.95, 1.0}) table += fmt::format("{},{},{}\n", cubic(x, y), y, x);
  }
  Array array{{4, 9}, {}};
  for (int k = 0; k < 36; ++k) array.values.push_back(cubic(std::floor(k / 9.0) / 3, k % 9 / 4.0));
  for (const std::string& problem : {square("k.csv", table), square("k.npy", format_npy(array))})
    EXPECT_LT(testing::Posed(problem).largest(fmt::format("abs(k - {0}) + abs(k_xy - diff({0}, x, y))", kCubic)),
              1e-11);
}

TEST_F(CoefficientTable, MayBeScattered) {
  RandomStream random(3);
  std::string table = "x,y,k\n";
  const Columns points = low_discrepancy_points({Interval::between(0, 1), Interval::between(0, 2)}, 300, random);
  for (std::size_t k = 0; k < 300; ++k)
    table += fmt::format("{},{},{}\n", points[0][k], points[1][k], cubic(points[0][k], points[1][k]));
  EXPECT_LT(testing::Posed(square("k.csv", table)).largest(std::string("k - ") + kCubic), 0.02);
}

TEST_F(CoefficientTable, MustCoverTheDomain) {
  EXPECT_THAT(testing::input_error_of([&] { return testing::Posed(square("k.csv", "y,k\n0,1\n1,2\n1.5,3\n")); }),
              HasSubstr("does not cover the domain: its `y` runs from 0 to 1.5"));
}

TEST_F(CoefficientTable, IsStoredWithTheModelAndNeverTrained) {
  const std::string problem = fmt::format(
      R"("domain": {{"x": [0, 1]}}, "define": {{"k": {{"data": "{}"}}}}, "fields": {{"u": {{}}}},
      "equations": ["u_x = k"],
      "conditions": [{{"at": {{"x": 0}}, "equation": "u = 0"}}])",
      folder.write("k.csv", "x,k\n0,0\n0.5,0.25\n1,1\n").string());
  const Answered run(problem);
  run.expect_right("x^3/3", 1e-13);
  const Solution stored(run.experiment().model->store(run.answer.result.training.best));
  EXPECT_NEAR(stored.evaluate({"k"}, {{0.3}})[0][0], 0.09, 1e-15);
  EXPECT_NEAR(testing::Solved(problem + R"(, "stages": [{"type": "lm", "steps": 3}])").at("k", {0.3}), 0.09, 1e-15);
}

TEST(Integrals, RunFromTheStartOrFromZero) {
  const testing::Posed line(R"("domain": {"x": [-1, 2]}, "fields": {"u": {}}, "equations": ["u = x"])");
  EXPECT_NEAR(line.at("antiderivative(x^2, x)", {1}), 2.0 / 3, 1e-14);
  EXPECT_NEAR(line.at("antiderivative(x^2)", {1}), 1.0 / 3, 1e-14);
  EXPECT_NEAR(line.at("integral(x^2, x)", {1}), 3, 1e-14);
  const testing::Posed plane(R"("domain": {"x": [0, 1], "y": [1, 3]}, "fields": {"u": {}}, "equations": ["u = x"])");
  EXPECT_NEAR(plane.at("integral(antiderivative(x*y, y), x)", {0.2, 2}), 0.75, 1e-14);
  EXPECT_NEAR(plane.at("diff(integral(x*y^2, x), y)", {0.2, 2}), 2, 1e-14);
}

TEST(Integrals, AreMarchedAlongAndAcrossTheTime) {
  Answered(R"j("domain": {"t": [0, 40]}, "fields": {"u": {}}, "equations": ["u_t + antiderivative(u, t) = 1"],
      "conditions": [{"at": {"t": 0}, "equation": "u = 0"}])j")
      .expect_right("sin(t)", 1e-12);
  Answered(R"j("domain": {"x": [0, 1], "t": [0, 2]}, "periodic": ["x"], "fields": {"u": {}}, "accuracy": 1e-8,
      "equations": ["u_t = u_xx/40 + u*(1 - integral(u, x))"],
      "conditions": [{"at": {"t": 0}, "equation": "u = 0.2 + 0.1*cos(2*pi*x)"}])j")
      .expect_right("(1 + 0.5*cos(2*pi*x)*exp(-pi^2*t/10))/(1 + 4*exp(-t))", 1e-8);
}

TEST(Weights, OfZeroTakePointsOutOfTheChecks) {
  const std::string problem = R"j("domain": {"x": [0, 1]}, "fields": {"u": {}},
      "equations": [{"equation": "u_x = cos(x) + 9*(x > 0.8)", "weight": "x < 0.7"}],
      "conditions": [{"at": {"x": 0}, "equation": "u = 0"}])j";
  const Answered run(problem);
  EXPECT_NEAR(run.at("u", {0.6}), std::sin(0.6), 1e-13);
  EXPECT_EQ(run.complaints(), "");
  EXPECT_EQ(testing::Solved(problem + R"(, "stages": [{"type": "lm", "steps": 30}])").complaints(), "");
}

TEST(Advice, ForAStalledRunIsNotToTrainLonger) {
  const auto complaints = [](const std::string& stage) {
    return Answered(
               R"j("domain": {"x": [0, 1]}, "fields": {"u": {"network": {"hidden": [1]}}},
      "equations": ["u = sin(9*x)"],
        "stages": [)j" +
               stage + "]")
        .complaints();
  };
  EXPECT_THAT(complaints(R"({"type": "lm", "steps": 2})"), HasSubstr("train longer"));
  EXPECT_THAT(complaints(R"({"type": "lm", "patience": 20})"), HasSubstr("choose larger networks"));
}

}  // namespace
}  // namespace ansatz::detail
