// The program as its users meet it: a process, with exit codes, signals and files.
#include <ansatz/core/files.h>
#include <ansatz/core/json/config.h>
#include <ansatz/data/tables/text_table.h>
#include <ansatz/trainers/solution.h>
#include <support/scratch_folder.h>
#include <tools/process.h>

#include <gmock/gmock.h>

#include <cmath>

namespace ansatz::detail {
namespace {

namespace fs = std::filesystem;
using testing::call;
using testing::Finished;
using ::testing::HasSubstr;
using ::testing::Not;
using testing::Process;

class Program : public ::testing::Test {
 protected:
  [[nodiscard]] std::vector<std::string> run_line(std::vector<std::string> more = {}) const {
    more.insert(more.begin(), {"run", file, "--out", out});
    return more;
  }
  [[nodiscard]] Config summary() const { return Config::read_file(out / "summary.json"); }

  testing::ScratchFolder folder;
  fs::path out = folder.path() / "run";
  fs::path file = folder.write("growth.json", R"({
    "task": "pinn", "title": "<b>growth</b>", "domain": {"x": [0, 1]}, "parameters": {"k": 1},
    "fields": {"u": {"network": {"hidden": [8]}}}, "equations": ["u_x = k*u"],
    "conditions": [{"at": {"x": 0}, "equation": "u = 1"}],
    "sampling": {"points": 100}, "stages": [{"type": "lm", "steps": 40}],  // A trailing comma.
  })");
};

TEST_F(Program, RunsAndPredictsInANewProcessWithTheSameBits) {
  const Finished run = call(run_line({"--set", "parameters.k=2", "--quiet"}));
  ASSERT_EQ(run.exit_code, 0) << run.err;
  EXPECT_EQ(run.err, "");
  EXPECT_THAT(run.out, HasSubstr((out / "report.html").string()));
  EXPECT_EQ(summary()["status"].text(), "done");
  EXPECT_TRUE(summary()["warnings"].items().empty());
  EXPECT_EQ(read_text_table(out / "history.csv").rows(), 9);
  EXPECT_TRUE(fs::exists(out / "plots" / "residual.svg"));
  EXPECT_THAT(read_bytes(out / "report.html"),
              ::testing::AllOf(HasSubstr("&lt;b&gt;growth"), Not(HasSubstr("<b>growth"))));

  const Finished predict = call({"predict", out, folder.write("points.csv", "note;X\na;0,3\nb;1,25\n"), "--columns",
                                 "u,diff(u, x)", "--threads", "1"});
  ASSERT_EQ(predict.exit_code, 0) << predict.err;
  EXPECT_THAT(predict.err, HasSubstr("1 of 2 points lie outside"));
  const TextTable table = TextTable::parse(predict.out, "output");
  EXPECT_NEAR(table.numbers(table.column("diff(u, x)"))[0], 2 * std::exp(0.6), 1e-5);
  EXPECT_EQ(table.numbers(table.column("u")), Solution::load(out).evaluate({"u", "diff(u, x)"}, {{0.3, 1.25}})[0]);
}

TEST_F(Program, TheSavedConfigurationRepeatsTheRun) {
  ASSERT_EQ(call(run_line()).exit_code, 0);
  const fs::path again = folder.path() / "again";
  ASSERT_EQ(call({"run", out / "config.json", "--out", again}).exit_code, 0);
  EXPECT_EQ(read_bytes(again / "model.safetensors"), read_bytes(out / "model.safetensors"));
  EXPECT_EQ(read_bytes(again / "config.json"), read_bytes(out / "config.json"));
}

class DefaultMethod : public Program {
 protected:
  DefaultMethod() {
    file = folder.write("default.json", R"({"task": "pinn", "domain": {"x": [0, 1]}, "parameters": {"k": 1},
      "fields": {"u": {}}, "equations": ["u_x = k*u"], "conditions": [{"at": {"x": 0}, "equation": "u = 1"}]})");
  }

  [[nodiscard]] std::string first_stage() const { return summary()["stages"].items()[0]["type"].text(); }
};

TEST_F(DefaultMethod, IsRepeatedAndResumedFromItsConfiguration) {
  const Finished run = call(run_line());
  EXPECT_THAT(run.out, HasSubstr("1.6487212707001"));
  EXPECT_EQ(first_stage(), "splines");
  EXPECT_LT(summary()["metrics"]["error_estimate"]["u"].number(), 1e-13);
  EXPECT_TRUE(fs::exists(out / "plots" / "error_estimate.svg"));
  const std::string model = read_bytes(out / "model.safetensors");
  const fs::path again = folder.path() / "again";
  ASSERT_EQ(call({"run", out / "config.json", "--out", again}).exit_code, 0);
  EXPECT_EQ(read_bytes(again / "model.safetensors"), model);
  ASSERT_EQ(call({"run", out / "config.json", "--resume", "--set", "stages.0.steps=300"}).exit_code, 0);
  EXPECT_EQ(read_bytes(out / "model.safetensors"), model);
}

TEST_F(DefaultMethod, StartsFromSplinesAndFromNetworks) {
  for (const char* stages : {"title=splines", R"(stages=[{"type": "lm", "steps": 10}])"}) {
    const fs::path earlier = folder.path() / "earlier";
    ASSERT_EQ(call({"run", file, "--out", earlier, "--force", "--set", stages}).exit_code, 0);
    ASSERT_EQ(call(run_line({"--force", "--set", "parameters.k=2", "--set", "start=" + earlier.string()})).exit_code,
              0);
    EXPECT_NEAR(Solution::load(out).evaluate({"u"}, {{1}})[0][0], std::exp(2), 1e-13);
  }
}

// Version 0.1 wrote the stages that it chose, and neither `find` nor `accuracy`.
TEST_F(DefaultMethod, YieldsToThatOfAFolderWithNetworks) {
  ASSERT_EQ(call(run_line({"--set", R"(stages=[{"type": "lm", "steps": 10}])"})).exit_code, 0);
  const std::string model = read_bytes(out / "model.safetensors");
  ASSERT_EQ(call(run_line({"--resume"})).exit_code, 0);
  EXPECT_EQ(first_stage(), "lm");
  EXPECT_EQ(read_bytes(out / "model.safetensors"), model);
}

TEST_F(Program, NeverLosesARunUnlessForced) {
  ASSERT_EQ(call(run_line()).exit_code, 0);
  const std::string model = read_bytes(out / "model.safetensors");
  const fs::path notes = folder.write("run/plots/mine.svg", "mine");
  const std::vector<std::pair<std::vector<std::string>, std::string>> refusals{
      {{}, "--force"},
      {{"--force", "--set", R"x(equations=["u_x = log(x - 2)"])x"}, "is NaN"},
      {{"--resume", "--set", "parameters.k=3"}, "`parameters.k` was `1` and is now `3`"}};
  for (const auto& [arguments, cause] : refusals) {
    const Finished refused = call(run_line(arguments));
    EXPECT_EQ(refused.exit_code, 2);
    EXPECT_THAT(refused.err, HasSubstr(cause));
    EXPECT_EQ(read_bytes(out / "model.safetensors"), model);
  }
  EXPECT_EQ(call(run_line({"--force", "--set", "seed=1"})).exit_code, 0);
  EXPECT_NE(read_bytes(out / "model.safetensors"), model);
  EXPECT_TRUE(fs::exists(notes));
}

TEST_F(Program, CtrlCKeepsTheBestModelAndResumeGoesOn) {
  const std::string endless = R"(stages=[{"type": "adam", "steps": 1000000}])";
  const Process running(run_line({"--set", endless}));
  running.wait_for_progress();
  EXPECT_THAT(call(run_line({"--force"})).err, HasSubstr("another run"));
  running.interrupt();
  ASSERT_EQ(running.finish().exit_code, 130);
  EXPECT_EQ(summary()["status"].text(), "interrupted");
  EXPECT_EQ(Solution::load(out).fields(), std::vector<std::string>{"u"});

  const std::string limit = "stages.0.steps=" + std::to_string(summary()["stages"].items()[0]["steps"].integer() + 150);
  ASSERT_EQ(call(run_line({"--set", endless, "--set", limit, "--resume"})).exit_code, 0);
  const std::string resumed = read_bytes(out / "model.safetensors");
  ASSERT_EQ(call(run_line({"--set", endless, "--set", limit, "--force"})).exit_code, 0);
  EXPECT_EQ(read_bytes(out / "model.safetensors"), resumed);
}

TEST_F(Program, RefusesBadCommandLines) {
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases{
      {{}, "Usage"},
      {{"rnu"}, "did you mean `run`?"},
      {{"run", "missing.json"}, "missing.json"},
      {{"check", file, "--set", "task=fly"}, "`pinn`"},
      {{"predict", folder.path(), file}, "model.safetensors"},
      {run_line({"--threads", "0"}), "--threads"}};
  for (const auto& [arguments, cause] : cases) {
    const Finished refused = call(arguments);
    EXPECT_EQ(refused.exit_code, 2) << cause;
    EXPECT_THAT(refused.err, HasSubstr(cause));
  }
  EXPECT_FALSE(fs::exists(out));
}

TEST_F(Program, FitsATableAndPredictsByName) {
  std::string rows = "Survey of widgets\nSize;Colour;Verdict\n";
  for (int i = 0; i < 60; ++i) {
    const bool red = i % 3 == 0;
    rows += std::to_string(i) + ",5;" + (red ? "red;" : "blue;") + (i + (red ? 30 : 0) > 45 ? "good, very\n" : "bad\n");
  }
  const Finished fit =
      call({"fit", folder.write("widgets.csv", rows + "7,5;red;\n"), "--target", "verdict", "--out", out});
  ASSERT_EQ(fit.exit_code, 0) << fit.err;
  EXPECT_THAT(summary()["warnings"].items().at(0).text(), HasSubstr("63"));

  const Finished predict =
      call({"predict", out, folder.write("query.csv", "colour,other,size\nRed,1,33\nblue,2,33\nblue,3,500\n")});
  ASSERT_EQ(predict.exit_code, 0) << predict.err;
  EXPECT_THAT(predict.err, HasSubstr("range"));
  const TextTable table = TextTable::parse(predict.out, "output");
  EXPECT_THAT(table.texts(table.column("Verdict")), ::testing::ElementsAre("good, very", "bad", ::testing::_));
  EXPECT_GT(table.numbers(table.column("p(bad)"))[1], 0.5);
}

TEST(Doctor, FindsTheBackEndsInAgreement) {
  const Finished doctor = call({"doctor"});
  EXPECT_EQ(doctor.exit_code, 0);
  EXPECT_THAT(doctor.out, HasSubstr("ok: the tensor back end"));
  EXPECT_THAT(doctor.out, HasSubstr("ok: KAN kernels in float32"));
}

TEST(Examples, TheBurgersProfileHasNineDigits) {
  const testing::ScratchFolder folder;
  ASSERT_EQ(call({"run", ANSATZ_SOURCE_DIR "/examples/burgers_profile.json", "--out", folder.path()}).exit_code, 0);
  std::vector<double> exact;
  std::vector<double> y;
  for (int i = 0; i < 400; ++i) {
    const double u = exact.emplace_back(-std::sinh(0.025 * i));
    y.push_back(-u - u * u * u);
  }
  const std::vector<double> found = Solution::load(folder.path()).evaluate({"U"}, {y})[0];
  for (std::size_t i = 0; i < y.size(); ++i) EXPECT_NEAR(found[i], exact[i], 1e-9 * (1 - exact[i])) << y[i];
}

}  // namespace
}  // namespace ansatz::detail
