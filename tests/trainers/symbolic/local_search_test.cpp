#include <ansatz/core/threads.h>
#include <ansatz/trainers/symbolic/local/moves.h>
#include <ansatz/trainers/symbolic/local/population.h>
#include <ansatz/trainers/symbolic/local/refine.h>
#include <models/symbolic/formulas.h>

#include <gmock/gmock.h>

#include <algorithm>

namespace ansatz::detail::algebra {
namespace {

TEST(Screen, NamesTheMissingTermWithItsCoefficient) {
  const Sample sample(rows_of("5*x + 0.3*z^2/y", 80), 80);
  const Dictionary dictionary(sample);
  Fitter fitter(sample);
  Screen screen(dictionary, canonical("x", sample.domain), fitter);
  const Tree best = screen.best(fitter.sensitivity(0), 3).at(0).term;
  EXPECT_EQ(write_tree(sum({term(1, best.parts)}), kXyz), "z^2/y");
  EXPECT_NEAR(best.number, 0.3, 1e-10);
}

TEST(FirstGuesses, SeeThroughAnInvertibleFunction) {
  for (const char* law : {"3*x^1.3/y^0.4", "1/(x + 2*y)", "-sqrt(x^2 + 3*z^2)", "exp(z - x*y)", "atan(x/y)"}) {
    const Sample sample(rows_of(law, 80), 80);
    double work = 0;
    Fitter fitter(sample);
    const auto is_law = [&](Tree guess) {
      normalize(guess, sample.domain);
      return fitter.fit(guess, {.steps = 5}) < 1e-24;
    };
    EXPECT_TRUE(std::ranges::any_of(first_guesses(sample, Dictionary(sample), work), is_law)) << law;
  }
}

TEST(Population, DropsWhatIsDominatedOrRepeatedAndTakesTurns) {
  Population population(2);
  population.admit({{.misfit = 1e-2, .complexity = 3, .shape = 1},
                    {.misfit = 1e-1, .complexity = 4, .shape = 2},
                    {.misfit = 5e-1, .complexity = 5, .shape = 3},
                    {.misfit = 1e-6, .complexity = 6, .shape = 4},
                    {.misfit = 1e-6, .complexity = 7, .shape = 5},
                    {.misfit = 1e-9, .complexity = 8, .shape = 1}});
  std::vector<std::uint64_t> turns(3);
  std::ranges::generate(turns, [&] { return population.visit().shape; });
  EXPECT_THAT(turns, ::testing::ElementsAre(1, 4, 2));
  ASSERT_EQ(population.members().size(), 3);
  EXPECT_EQ(population.bar(3), kInfinity);
  EXPECT_EQ(population.bar(5), population.members()[1].loss());
  EXPECT_EQ(population.bar(9), population.members()[0].loss());
}

TEST(Refine, FindsShortLawsFromNothing) {
  for (const char* law : {"x*y*sin(z)", "x/(1 + y^2)", "x*log(y/x)", "y*exp(-z^2/2)", "cos(x*z) + y"}) {
    const std::vector<FittedFormula> front = refine({}, rows_of(law, 300), {.work = 2});
    const FormulaData beyond = rows_of(law, 50, 0, -5, 1);
    EXPECT_LT(rms_difference(values_of(front.back().text, beyond.x), beyond.y), 1e-12) << front.back().text;
    EXPECT_LE(front.back().size, count_words(law).words + 1) << front.back().text;
    for (std::size_t k = 1; k < front.size(); ++k) {
      EXPECT_GT(front[k].size, front[k - 1].size);
      EXPECT_LT(front[k].error, front[k - 1].error);
    }
  }
}

TEST(Refine, CompletesAStartWhoseFunctionItCannotPropose) {
  const FormulaData data = rows_of("besselj0(3*z) + x/(500*y)", 300);
  EXPECT_LT(refine({"besselj0(2.9*z)"}, data, {.work = 1}).back().error, 1e-13);
}

TEST(Refine, DependsOnItsSeedAndNotOnTheThreads) {
  const FormulaData data = rows_of("besselj0(3*x*z)", 200);
  const auto texts = [&](int threads, std::uint64_t seed) {
    const int before = thread_count();
    set_thread_count(threads);
    std::string all;
    for (const FittedFormula& formula : refine({}, data, {.work = 0.1, .seed = seed})) all += formula.text + "\n";
    set_thread_count(before);
    return all;
  };
  const std::string first = texts(1, 0);
  EXPECT_EQ(texts(2, 0), first);
  EXPECT_NE(texts(1, 1), first);
}

}  // namespace
}  // namespace ansatz::detail::algebra
