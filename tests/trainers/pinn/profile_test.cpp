// The tools for self-similar profiles, on those that are known in closed form.
#include <ansatz/data/arrays/formats.h>
#include <ansatz/trainers/pinn/judge/stability.h>
#include <support/errors.h>
#include <support/scratch_folder.h>
#include <trainers/pinn/solved.h>

#include <fmt/format.h>
#include <gmock/gmock.h>

namespace ansatz::detail {
namespace {

using testing::Posed;
using testing::Solved;

std::string burgers(const std::string& interval, double lambda, const std::string& field, const std::string& more) {
  return fmt::format(R"("domain": {{"y": {}}}, "parameters": {{"lambda": {}}}, "sampling": {{"points": 300}},
    "fields": {{"U": {{"parity": {{"y": "odd"}}{}}}}}, "equations": ["-lambda*U + ((1 + lambda)*y + U)*U_y = 0"],
    "conditions": [{{"at": {{"y": 2}}, "equation": "U = -1"}}], {})",
                     interval, lambda, field, more);
}

std::string steps(int count) { return fmt::format(R"("stages": [{{"type": "lm", "steps": {}}}])", count); }

const std::string kSmall = R"(, "network": {"hidden": [6, 6]})";
const std::string kImplicit = "y + U + U*abs(U)^(1/lambda)";

void expect_spectrum(const Posed& posed, const std::vector<double>& exact, double tolerance) {
  const Spectrum spectrum = linear_spectrum(*posed.experiment.stability, *posed.experiment.model, posed.x);
  ASSERT_GE(spectrum.leading.size(), exact.size());
  for (std::size_t k = 0; k < exact.size(); ++k)
    EXPECT_LT(std::abs(spectrum.leading[k].value - exact[k]), tolerance) << k;
}

TEST(Stability, OfBurgersProfiles) {
  const std::string rate =
      R"("stability": {"rates": {"U": "lambda*U - ((1 + lambda)*y + U)*U_y"}, "domain": {"y": [0, 0.3]}}, )";
  expect_spectrum(Solved(burgers("[0, 2]", 0.5, "", rate + steps(60))), {1, 0, -1}, 1e-4);
  expect_spectrum(Solved(burgers("[0, 2]", 0.25, "", rate + steps(150))), {1, 0.5, 0}, 1e-3);
}

// The second field only gives the experiment something to train, and the spectrum a constraint.
std::string known(const std::string& domain, const std::string& profile, const std::string& stability) {
  return fmt::format(
      R"j("domain": {{{}}}, "networks": {{"N": {{"hidden": [2]}}}}, "fields": {{"u": "{}", "v": "N(y^2)"}},
    "equations": ["v"], "stability": {{"constraints": ["v = u"], {} }})j",
      domain, profile, stability);
}

TEST(Stability, OfFlatHeatProfiles) {
  for (const int m : {1, 2, 3}) {
    const Posed heat(known(R"("y": [0, "inf"])", fmt::format("1/(1 + y^{})", 2 * m),
                           fmt::format(R"("rates": {{"u": "-u - y*u_y/{} + u^2"}})", 2 * m)));
    expect_spectrum(heat, {1, 1 - 1.0 / m, 1 - 2.0 / m, 1 - 3.0 / m}, 1e-4);
  }
}

TEST(Stability, WithConditionsAndAPeriodInTwoDimensions) {
  const Posed strip(known(R"("y": [0, "pi"], "x": [0, "2*pi"]}, "periodic": ["x"], "define": {)", "0",
                          R"("rates": {"u": "u_xx + v_yy"}, "resolutions": [11, 15],
    "conditions": [{"at": {"y": 0}, "equation": "u = 0"}, {"at": {"y": "pi"}, "equation": "u_y = 0"}])"));
  expect_spectrum(strip, {-0.25, -1.25, -1.25, -2.25}, 1e-6);
}

TEST(Stability, OfTheNonlocalConstantinLaxMajdaProfile) {
  const Posed clm(known(R"("y": [0, "inf"])", "-2*y/(1 + y^2)", R"j("rates": {"u": "-u - y*u_y + u*hilbert(u)"})j"));
  expect_spectrum(clm, {1, 0}, 1e-3);
}

TEST(Profile, AHeldExponentWaitsAndThenTheNonlocalEquationFindsIt) {
  const Solved clm(R"j("domain": {"y": [0, "inf"]}, "parameters": {"lambda": {"initial": -0.1}},
    "fields": {"W": {"parity": {"y": "odd"}, "growth": "-1/(1 + lambda)", "taylor": "-2*y",
          "network": {"hidden": [6, 6]}}},
    "equations": ["W + (1 + lambda)*y*W_y = W*hilbert(W)"], "sampling": {"points": 200},
    "conditions": [{"at": {"y": 0}, "equation": "lambda = hilbert(W) - 2"}],
    "stages": [{"type": "lm", "steps": 10, "hold": ["lambda"]}, {"type": "lm", "steps": 60}])j");
  EXPECT_EQ(clm.result.training.history.columns[History::kWatched][2], -0.1);
  EXPECT_NEAR(clm.at("lambda", {0}), 0, 1e-5);
  EXPECT_LT(clm.largest("W + 2*y/(1 + y^2)"), 1e-5);
}

TEST(Profile, ACorrectionGainsDigitsAndSurvivesItsFile) {
  const std::string first = R"("stages": [{"type": "lm", "steps": 25})";
  const Solved rough(burgers("[0, 2]", 0.5, kSmall, first + "]"));
  const std::string second = R"(, {"type": "correct"}, {"type": "lm", "steps": 80}])";
  const Solved fine(burgers("[0, 2]", 0.5, kSmall, first + second));
  EXPECT_LT(fine.largest(kImplicit), 1e-3 * rough.largest(kImplicit));
  const testing::ScratchFolder folder;
  write_tensor_file(folder.path() / kModelFile, fine.experiment.model->store(fine.x));
  EXPECT_EQ(restore_pinn(read_model_file(folder.path() / kModelFile)).x, fine.x);
}

class Continuation : public ::testing::Test {
 protected:
  std::string from(const Solved& earlier) {
    write_tensor_file(folder.path() / kModelFile, earlier.experiment.model->store(earlier.x));
    return R"("start": ")" + folder.path().string() + "\", ";
  }

  testing::ScratchFolder folder;
};

TEST_F(Continuation, CopiesTheSameNetworkAndFitsAnother) {
  const Solved earlier(burgers("[0, 2]", 0.5, kSmall, steps(40)));
  const double value = earlier.at("U", {0.7});
  EXPECT_EQ(Solved(burgers("[0, 2]", 0.45, kSmall, from(earlier) + steps(0))).at("U", {0.7}), value);
  EXPECT_NEAR(Solved(burgers("[0, 2]", 0.45, "", from(earlier) + steps(0))).at("U", {0.7}), value, 1e-5);
  const std::string other =
      R"("domain": {"x": [0, 1]}, "fields": {"U": {}}, "equations": ["U"], )" + from(earlier) + steps(0);
  EXPECT_THAT(testing::input_error_of([&] { return Posed(other); }), ::testing::HasSubstr("coordinates `y`"));
}

TEST_F(Continuation, BuildsInTheFarFieldThatAWeakRunShows) {
  const Solved weak(burgers(R"({"interval": [0, "inf"], "reach": 9})", 0.5, "", steps(60)));
  const Solved hybrid(burgers(R"([0, "inf"])", 0.5, R"(, "growth": "fit")", from(weak) + steps(60)));
  EXPECT_NEAR(hybrid.at("growth_U", {0}), 1.0 / 3, 1e-3);
  EXPECT_LT(hybrid.largest("(" + kImplicit + ")/(1 + y)"), 1e-5);
}

}  // namespace
}  // namespace ansatz::detail
