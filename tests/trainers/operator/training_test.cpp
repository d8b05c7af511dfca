#include <ansatz/data/arrays/formats.h>
#include <ansatz/tools/tasks/operator/operator_data.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/loop/trainable.h>
#include <ansatz/trainers/operator/assessment.h>
#include <ansatz/trainers/operator/loss.h>
#include <support/errors.h>
#include <support/scratch_folder.h>

#include <gmock/gmock.h>

#include <numbers>

namespace ansatz::detail {
namespace {

using ::testing::HasSubstr;

OperatorExperiment read(const char* text, const std::vector<std::string>& assignments = {}) {
  const Config document = Config::parse(text, "test");
  for (const std::string& assignment : assignments) document.assign(assignment);
  return read_operator(document, generate_samples);
}

constexpr const char* kGrowth = R"j({
  "domain": {"x": [0, 1]}, "parameters": {"k": {"range": [0.5, 1]}}, "fields": {"u": {}},
  "equations": ["u_x = k*u"], "conditions": [{"at": {"x": 0}, "equation": "u = 1"}], "members": 5,
  "model": {"grid": 33, "width": 3, "layers": 1}, "stages": [{"type": "ssbroyden", "steps": 500}]
})j";

constexpr const char* kDarcy = R"j({
  "data": {
    "train": {"type": "darcy", "boundary": "random", "samples": 40, "grid": 9},
    "unlabelled": {"type": "darcy", "boundary": "random", "samples": 8, "grid": 13, "scale": 2},
    "test": {"type": "darcy", "boundary": "random", "samples": 10, "grid": 11},
    "traces": ["left", "right", "bottom", "top"]
  },
  "consistency": {"ramp": 5}, "loss": "h1", "model": {"modes": 4, "width": 6, "layers": 2, "scale_informed": true},
  "stages": [{"type": "adam", "steps": 60, "batch": 16, "rate": 0.02, "log_every": 5}]
})j";

TEST(Operator, LearnsAFamilyFromItsEquationAndIsStored) {
  const OperatorExperiment experiment = read(kGrowth);
  solve(experiment);
  EXPECT_THAT(assess(experiment).checks, ::testing::Each(::testing::Field(&Check::passed, true)));
  const testing::ScratchFolder folder;
  write_tensor_file(folder.path() / kModelFile, experiment.model.store());
  const Columns found =
      OperatorModel::restore(read_model_file(folder.path())).evaluate({"u", "u_x"}, {{0.313, 0.9}, {0.61, 0.97}});
  EXPECT_NEAR(found[0][0], std::exp(0.61 * 0.313), 1e-4);
  EXPECT_NEAR(found[1][1], 0.97 * std::exp(0.97 * 0.9), 1e-3);

  const OperatorExperiment member = read(kGrowth, {"parameters.k.value=0.61", "start=" + folder.path().string()});
  const TrainingSummary tuned = solve(member);
  EXPECT_LT(tuned.history.columns[History::kLoss][0], 1e-6);
  EXPECT_LT(tuned.loss, tuned.history.columns[History::kLoss][0] / 10);
}

TEST(Operator, DerivativesAgreeWithDifferencesAndConstraintsAreExact) {
  const OperatorExperiment experiment = read(R"j({
    "domain": {"t": [0, 2], "x": [-1, 1]}, "parameters": {"k": {"range": [0, 1]}}, "equations": ["u_t = v_xx"],
    "fields": {"u": {"parity": {"x": "odd"}}, "v": "k + t*N"}, "model": {"grid": [31, 40], "activation": "gelu"}
  })j");
  const auto at = [&](const char* formula, double t, double x) {
    return experiment.model.evaluate({formula}, {{t}, {x}, {0.3}})[0][0];
  };
  constexpr double kStep = 1e-5;
  const auto along_x = [&](const char* f) { return (at(f, 0.7, 0.4 + kStep) - at(f, 0.7, 0.4 - kStep)) / (2 * kStep); };
  EXPECT_NEAR(at("u_x", 0.7, 0.4), along_x("u"), 1e-6);
  EXPECT_NEAR(at("v_txx", 0.7, 0.4), along_x("v_tx"), 1e-5);
  EXPECT_NEAR(at("u", 0.7, 0.4), -at("u", 0.7, -0.4), 1e-9);
  EXPECT_EQ(at("v", 0, 0.4), 0.3);
  // On the grid, mirrored values are found another way.
  const Array fields = experiment.model.predict({{1, 31, 40}, std::vector(31 * 40, 0.3)});
  EXPECT_NEAR(fields.values[15 * 40 + 13], at("u", 1, -1.0 / 3), 1e-9);
}

TEST(Operator, TheGradientOfEveryLossAgreesWithDifferences) {
  const std::vector<std::string> labelled_only{"consistency.super_domain=0"};
  for (const OperatorExperiment& experiment : {read(kGrowth, {"smoothness=1"}), read(kDarcy, labelled_only)}) {
    const std::unique_ptr<Trainable> trainable = make_trainable(experiment);
    const at::Tensor x = trainable->point();
    const at::Tensor step = 1e-6 * at::arange(x.numel(), x.options()).square().sin();
    at::Tensor gradient = at::empty_like(x);
    Objective& objective = trainable->objective();
    const double change =
        objective.value_and_gradient(x + step, gradient) - objective.value_and_gradient(x - step, gradient);
    objective.value_and_gradient(x, gradient);
    EXPECT_NEAR(gradient.dot(2 * step).item<double>() / change, 1, 1e-5);
  }
}

TEST(Operator, ResumesWithTheSameHistoryAndScoresAlikeInAnyBatches) {
  const OperatorExperiment unbroken = read(kDarcy);
  const TrainingSummary whole = solve(unbroken);
  EXPECT_LT(whole.loss, 0.9 * whole.history.columns[History::kLoss][0]);
  EXPECT_NEAR(assess(unbroken, 3).errors.back().l2, assess(unbroken, 10).errors.back().l2, 1e-13);

  const testing::ScratchFolder folder;
  const auto stop = [](const Progress& progress) { return progress.step < 23; };
  ASSERT_TRUE(solve(read(kDarcy), {.on_progress = stop, .checkpoint = folder.path() / "c"}).interrupted());
  const TrainingSummary resumed = solve(read(kDarcy), {.checkpoint = folder.path() / "c", .resume = true});
  EXPECT_EQ(resumed.history.columns[History::kLoss], whole.history.columns[History::kLoss]);
  EXPECT_EQ(resumed.best, whole.best);
}

TEST(Operator, ATestSetHasNoSayInTheWeights) {
  const auto trained_beside = [](const std::string& test) {
    const Config document = Config::parse(R"j({
      "data": {"train": {"type": "burgers", "samples": 8, "grid": 16}}, "model": {"modes": 4, "width": 4, "layers": 1},
      "stages": [{"type": "adam", "steps": 100, "rate": 0.02, "patience": 15, "log_every": 1}]
    })j",
                                          "test");
    if (!test.empty()) document.assign("data.test=" + test);
    return solve(read_operator(document, generate_samples));
  };
  const TrainingSummary alone = trained_beside("");
  EXPECT_EQ(alone.stages[0].stop, Stop::kPlateau);
  for (const char* test : {R"({"type": "burgers", "samples": 3, "grid": 16})",
                           R"({"type": "burgers", "samples": 2, "grid": 32, "viscosity": 5})"}) {
    const TrainingSummary tested = trained_beside(test);
    EXPECT_EQ(tested.best, alone.best);
    EXPECT_EQ(tested.history.columns[History::kFreshLoss], alone.history.columns[History::kFreshLoss]);
  }
}

// With a network that counts for nothing, the field is the given formula, and its residuals are known.
OperatorExperiment with_field(const std::string& formula, std::vector<std::string> assignments) {
  assignments.push_back("fields.u=" + formula + " + 1e-200*N");
  return read(kGrowth, assignments);
}

TEST(Operator, EquationsAndConditionsAreJudgedAgainstTheirTerms) {
  using ::testing::AllOf;
  using ::testing::Field;
  const auto verdict = [](const char* name, bool passed, const char* detail = "") {
    return ::testing::Contains(
        AllOf(Field(&Check::name, name), Field(&Check::passed, passed), Field(&Check::detail, HasSubstr(detail))));
  };
  const auto checks = [](const std::string& formula, const std::vector<std::string>& assignments = {}) {
    return assess(with_field(formula, assignments)).checks;
  };
  EXPECT_THAT(checks("exp(k*x)"), AllOf(verdict("Equations hold", true), verdict("Conditions hold", true)));
  // |3 - 1| / (3 + 1), in any units.
  EXPECT_THAT(checks("exp(3*k*x)", {R"(equations=["1e-9*u_x/u = 1e-9*k"])"}),
              AllOf(verdict("Equations hold", false, "5.0e-01"), verdict("Conditions hold", true)));
  // |1.5 - 1| / (1.5 + 1)
  EXPECT_THAT(checks("1.5*exp(k*x)"),
              AllOf(verdict("Equations hold", true), verdict("Conditions hold", false, "2.0e-01")));
  // The only term vanishes with the residual.
  EXPECT_THAT(checks("1 + x + 1e-8*x^2", {R"(equations=["k*u_xx = 0"])"}), verdict("Equations hold", true));
}

TEST(Operator, TakesRangesFormulaWeightsAndHigherSmoothness) {
  const auto loss = [](std::vector<std::string> assignments) {
    assignments.emplace_back("parameters.k.value=0.75");
    const OperatorExperiment experiment = with_field("x^3", assignments);
    const std::unique_ptr<Trainable> trainable = make_trainable(experiment);
    return trainable->training_loss(trainable->point());
  };
  const std::string exact = R"(equations=["u = x^3"])";
  // The mean of x over points that are symmetric about 0.3.
  EXPECT_NEAR(loss({exact, R"(conditions=[{"at": {"x": [0.2, 0.4]}, "equation": "u = x^3 + 2", "weight": "k*x"}])"}),
              4 * 0.75 * 0.3, 1e-12);
  // The residual x^2 and its derivatives 2 x and 2, weighted at x = 1 alone, which is one of 33 points.
  EXPECT_NEAR(loss({R"j(equations=[{"equation": "u = x^3 - x^2", "weight": "if(x > 0.99, 1, 0)"}])j", "conditions=[]",
                    "smoothness=2"}),
              (1 + 4 + 4) / 33.0, 1e-12);
  // The outward slopes are 0 and 3.
  EXPECT_NEAR(loss({exact, R"(conditions=[{"at": "boundary", "equation": "u_n = 1"}])"}), 1 + 4, 1e-12);
}

TEST(Operator, AKanoGivesItsSymbolBack) {
  const OperatorExperiment experiment = read(R"j({
    "domain": {"x": ["-pi", "pi"]}, "periodic": ["x"], "functions": {"f": {}}, "fields": {"g": {}},
    "data": {"train": {"type": "formula", "samples": 60, "grid": 32, "target": "x^2*f - f_xx", "families": [
      {"formula": "sin(w*x + p)", "ranges": {"w": [0, 15], "p": [0, 7]}}]}},
    "model": {"type": "kano", "symbol": {"hidden": [], "grid": 1}}, "stages": [{"type": "ssbroyden", "steps": 300}]
  })j");
  EXPECT_LT(solve(experiment).loss, 1e-18);
  const auto formulas = kano_formulas(experiment, 1e-9);
  EXPECT_THAT(formulas[0].second, ::testing::AnyOf("x^2 + xi^2", "xi^2 + x^2"));
  EXPECT_EQ(formulas[1].second, "0");
}

TEST(Operator, RefusesWhatCannotWork) {
  for (const auto& [assignment, word] : {std::pair("stages.0.type=lm", "adam"),
                                         {"model.grid=7", "twice"},
                                         {"model.continuation.points=51", "even"},
                                         {"model.modes=[4,4]", "axes"},
                                         {R"(fields.u.parity.x="odd")", "symmetric"},
                                         {"conditions.0.at.x=3", "outside"},
                                         {"conditions.0.weight=x - k", "must not be negative"},
                                         {"conditions.0.weight=u", "cannot depend on a field"},
                                         {"conditions.0.data=table.csv", "unknown key"},
                                         {R"(domain.x=[0, "inf"])", "finite interval"},
                                         {"model.width=300", "memory"}}) {
    EXPECT_THAT(testing::input_error_of([&] { return read(kGrowth, {assignment}); }), HasSubstr(word));
  }
}

}  // namespace
}  // namespace ansatz::detail
