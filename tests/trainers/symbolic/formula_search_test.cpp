#include <ansatz/core/error.h>
#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/symbolic/formula/experiment.h>
#include <ansatz/trainers/symbolic/formula/kan_starts.h>
#include <support/scratch_folder.h>
#include <trainers/symbolic/sampled.h>

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>

namespace ansatz::detail {
namespace {

using ::testing::HasSubstr;
using testing::sampled;

constexpr double kAmpleSeconds = 600;

FoundFormula search(const Samples& samples) {
  Budget budget(kAmpleSeconds, {});
  return search_formula(samples, edge_functions(), 0, budget);
}

double error_beyond_the_data(const std::string& formula, const std::string& law,
                             const std::vector<std::string>& names) {
  const Samples wider = sampled(law, names, 0, 0.5, 5);
  return root_mean_square(wider.residuals(wider.values(formula))) / root_mean_square(wider.all.y);
}

TEST(FormulaSearch, FindsAnExactLawThatHoldsBeyondTheData) {
  const std::string law = "q*sin(a - b)/(4*pi*r^2)";
  const std::vector<std::string> names{"a", "b", "q", "r"};
  const FoundFormula found = search(sampled(law, names));
  EXPECT_TRUE(found.exact);
  EXPECT_LT(error_beyond_the_data(found.chosen.text, law, names), 1e-12) << found.chosen.text;
  EXPECT_TRUE(std::ranges::is_sorted(found.front, {}, &JudgedFormula::size));
}

TEST(FormulaSearch, ReturnsTheCleanLawFromNoiseAndAnIdleColumn) {
  const std::vector<std::string> names{"m", "idle", "v"};
  const FoundFormula found = search(sampled("m*v^2/2", names, 0.01));
  EXPECT_LT(error_beyond_the_data(found.chosen.text, "m*v^2/2", names), 1e-12) << found.chosen.text;
  EXPECT_FALSE(found.exact);
  EXPECT_TRUE(found.leaves_noise);
  EXPECT_THAT(found.structure, ::testing::Contains("no effect of idle"));
}

TEST(FormulaSearch, ASeedRepeatsAndAnInterruptionKeepsTheBestSoFar) {
  const Samples samples = sampled("besselj0(9*a*b)", {"a", "b"});
  const auto brief = [&] {
    Budget budget(kAmpleSeconds, {});
    budget.spend(budget.left() - 0.3);
    return search_formula(samples, edge_functions(), 3, budget);
  };
  const FoundFormula first = brief();
  EXPECT_EQ(first.chosen.text, brief().chosen.text);
  EXPECT_FALSE(first.exact);

  Budget stopped(kAmpleSeconds, [](const Progress&) { return false; });
  EXPECT_TRUE(std::isfinite(search_formula(samples, edge_functions(), 3, stopped).chosen.error));
  EXPECT_TRUE(stopped.interrupted());
}

TEST(FormulaSearch, ReadsTheUsersOwnFunctionOffAKan) {
  const Samples samples = sampled("besselj0(2*a)", {"a"});
  Budget budget(kAmpleSeconds, {});
  EXPECT_THAT(kan_starts(samples, {{"besselj0(x)", 2}}, 0, 0, budget),
              ::testing::Contains(::testing::ResultOf(
                  [&](const std::string& start) { return polish(start, samples.all).error; }, ::testing::Lt(1e-10))));
}

class FormulaTable : public ::testing::Test {
 protected:
  FormulaExperiment read(const std::string& targets, const std::string& more = R"("formula": true)") {
    std::string table = "mass (kg),sin,kind,twice,sum\n";
    for (int i = 1; i <= 60; ++i) {
      const int other = i * i % 17;
      table += fmt::format("{},{},{},{},{}\n", i, other, i % 2 == 0 ? "even" : "odd", 2 * i, i + other);
    }
    return read_formula_experiment(Config::read_file(
        folder.write("fit.json", fmt::format(R"({{"task": "fit", "data": {{"file": "{}", "target": {}}}, {}}})",
                                             folder.write("table.csv", table).filename().string(), targets, more))));
  }

  testing::ScratchFolder folder;
};

TEST_F(FormulaTable, ServesSeveralTargetsAndOddNames) {
  const FormulaResult result = solve(read(R"(["twice", "sum"])"));
  EXPECT_THAT(result.found[0].chosen.text, HasSubstr("mass_kg"));
  const Columns predicted = result.model.predict({{1000}, {-7}, {0}});
  EXPECT_NEAR(predicted[0][0], 2000, 1e-9);
  EXPECT_NEAR(predicted[1][0], 993, 1e-9);
}

TEST_F(FormulaTable, RefusesWhatItCannotDo) {
  using ::testing::ThrowsMessage;
  EXPECT_THAT([&] { read(R"("kind")"); }, ThrowsMessage<InputError>(HasSubstr("`kind` holds classes")));
  EXPECT_THAT([&] { read(R"("sum")", R"("formula": true, "model": {})"); },
              ThrowsMessage<InputError>(HasSubstr("chooses its own networks")));
  EXPECT_THAT([&] { read(R"("sum")", R"("formula": {"second": 3})"); },
              ThrowsMessage<InputError>(HasSubstr("seconds")));
}

}  // namespace
}  // namespace ansatz::detail
