#include <ansatz/data/arrays/formats.h>
#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/loop/edit/spline_edges.h>
#include <ansatz/trainers/problem/read_stages.h>
#include <support/errors.h>
#include <trainers/fit/fitted.h>

#include <gmock/gmock.h>

#include <cmath>

#include <fmt/format.h>

namespace ansatz::detail {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using Editing = Fitting;

std::string curve(const std::string& formula, const std::string& interval, const std::string& stages) {
  return fmt::format(R"("data": {{"formula": "{}", "domain": {{"x": {}}}, "train": 300}}, "model": {{"shape": [1, 1]}},
                        "stages": [{{"type": "lm", "grids": [5, 20]}}, {}])",
                     formula, interval, stages);
}

const std::string kSnap = R"({"type": "symbolic"}, {"type": "lm"})";
const std::string kFromTooLarge = R"(, "model": {"shape": [2, 5, 1]}, "stages": [{"type": "sparsify"},
    {"type": "prune"}, {"type": "lm", "grids": [10, 20]}, {"type": "symbolic"}, {"type": "lm"}])";

TEST_F(Editing, ANetworkThatIsTooLargeShrinksToItsFormula) {
  const Fitted f(toy(500) + kFromTooLarge);
  EXPECT_THAT(f.result.model.spec().widths(), ElementsAre(2, 1, 1));
  EXPECT_THAT(f.result.model.formulas(), ElementsAre("exp(sin(pi*x) + y^2)"));

  write_tensor_file(folder.path() / "model", f.result.model.store());
  EXPECT_NEAR(FitModel::restore(read_model_file(folder.path() / "model")).predict({{2.5}, {-2.0}})[0][0], std::exp(5.0),
              1e-12);
}

TEST_F(Editing, AnInterruptedEditResumesToTheSameBits) {
  const std::string members = toy(200) + R"(, "model": {"shape": [2, 3, 1]},
      "stages": [{"type": "sparsify", "rounds": 8}, {"type": "prune"}, {"type": "lm", "steps": 5}])";
  const std::vector<double> unbroken = Fitted(members).result.training.best;
  for (const int stage : {0, 1, 2}) {
    int calls = 0;
    const auto stop = [&](const Progress& progress) { return progress.stage < stage || ++calls < 3; };
    ASSERT_TRUE(
        Fitted(members, {.on_progress = stop, .checkpoint = folder.path() / "c"}).result.training.interrupted());
    EXPECT_EQ(Fitted(members, {.checkpoint = folder.path() / "c", .resume = true}).result.training.best, unbroken);
  }
}

TEST_F(Editing, PrunedInputsAreStillAccepted) {
  const auto row = [](RandomStream& r) {
    const double b = r.uniform(-1, 1);
    return std::vector{r.normal(), b, r.normal(), b * b * b};
  };
  const Fitted f(table({"a", "b", "c", "y"}, 300, row) + R"(}, "model": {"shape": [3, 1]},
      "stages": [{"type": "sparsify"}, {"type": "prune"}, {"type": "lm"}])");
  EXPECT_THAT(f.result.model.spec().widths(), ElementsAre(1, 1));
  write_tensor_file(folder.path() / "model", f.result.model.store());
  EXPECT_NEAR(FitModel::restore(read_model_file(folder.path() / "model")).predict({{9.0}, {0.5}, {-9.0}})[0][0], 0.125,
              1e-6);
}

TEST_F(Editing, FunctionsSnappedNearTheirSingularityGoOnTraining) {
  for (const std::string function : {"log(x)", "sqrt(x)"}) {
    const Fitted f(curve(function, "[1e-3, 1]", kSnap + R"(, {"type": "lm", "grids": [7]})"));
    EXPECT_THAT(f.result.model.formulas(), ElementsAre(function));
  }
}

TEST_F(Editing, ASmallFactorIsNotLost) {
  EXPECT_THAT(Fitted(curve("1e-5*(1000*x)^2", "[-1, 2]", kSnap)).result.model.formulas(), ElementsAre("10*x^2"));
}

TEST_F(Editing, AnEdgeThatNothingFitsStaysASplineUntilItsFunctionIsGiven) {
  const Fitted unknown(curve("besselj0(9*x)", "[-1, 1]", kSnap));
  EXPECT_TRUE(has_splines(*unknown.result.model.plain_kan()));
  EXPECT_TRUE(unknown.result.model.formulas().empty());
  EXPECT_LT(unknown.fresh().rmse, 1e-3);

  const Fitted known(curve("besselj0(9*x)", "[-1, 1]", R"j({"type": "symbolic", "functions": ["besselj0(x)"]})j"));
  EXPECT_LT(known.fresh().rmse, 1e-12);
}

TEST_F(Editing, TheFormulaDoesNotDependOnWhatWasPredictedBefore) {
  const Fitted trained(curve("2*sin(3*x)", "[-1, 1]", R"({"type": "lm", "steps": 0})"));
  const std::vector<Stage> stages = read_stages(Config::parse("[" + kSnap + "]", "stages"), {.rows = 300});
  const auto snapped = [&] {
    const FitExperiment& e = trained.experiment;
    const Trial trial = train(trial_of(*trained.result.model.plain_kan()), e.problem, e.folds[0], stages, {});
    return network_formulas(*FitModel(e.encoding, *trial.network).plain_kan(), e.encoding);
  };
  const std::vector<std::string> first = snapped();
  EXPECT_THAT(first[0], HasSubstr("sin("));
  static_cast<void>(trained.result.model.predict({{50.0, 60.0, 70.0}}));
  EXPECT_EQ(snapped(), first);
}

TEST_F(Editing, AFixedEdgeCanBeReleased) {
  const std::string fix = R"j({"type": "fix", "edge": [0, 0, 0], "function": "x^2"}, {"type": "lm"})j";
  EXPECT_GT(Fitted(curve("exp(x)", "[0, 2]", fix)).fresh().rmse, 1e-2);
  EXPECT_LT(Fitted(curve("exp(x)", "[0, 2]", fix + R"(, {"type": "release"}, {"type": "lm"})")).fresh().rmse, 1e-4);
}

TEST_F(Editing, AFormulaIsAStartThatCanGrow) {
  const std::string start =
      R"j("data": {"formula": "x*y + sin(3*x)/5", "domain": {"x": [1, 3], "y": [0, 5]}, "train": 300},
                                "model": {"formula": "x*y"}, "stages": )j";
  const FitModel model = Fitted(start + R"([{"type": "lm", "steps": 0}])").result.model;
  const Columns outputs = model.plain_kan()->evaluate(model.encoding().encode_inputs({{2.0}, {3.0}}));
  EXPECT_NEAR(model.encoding().decode_outputs(outputs)[0][0], 6, 1e-12);
  const Fitted grown(start + R"([{"type": "deepen"}, {"type": "widen", "grid": 10}, {"type": "lm"}])");
  EXPECT_LT(grown.fresh().rmse, 5e-3);
}

TEST_F(Editing, MistakesAreNamed) {
  const auto fault = [](const std::string& members) {
    return testing::input_error_of([&] { return Fitted(members); });
  };
  EXPECT_THAT(fault(curve("x", "[0, 1]", R"({"type": "prnue"})")), HasSubstr("prune"));
  EXPECT_THAT(fault(curve("x", "[0, 1]", R"({"type": "fix", "edge": [0, 4, 0], "function": "x"})")),
              HasSubstr("no edge [0, 4, 0]"));
  EXPECT_THAT(fault(curve("x", "[0, 1]", R"({"type": "symbolic", "functions": ["t^2"]})")), HasSubstr("formula of x"));
  EXPECT_THAT(fault(toy(50) + R"(, "model": {"type": "mlp"}, "stages": [{"type": "prune"}])"), HasSubstr("kan"));
  EXPECT_THAT(fault(toy(50) + R"j(, "model": {"formula": "log(x)"})j"), HasSubstr("NaN"));
}

TEST(FormulaNames, AreValidAndDistinct) {
  EXPECT_THAT(formula_names(std::vector<std::string>{"mass (kg)", "mass_kg", "pi", "2nd", "", "x"}),
              ElementsAre("mass_kg_2", "mass_kg", "x_pi", "x_2nd", "x_2", "x"));
}

}  // namespace
}  // namespace ansatz::detail
