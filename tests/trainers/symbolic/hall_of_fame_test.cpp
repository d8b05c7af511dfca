#include <ansatz/trainers/symbolic/formula/hall_of_fame.h>
#include <trainers/symbolic/sampled.h>

#include <gmock/gmock.h>

namespace ansatz::detail {
namespace {

using testing::sampled;

TEST(HallOfFame, PrefersTheLawToItsFittedNeighboursUnderRelativeNoise) {
  const Samples samples = sampled("a^3/b", {"a", "b"}, 0.01);
  HallOfFame hall(samples);
  hall.consider("a^3/b + 0.1*(a - 2)");
  EXPECT_FALSE(hall.leaves_noise());
  for (const char* text : {"a^3", "1.00013*a^3/b", "a^3/b", "a^3/b + 1e-05*a", "sqrt(a - 2)"}) hall.consider(text);
  EXPECT_EQ(hall.best().text, "a^3/b");
  EXPECT_EQ(hall.best().size, 3);
  EXPECT_FALSE(hall.is_exact());
  EXPECT_TRUE(hall.leaves_noise());
}

TEST(HallOfFame, TheShortestExactFormulaWinsAndEndsTheFront) {
  const Samples samples = sampled("a*b + a/9", {"a", "b"});
  HallOfFame hall(samples);
  for (const char* text : {"a*b + a/9", "a*b + a/18 + a/18", "a*b", "a/b", "a*(b + 1/9) + 0*b"}) hall.consider(text);
  EXPECT_TRUE(hall.is_exact());
  EXPECT_THAT(hall.leaders(2), ::testing::ElementsAre("a*b + a/9", "a*b"));
  const std::vector<JudgedFormula> front = hall.front();
  ASSERT_EQ(front.size(), 3);
  EXPECT_EQ(front.back().text, "a*b + a/9");
}

TEST(HallOfFame, AFormulaThatFailsOnTheHeldOutRowsIsNotExact) {
  Samples samples = sampled("a", {"a"});
  samples.all.y.back() += 1e-6;
  HallOfFame hall(samples);
  hall.consider("a");
  EXPECT_EQ(hall.best().training_error, 0);
  EXPECT_FALSE(hall.is_exact());
}

TEST(HallOfFame, JudgesTargetsOfAnySize) {
  for (const std::string law : {"0", "1e-200*a", "1e200*a"}) {
    const Samples samples = sampled(law, {"a"});
    HallOfFame hall(samples);
    hall.consider("a");
    hall.consider(law);
    EXPECT_EQ(hall.best().text, law);
    EXPECT_TRUE(hall.is_exact());
  }
}

}  // namespace
}  // namespace ansatz::detail
