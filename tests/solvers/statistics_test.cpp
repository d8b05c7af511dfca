#include <ansatz/solvers/sample/diagnostics.h>
#include <ansatz/solvers/sample/walk.h>
#include <solvers/plain_matrices.h>

#include <gtest/gtest.h>

#include <cmath>

namespace ansatz::detail {
namespace {

using sample::Distribution;
constexpr Index kDraws = 200'000;

// x' = rho x + noise, of unit variance.
Eigen::VectorXd autoregression(double rho) {
  RandomStream random(4);
  Eigen::VectorXd draws(kDraws);
  double x = random.normal();
  for (double& draw : draws) draw = x = rho * x + std::sqrt(1 - rho * rho) * random.normal();
  return draws;
}

TEST(Mixing, FindsTheEffectiveSizeOfAnAutoregression) {
  for (const double rho : {-0.5, 0.0, 0.5, 0.9}) {
    for (const Index chains : {1, 7}) {
      const Mixing mixing = mixing_of(autoregression(rho), chains);
      EXPECT_NEAR(mixing.effective_size / kDraws * (1 + rho) / (1 - rho), 1, 0.08) << rho;
      EXPECT_NEAR(mixing.r_hat, 1, 0.002) << rho;
    }
  }
}

// Of eight halves, two are moved by 2, so their means have the variance 6/7.
TEST(Mixing, SeesAChainThatIsElsewhere) {
  Eigen::VectorXd draws = autoregression(0).head(16'000);
  for (Index k = 0; k < 4000; ++k) draws[k] += 2;
  EXPECT_NEAR(mixing_of(draws, 4).r_hat, std::sqrt(1 + 6.0 / 7), 0.02);
  EXPECT_LT(mixing_of(draws, 4).effective_size, 20);
}

TEST(Mixing, SeesTheDriftOfALoneChain) {
  Eigen::VectorXd draws = autoregression(0).head(8000);
  for (Index k = 0; k < 4000; ++k) draws[k] += 1;
  EXPECT_NEAR(mixing_of(draws, 1).r_hat, std::sqrt(1.5), 0.02);
}

TEST(Mixing, TrustsNoChainThatIsStuckOrTooShort) {
  for (const Mixing mixing : {mixing_of(Eigen::VectorXd::Ones(100), 2), mixing_of(autoregression(0).head(6), 2)}) {
    EXPECT_EQ(mixing.effective_size, 0);
    EXPECT_EQ(mixing.r_hat, HUGE_VAL);
  }
}

constexpr Distribution kNormal{Distribution::Kind::kNormal, -1, 3};
constexpr Distribution kLogNormal{Distribution::Kind::kLogNormal, 1, 0.5};
constexpr Distribution kUniform{Distribution::Kind::kUniform, 2, 6};

TEST(Distribution, HasTheKnownQuantiles) {
  const double z = 1.959963984540054;  // Of 97.5%.
  EXPECT_NEAR(kNormal.value(z), 4.879891953620162, 1e-14);
  EXPECT_NEAR(std::log(kLogNormal.value(-z)), 0.020018007729973, 1e-14);
  EXPECT_NEAR(kUniform.value(z), 5.9, 1e-14);
  EXPECT_EQ(kUniform.value(-40), 2);
}

TEST(Distribution, ItsInverseAndItsSlopeAgreeWithItsValues) {
  for (const Distribution& distribution : {kNormal, kLogNormal, kUniform}) {
    for (const double z : {-4.0, -0.7, 0.0, 0.1, 3.0}) {
      EXPECT_NEAR(distribution.normal(distribution.value(z)), z, 1e-11);
      EXPECT_NEAR(distribution.slope(z), (distribution.value(z + 1e-5) - distribution.value(z - 1e-5)) / 2e-5, 1e-8);
    }
  }
  for (const double outside : {1.0, 2.0, 6.0}) EXPECT_TRUE(std::isnan(kUniform.normal(outside)));
  EXPECT_TRUE(std::isnan(kLogNormal.normal(-1)));
}

TEST(CholeskyRoot, FactorsACovarianceOfAnyRank) {
  RandomStream random(7);
  for (const Index rank : {0, 1, 4, 9, 30}) {
    const Matrix spread = random_matrix<double>(9, rank, random);
    const Matrix covariance = times(spread, adjoint_of(spread));
    const Matrix root = cholesky_root(covariance);
    EXPECT_LT(largest_difference(times(root, adjoint_of(root)), covariance), 1e-11) << rank;
    EXPECT_EQ(root(2, 3), 0);
  }
}

}  // namespace
}  // namespace ansatz::detail
