// Stages, checkpoints and saved models.
#include <ansatz/core/files.h>
#include <ansatz/data/arrays/tensor_file.h>
#include <ansatz/trainers/solution.h>
#include <support/errors.h>
#include <support/scratch_folder.h>
#include <trainers/pinn/solved.h>

#include <gmock/gmock.h>

#include <thread>

namespace ansatz::detail {
namespace {

using ::testing::HasSubstr;
using testing::input_error_of;
using testing::Solved;

const std::string kProblem = R"("domain": {"x": [0, 3]}, "parameters": {"k": {"initial": 3, "bounds": [1, 9]}},
    "fields": {"u": {"network": {"hidden": [6, 6], "fourier_features": 2}}}, "equations": ["u_xx + k*u = 0"],
    "conditions": [{"at": {"x": 0}, "equation": ["u = 0", "u_x = 2", "u_xxx = -8"]}], "sampling": {"points": 100}, )";

TEST(Stages, AQuasiNewtonStageAfterAdamRunsAllItsSteps) {
  const Solved s(kProblem + R"("stages": [{"type": "adam", "steps": 200}, {"type": "lbfgs", "steps": 2000}])");
  EXPECT_EQ(s.result.training.stages[1].steps, 2000);
  EXPECT_EQ(s.result.training.stages[1].stop, Stop::kSteps);
}

TEST(Stages, SayWhyTheyStopped) {
  const auto stop_of = [](const std::string& stage) {
    return Solved(kProblem + R"("stages": [)" + stage + "]").result.training.stages[0].stop;
  };
  EXPECT_EQ(stop_of(R"({"type": "lm", "tolerance": 1e-3})"), Stop::kTolerance);
  EXPECT_EQ(stop_of(R"({"type": "adam", "seconds": 1e-9})"), Stop::kSeconds);
  EXPECT_EQ(stop_of(R"({"type": "adam", "rate": 1e-9, "patience": 100})"), Stop::kPlateau);
  const Solved exact(R"("domain": {"x": [0, 1]}, "fields": {"u": {"network": {"hidden": []}}}, "equations": ["u = 2*x"],
      "stages": [{"type": "lm", "steps": 5000}])");
  EXPECT_EQ(exact.result.training.stages[0].stop, Stop::kStalled);
  EXPECT_LT(exact.largest("u - 2*x"), 1e-15);
}

TEST(Stages, TheBestFiniteWeightsSurviveAStageThatEndsInNaN) {
  const std::string problem = R"json("domain": {"x": [0, 1]}, "networks": {"N": {"hidden": [6], "output_gain": 0.1}},
      "fields": {"u": "2 + N(x)"}, "equations": ["sqrt(u) = 1 + x"], "sampling": {"points": 100},
      "stages": [{"type": "lm", "steps": 30}, {"type": "adam", "rate": 1000, "steps": 100}])json";
  const Solved s(problem);
  EXPECT_EQ(s.result.training.stages[1].stop, Stop::kNotFinite);
  EXPECT_LT(s.largest("u - (1 + x)^2"), 1e-4);
}

TEST(Checkpoints, AResumedRunHasTheBitsOfAnUnbrokenOne) {
  const std::string equations =
      kProblem + R"("stages": [{"type": "adam", "steps": 13, "resample_every": 5, "schedule": "cosine"},
      {"type": "lbfgs", "steps": 13, "log_every": 2}, {"type": "ssbroyden", "steps": 13, "resample_every": 4},
          {"type": "lm", "steps": 13, "resample_every": 6}])";
  const std::string energy =
      R"("domain": {"x": [0, 1]}, "fields": {"u": {"network": {"hidden": [5]}}}, "energy": "u_x^2 - u",
      "conditions": [{"at": "boundary", "equation": "u = 0"}], "sampling": {"points": 4},
      "stages": [{"type": "ssbroyden", "steps": 40, "resample_every": 7}])";
  const std::string refined = R"("domain": {"x": [0, 3]}, "fields": {"u": {"network": {"type": "kan", "hidden": [2]}}},
      "equations": ["u_x = u^2 - x"], "sampling": {"points": 100}, "stages": [{"type": "lm", "grids": [3, 8, 4],
          "steps": 7}])";
  for (const std::string& experiment : {equations, energy, refined}) {
    const TrainingSummary unbroken = Solved(experiment).result.training;
    const testing::ScratchFolder folder;
    int calls = 0;
    TrainingControl control{.on_progress = [&](const Progress&) { return ++calls % 4 != 0; },
                            .checkpoint = folder.path() / "checkpoint"};
    TrainingSummary broken = Solved(experiment, control).result.training;
    ASSERT_TRUE(broken.interrupted());
    control.resume = true;
    while (broken.interrupted()) broken = Solved(experiment, control).result.training;
    EXPECT_EQ(broken.best, unbroken.best);
    EXPECT_EQ(broken.history.columns[History::kLoss], unbroken.history.columns[History::kLoss]);
    EXPECT_EQ(Solved(experiment, control).x, unbroken.best);
  }
}

class SavedModel : public ::testing::Test {
 protected:
  SavedModel() { write_tensor_file(file, solved.experiment.model->store(solved.x)); }

  testing::ScratchFolder folder;
  std::filesystem::path file = folder.path() / kModelFile;
  Solved solved{kProblem + R"("seed": 5, "stages": [{"type": "lm", "steps": 10}])"};
};

TEST_F(SavedModel, GivesTheSameBitsFromSeveralThreads) {
  const Solution solution = Solution::load(folder.path());
  EXPECT_EQ(solution.parameter("k"), solved.at("k", {0}));
  const Columns points{{0.1, 1.7, 2.9}};
  const std::vector<std::string> formulas{"u", "u_x", "k*u_xx", "diff(u^2, x, 3)"};
  std::vector<Columns> results(formulas.size());
  {
    std::vector<std::jthread> threads;
    threads.reserve(formulas.size());
    for (std::size_t k = 0; k < formulas.size(); ++k)
      threads.emplace_back([&, k] { results[k] = solution.evaluate({formulas[k]}, points); });
  }
  for (std::size_t k = 0; k < formulas.size(); ++k) EXPECT_EQ(results[k][0], solved.values(formulas[k], points));
  EXPECT_EQ(solution.count_outside({{-1, 0, 3, 4}}), 2);
}

TEST_F(SavedModel, HoldsAKanOnItsLastGrid) {
  const Solved kan(R"("domain": {"x": [0, 3]}, "fields": {"u": {"network": {"type": "kan", "hidden": [[1, 1]]}}},
      "equations": ["u = x^5"], "stages": [{"type": "lm", "grids": [2, [9, 4]], "steps": 5}])");
  write_tensor_file(file, kan.experiment.model->store(kan.x));
  EXPECT_EQ(Solution::load(file).evaluate({"u_x"}, {{0.7}})[0][0], kan.at("u_x", {0.7}));
}

TEST_F(SavedModel, IsRefusedWhenDamagedOrTooNew) {
  const std::string bytes = read_bytes(file);
  const auto error_for = [&](const std::string& content) {
    return input_error_of([&] { return Solution::load(folder.write("other", content)); });
  };
  EXPECT_THAT(error_for(bytes.substr(0, bytes.size() - 8)), HasSubstr("other"));

  TensorFile changed = read_tensor_file(file);
  changed.arrays.erase("free.k");
  write_tensor_file(file, changed);
  EXPECT_THAT(error_for(read_bytes(file)), HasSubstr("`free.k` is missing"));
  changed.metadata["format_version"] = "99";
  write_tensor_file(file, changed);
  EXPECT_THAT(error_for(read_bytes(file)), HasSubstr("use a newer ansatz"));
}

}  // namespace
}  // namespace ansatz::detail
