// Parameters and coefficient functions from noisy data, against the formulas of regression.
#include <ansatz/solvers/linalg/matrix.h>
#include <support/scratch_folder.h>
#include <trainers/pinn/answered.h>

#include <gmock/gmock.h>

namespace ansatz::detail {
namespace {

using ::testing::HasSubstr;

class NoisyData : public ::testing::Test {
 protected:
  /// Readings at even steps from 0 to 1.
  std::string readings(int count, double noise, const std::function<double(double)>& truth) {
    std::string table = "x,u\n";
    for (int k = 0; k < count; ++k) {
      x.push_back(k / (count - 1.0));
      table += fmt::format("{},{}\n", x.back(), u.emplace_back(truth(x.back()) + noise * random.normal()));
    }
    return fmt::format(R"("domain": {{"x": [0, 1]}}, "conditions": [{{"data": "{}"}}], )",
                       folder.write("u.csv", table).string());
  }

  std::vector<double> x;
  std::vector<double> u;
  RandomStream random{4};
  testing::ScratchFolder folder;
};

// The equation makes u a straight line with a free intercept.
TEST_F(NoisyData, GiveTheSlopeAndItsStandardErrorOfOrdinaryLeastSquares) {
  const std::string data = readings(15, 0.1, [](double s) { return 3 + 2 * s; });
  const Eigen::ArrayXd dx = Eigen::Map<Eigen::ArrayXd>(x.data(), 15) - 0.5;
  const Eigen::ArrayXd du = Eigen::Map<Eigen::ArrayXd>(u.data(), 15) - Eigen::Map<Eigen::ArrayXd>(u.data(), 15).mean();
  const double slope = (dx * du).sum() / dx.square().sum();
  const double standard_error = std::sqrt((du - slope * dx).square().sum() / 13 / dx.square().sum());
  for (const char* parameter : {R"({"initial": 1e8})", R"({"initial": 1e8, "bounds": [0, "inf"]})"}) {
    const Answered run(data + R"("fields": {"u": {}}, "equations": ["u_x = 1e-9*a"], "parameters": {"a": )" +
                       parameter + "}");
    EXPECT_NEAR(1e-9 * run.learned(0) / slope, 1, 1e-8);
    EXPECT_NEAR(1e-9 * run.answer.estimate.standard_errors.at(0) / standard_error, 1, 1e-3);
    EXPECT_EQ(run.complaints(), "");
  }
}

TEST_F(NoisyData, RaiseNoAlarmUnlessTheirMisfitHasAPattern) {
  const std::string data = readings(100, 0.3, [](double s) { return std::sin(9 * s); }) + R"("fields": {"u": {}}, )";
  const Answered right(data + R"("equations": ["u_xx + 81*u = 0"])");
  EXPECT_EQ(right.complaints(), "");
  EXPECT_FALSE(right.answer.trained_networks);
  EXPECT_THAT(Answered(data + R"("equations": ["u_xx = 0"])").complaints(), HasSubstr("Data are fitted"));
}

class UnknownCoefficient : public NoisyData, public ::testing::WithParamInterface<std::pair<double, double>> {};

TEST_P(UnknownCoefficient, IsTheSmoothestThatTheDataAllow) {
  const auto [noise, bound] = GetParam();
  const Answered run(readings(41, noise, [](double s) { return std::exp(std::sin(2 * s)); }) +
                     R"("fields": {"u": {}, "q": {}}, "equations": ["u_x = q*u"])");
  EXPECT_LT(run.error("2*cos(2*x)", "q"), bound);
  EXPECT_THAT(run.complaints(), HasSubstr("the data do not fix `q`"));
}

INSTANTIATE_TEST_SUITE_P(Noise, UnknownCoefficient, ::testing::Values(std::pair(0.0, 1e-5), std::pair(1e-2, 5e-2)));

}  // namespace
}  // namespace ansatz::detail
