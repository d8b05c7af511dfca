#include <ansatz/core/random.h>
#include <ansatz/solvers/certify.h>
#include <ansatz/solvers/certify/decimal.h>
#include <ansatz/solvers/certify/enclosure.h>
#include <support/errors.h>

#include <gmock/gmock.h>

#include <bit>
#include <cfenv>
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

// H D H, for Hadamard's matrix H, has whole entries and the eigenvalues n D.
Eigen::MatrixXd with_eigenvalues(const std::vector<double>& over_n) {
  const auto n = static_cast<unsigned>(over_n.size());
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(n, n);
  for (unsigned entry = 0; entry < n * n; ++entry) {
    for (unsigned k = 0; k < n; ++k)
      matrix(entry) += std::popcount((entry / n ^ entry % n) & k) % 2 == 0 ? over_n[k] : -over_n[k];
  }
  return matrix;
}

TEST(Certify, EnclosesRepeatedAndIllConditionedEigenvalues) {
  detail::RandomStream random(5);
  for (int trial = 0; trial < 40; ++trial) {
    const int spread = trial % 2 == 0 ? 3 : 1'000'000'000;
    std::vector<double> over_n(2U << trial % 5);
    for (double& value : over_n) value = random.below(spread);
    over_n[random.below(static_cast<int>(over_n.size()))] = trial % 3 - 1;
    const double exact = std::ranges::min(over_n) * static_cast<double>(over_n.size());
    const Eigen::MatrixXd matrix = with_eigenvalues(over_n);
    const Bounds bounds = least_eigenvalue({matrix, matrix});
    EXPECT_LE(bounds.lower, exact) << trial;
    EXPECT_GE(bounds.upper, exact) << trial;
    EXPECT_LT(bounds.upper - bounds.lower, 1e-12 * spread) << trial;
  }
}

// The least eigenvector is constant, so adding r to every entry adds 4 r to its eigenvalue.
TEST(Certify, CoversEveryMatrixWithinTheIntervals) {
  const Eigen::MatrixXd middle = with_eigenvalues({1, 5, 6, 7});
  const Bounds bounds = least_eigenvalue({middle.array() - 0.125, middle.array() + 0.125});
  EXPECT_THAT(bounds.lower, ::testing::AllOf(::testing::Le(3.5), ::testing::Gt(3.5 - 1e-12)));
  EXPECT_THAT(bounds.upper, ::testing::AllOf(::testing::Ge(4.5), ::testing::Lt(4.5 + 1e-12)));
}

// A fused product and sum has the exact sign.
TEST(Certify, AQuotientLiesBetweenNeighbouringDoubles) {
  detail::RandomStream random(6);
  for (int trial = 0; trial < 1000; ++trial) {
    const double p = random.normal();
    const double q = std::exp(10 * random.normal());
    const Bounds quotient = enclose({p, p}, {q, q});
    ASSERT_EQ(std::fegetround(), FE_TONEAREST);
    ASSERT_LE(std::fma(quotient.lower, q, -p), 0);
    ASSERT_GE(std::fma(quotient.upper, q, -p), 0);
    ASSERT_LE(quotient.upper, std::nextafter(quotient.lower, HUGE_VAL));
  }
  EXPECT_THAT(testing::input_error_of([] { return enclose({1, 1}, {-1, 2}); }), ::testing::HasSubstr("zero"));
}

TEST(Certify, ADecimalIsAPointOnlyIfItIsExactlyAWholeDouble) {
  using Spellings = std::map<std::string, double>;
  for (const auto& [text, value] :
       Spellings{{"0", 0}, {"-0.0e7", 0}, {"1200", 1200}, {"-1.200D+03", -1200}, {"1 234,0", 1234}, {"0.070e2", 7}}) {
    EXPECT_EQ(detail::enclose_decimal(text, value).lower, value) << text;
    EXPECT_EQ(detail::enclose_decimal(text, value).upper, value) << text;
  }
  for (const auto& [text, value] : Spellings{{"0.1", 0.1},
                                             {"1.00000000000000000001", 1},
                                             {"99999999999999999999e-20", 1},
                                             {"1e-400", 0},
                                             {"9007199254740993", 0x1p53}}) {
    EXPECT_LT(detail::enclose_decimal(text, value).lower, value) << text;
    EXPECT_GT(detail::enclose_decimal(text, value).upper, value) << text;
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
