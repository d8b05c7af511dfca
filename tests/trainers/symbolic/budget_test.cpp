#include <ansatz/trainers/symbolic/formula/budget.h>

#include <gmock/gmock.h>

#include <thread>

namespace ansatz::detail {
namespace {

TEST(Budget, SpentWorkEndsASearchBeforeTheClockDoes) {
  Budget budget(1000, {});
  EXPECT_LT(budget.left(), 1000);
  budget.spend(budget.left() / 2);
  EXPECT_TRUE(budget.remains());
  budget.spend(budget.left());
  EXPECT_FALSE(budget.remains());
  EXPECT_TRUE(budget.go_on());
  EXPECT_FALSE(budget.out_of_time() || budget.interrupted());
}

TEST(Budget, TheClockEndsItWithWorkLeft) {
  Budget budget(1e-3, {});
  std::this_thread::sleep_for(std::chrono::milliseconds(2));
  EXPECT_FALSE(budget.remains());
  EXPECT_TRUE(budget.out_of_time());
  EXPECT_FALSE(budget.interrupted());
}

TEST(Budget, TheUserSeesTheErrorAndIsNotAskedAgainAfterSayingNo) {
  std::vector<double> seen;
  Budget budget(1000, [&](const Progress& progress) {
    seen.push_back(progress.loss);
    return progress.step != 1;
  });
  for (const double error : {3, 2, 1}) {
    budget.show_error(error);
    EXPECT_EQ(budget.go_on(), error == 3);
  }
  EXPECT_THAT(seen, ::testing::ElementsAre(3, 2));
  EXPECT_TRUE(budget.interrupted());
  EXPECT_FALSE(budget.out_of_time());
}

}  // namespace
}  // namespace ansatz::detail
