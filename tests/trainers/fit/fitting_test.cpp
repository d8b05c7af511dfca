#include <ansatz/data/arrays/formats.h>
#include <support/errors.h>
#include <trainers/fit/fitted.h>

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <sys/resource.h>

#include <cmath>

namespace ansatz::detail {
namespace {

using ::testing::HasSubstr;

TEST_F(Fitting, CubicSplinesGainFourDecadesForEachDecadeOfTheGrid) {
  const Fitted f(toy(3000) +
                 R"(, "model": {"shape": [2, 1, 1]}, "stages": [{"type": "lm", "grids": [3, 5, 10, 20, 50, 100]}])");
  EXPECT_LT(f.fresh().rmse, 1e-7);
  EXPECT_GE(f.assessment.scaling_exponent.value_or(0), 3.8);
}

TEST_F(Fitting, CleanDataGetManyDigitsWithNoSettings) { EXPECT_LT(Fitted(toy(600)).fresh().rmse, 1e-6); }

TEST_F(Fitting, ATestSetHasNoSayInTheWeights) {
  const std::string data = table({"x", "y"}, 60, [](RandomStream& r) {
    const double x = r.uniform();
    return std::vector{x, std::sin(6 * x) + 0.1 * r.normal()};
  });
  const std::string tested =
      fmt::format(R"(, "test": "{}")", folder.write("test.csv", "x,y\n-3,9\n0.5,-7\n4,1\n").string());
  for (const char* plan : {"}", R"(}, "stages": [{"type": "adam", "batch": 16, "patience": 20, "log_every": 1}])"}) {
    EXPECT_EQ(Fitted(data + tested + plan).result.training.best, Fitted(data + plan).result.training.best);
  }
}

TEST_F(Fitting, NoiseIsNotLearnedWithNoSettings) {
  EXPECT_LT(Fitted(toy(400, R"(, "noise": 0.2)")).fresh().rmse, 0.1);
  const Fitted noise(
      table({"a", "b", "y"}, 60, [](RandomStream& r) { return std::vector{r.normal(), r.normal(), r.normal()}; }) +
      "}");
  EXPECT_LT(noise.assessment.scores[0].r2, 0.3);
  EXPECT_FALSE(noise.assessment.checks[0].passed);
}

TEST_F(Fitting, SeparatesClassesThatNoAdditiveModelCan) {
  const Fitted f(table({"a", "b", "class"}, 400,
                       [](RandomStream& r) {
                         const double a = r.normal();
                         const double b = r.normal();
                         return std::vector{a, b, a * b > 0 ? 1.0 : 0.0};
                       }) +
                 R"(, "categorical": ["class"]})");
  EXPECT_GT(f.fresh().accuracy, 0.9);
}

TEST_F(Fitting, FindsManyClassesOfOneInput) {
  const Fitted f(table({"x", "class"}, 400,
                       [](RandomStream& r) {
                         const double x = r.uniform(0, 12);
                         return std::vector{x, std::fmod(std::floor(x), 3)};
                       }) +
                 R"(, "categorical": ["class"]})");
  EXPECT_GT(f.fresh().accuracy, 0.9);
}

TEST_F(Fitting, ResolvesAnInputThatSpansDecades) {
  const Fitted f(table({"x", "y"}, 500,
                       [](RandomStream& r) {
                         const double y = r.uniform(0, 14);
                         return std::vector{std::exp(y), y};
                       }) +
                 "}");
  EXPECT_GT(f.fresh().r2, 0.9999);
}

TEST_F(Fitting, UnitsDoNotMatter) {
  for (const double size : {5.0, 1e6, 1e-9}) {
    const Fitted f(fmt::format(R"json("parameters": {{"s": {}}}, "model": {{"hidden": []}},
        "data": {{"formula": ["f = s*sin(3*x/s)", "g = 1e3 + (x/s)^4"], "domain": {{"x": ["-s", "s"]}},
          "train": 1000}})json",
                               size));
    EXPECT_LT(f.fresh().target_rmse[0], 1e-7 * size);
    EXPECT_LT(f.fresh().target_rmse[1], 1e-7);
  }
}

TEST_F(Fitting, ConstantBinaryAndTiedColumnsDoNoHarm) {
  const std::string data = table({"constant", "binary", "tied", "x", "y"}, 500, [](RandomStream& r) {
    const double binary = r.below(2);
    const double tied = std::max(0, r.below(10) - 7);
    const double x = r.uniform();
    return std::vector{7.0, binary, tied, x, binary + tied * tied + std::exp(x)};
  });
  EXPECT_LT(
      Fitted(data + R"(}, "model": {"hidden": []}, "stages": [{"type": "lm", "grids": [3, 20], "uniformity": 0}])")
          .fresh()
          .rmse,
      1e-6);
}

TEST_F(Fitting, AGridFinerThanTheDataBringsNoJumpAndNoLoss) {
  for (const auto& [rows, grid] : {std::pair{15, 20}, std::pair{1000, 1000}}) {
    const Fitted f(
        fmt::format(R"json("data": {{"formula": "sin(3*x)", "domain": {{"x": [0, 1]}}, "train": {}, "noise": 0.01}},
        "model": {{"hidden": []}}, "stages": [{{"type": "lm", "grids": [2, {}], "steps": 6}}])json",
                    rows, grid));
    const Columns& history = f.result.training.history.columns;
    const auto second = std::ranges::find(history[History::kStage], 2) - history[History::kStage].begin();
    EXPECT_NEAR(history[History::kFreshLoss][second] / f.result.training.stages[0].fresh_loss, 1, 1e-3);
    EXPECT_LE(f.result.training.fresh_loss, f.result.training.stages[0].fresh_loss);
    EXPECT_LT(f.fresh().rmse, 0.03);
  }
}

TEST_F(Fitting, ContinuesSmoothlyBeyondTheTrainingRange) {
  const Fitted f(
      R"json("data": {"formula": "sin(x)", "domain": {"x": [0, 1]}}, "model": {"hidden": []},
          "stages": [{"type": "lm", "grids": [10]}])json");
  EXPECT_NEAR(f.result.model.predict({{1.2}})[0][0], std::sin(1.2), 1e-3);
}

TEST_F(Fitting, BatchesTrainOnBothBackEndsAndResumeWithTheSameBits) {
  for (const char* backend : {R"("backend": "fused")", R"("backend": "tensor")", R"("precision": "float32")"}) {
    const std::string experiment = toy(500) + ", " + backend + R"(, "model": {"hidden": [3]}, "restarts": 2,
        "stages": [{"type": "adam", "batch": 64, "epochs": 15, "rate": 0.03, "grids": [3, 6]}, {"type": "lbfgs",
          "steps": 10}])";
    const Fitted unbroken(experiment);
    EXPECT_EQ(unbroken.result.training.stages[0].steps, 15 * 8);
    EXPECT_GT(unbroken.fresh().r2, 0.98) << backend;

    TrainingControl control{
        .on_progress = [](const Progress& p) { return p.activity == "search" || p.stage < 1 || p.step < 37; },
        .checkpoint = folder.path() / "checkpoint"};
    ASSERT_TRUE(Fitted(experiment, control).result.training.interrupted());
    control = {.checkpoint = control.checkpoint, .resume = true};
    EXPECT_EQ(Fitted(experiment, control).result.training.best, unbroken.result.training.best) << backend;
  }
}

TEST_F(Fitting, ASavedModelGivesTheSameBits) {
  for (const char* model : {R"({"hidden": [{"sums": 1, "products": [3]}], "degree": [2, 4]})",
                            R"({"type": "mlp", "fourier_features": 3})"}) {
    const Fitted f(toy(200) + R"(, "stages": [{"type": "lm", "steps": 3}], "model": )" + model);
    write_tensor_file(folder.path() / "model", f.result.model.store());
    const Columns points{{0.1, -2}, {0.4, 0.9}};
    EXPECT_EQ(FitModel::restore(read_model_file(folder.path() / "model")).predict(points),
              f.result.model.predict(points));
  }
}

TEST_F(Fitting, MemoryStaysNearTheSizeOfTheData) {
  const auto peak = [] {
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return 1024 * static_cast<double>(usage.ru_maxrss);
  };
  const double before = peak();
  // Its basis functions alone would be 30,000 x 84 x 42 x 8 numbers: 6.8 GB.
  const Fitted wide(
      R"("data": {"random_field": {"dimensions": 12, "length": 2}, "train": 30000}, "model": {"hidden": [84, 42]},
      "stages": [{"type": "adam", "steps": 1}])");
  const Fitted tall(toy(1'000'000) +
                    R"(, "model": {"hidden": [1]}, "restarts": 1, "stages": [{"type": "lm", "steps": 1}])");
  EXPECT_LT(peak() - before, 400e6);
}

TEST_F(Fitting, BadSettingsAreNamed) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {R"("model": {"gird": 3})", "did you mean `grid`?"},
      {R"("model": {"shape": [3, 1]})", "the data have 2 features"},
      {R"("model": {"degree": 9})", "`model.degree`"},
      {R"("model": {"type": "mlp"}, "stages": [{"type": "lm", "grids": [3]}])", "has a grid"},
      {R"("stages": [{"type": "lm", "grids": [[3, 4, 5]]}])", "`stages[0].grids`"},
      {R"("stages": [{"type": "lm", "grids": [100000]}])", "of memory"},
      {R"("stages": [{"type": "lm", "batch": 10}])", "unknown key `stages[0].batch`"}};
  for (const auto& entry : cases) {
    EXPECT_THAT(testing::input_error_of([&] { return Fitted(toy(50) + ", " + entry.first); }), HasSubstr(entry.second));
  }
}

}  // namespace
}  // namespace ansatz::detail
