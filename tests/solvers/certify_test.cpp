#include <ansatz/solvers/certify.h>
#include <ansatz/solvers/certify/enclosure.h>
#include <support/errors.h>

#include <gmock/gmock.h>

#include <cmath>
#include <map>
#include <numbers>

namespace ansatz::certify {
namespace {

TEST(Certify, TheHouLiFormIsPositiveButNotAboveOneHundredth) {
  for (const auto& [modes, value] :
       std::map<int, double>{{3, 0.009067364767}, {10, 0.003609017371}, {100, 0.003440677902}, {200, 0.003440485112}}) {
    const Bounds bounds = least_eigenvalue(hou_li_damping(modes, enclose(0.16)));
    EXPECT_NEAR(bounds.lower, value, 2e-12);
    EXPECT_NEAR(bounds.upper, value, 2e-12);
    EXPECT_LT(bounds.lower, bounds.upper);
  }
}

TEST(Certify, EnclosesExactEigenvaluesWhateverIsProposed) {
  for (int n = 1; n < 40; n += 3) {
    Eigen::MatrixXd matrix = -3 * Eigen::MatrixXd::Identity(n, n);
    for (int i = 1; i < n; ++i) matrix(i, i - 1) = matrix(i - 1, i) = -1;
    const long double exact = -3 - 2 * std::cos(std::numbers::pi_v<long double> / (n + 1));
    const Bounds bounds = least_eigenvalue({matrix, matrix});
    EXPECT_LE(bounds.lower, exact + 1e-18L);
    EXPECT_GE(bounds.upper, exact - 1e-18L);
    EXPECT_LT(bounds.upper - bounds.lower, 1e-12);
    EXPECT_LE(detail::prove_lower_bound({matrix, matrix}, 5, Eigen::MatrixXd::Identity(n, n)), exact);
  }
}

TEST(Certify, RoundsOutwards) {
  const Bounds third = enclose({1, 1}, {3, 3});
  EXPECT_LT(third.lower * 3.0L, 1);
  EXPECT_GT(third.upper * 3.0L, 1);
  Eigen::MatrixXd skew = Eigen::MatrixXd::Identity(2, 2);
  skew(0, 1) = 1;
  EXPECT_THAT(testing::input_error_of([&] { return least_eigenvalue({skew, skew}); }),
              ::testing::HasSubstr("not symmetric"));
}

}  // namespace
}  // namespace ansatz::certify
