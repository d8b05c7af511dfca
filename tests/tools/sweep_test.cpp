// Sweeps, and errors against an exact solution, through the program.
#include <ansatz/core/json/config.h>
#include <ansatz/data/tables/text_table.h>
#include <ansatz/trainers/solution.h>
#include <tools/process.h>

#include <gmock/gmock.h>

#include <cmath>

namespace ansatz::detail {
namespace {

namespace fs = std::filesystem;
using testing::call;
using ::testing::ElementsAre;
using testing::Finished;
using ::testing::HasSubstr;
using ::testing::Not;

class Sweeps : public ::testing::Test {
 protected:
  [[nodiscard]] std::vector<std::string> line(const std::string& sweep, std::vector<std::string> more = {}) const {
    more.insert(more.begin(), {"run", file, "--out", out, "--threads", "1", "--set", "sweep=" + sweep});
    return more;
  }
  [[nodiscard]] Config summary() const { return Config::read_file(out / "summary.json"); }
  [[nodiscard]] fs::path run_folder(int i) const { return out / summary()["runs"].items().at(i)["folder"].text(); }
  [[nodiscard]] std::vector<std::string> column(const char* name) const {
    const TextTable table = read_text_table(out / "runs.csv");
    return table.texts(table.column(name));
  }

  testing::ScratchFolder folder;
  fs::path out = folder.path() / "out";
  fs::path start = folder.write("start.csv", "x,u\n0,1\n");
  // The solution is 1 + x, so `exact` is off by x/k^2.
  fs::path file = folder.write("line.json", R"({
    "task": "pinn", "domain": {"x": [0, 1]}, "parameters": {"k": 1}, "fields": {"u": {"network": {"hidden": [4]}}},
    "equations": ["u_x = 1"], "conditions": [{"data": "start.csv"}], "exact": {"u": "1 + x + x/k^2"},
    "sampling": {"points": 64}, "stages": [{"type": "lm", "steps": 30}]
  })");
};

TEST_F(Sweeps, TheErrorsAreThoseOfTheIntegrals) {
  const Finished run = call({"run", file, "--out", out});
  ASSERT_EQ(run.exit_code, 0) << run.err;
  EXPECT_THAT(run.out, HasSubstr("error of u"));
  const Config error = summary()["metrics"]["error"]["u"];
  // The integrals of x^2 and (1 + 2x)^2 are 1/3 and 13/3; those of their squared slopes, 1 and 4.
  EXPECT_NEAR(error["l2"].number(), std::sqrt(1.0 / 13), 1e-5);
  EXPECT_NEAR(error["h1"].number(), 0.4, 1e-5);
  EXPECT_NEAR(error["max"].number(), 1, 1e-3);
  EXPECT_EQ(summary()["metrics"]["parameters"].integer(), 13);
  EXPECT_TRUE(fs::exists(out / "plots" / "error.svg"));
}

TEST_F(Sweeps, FindsAKnownPowerLawFromOrdinaryRuns) {
  const Finished run =
      call(line(R"({"over": {"seed": [0, 1], "parameters.k": [9, 1, 3]}, "y": "metrics.error.u.max"})"));
  ASSERT_EQ(run.exit_code, 0) << run.err;
  EXPECT_THAT(column("parameters.k"), ElementsAre("9", "9", "1", "1", "3", "3"));
  const std::vector<Config> curves = summary()["curves"].items();
  ASSERT_EQ(curves.size(), 1);
  EXPECT_EQ(curves[0]["x"].items().size(), 3);
  EXPECT_NEAR(curves[0]["exponent"].number(), -2, 1e-3);
  const std::vector<std::string> errors = column("metrics.error.u.max");
  EXPECT_EQ(curves[0]["y"].items()[0].number(), (std::stod(errors[2]) + std::stod(errors[3])) / 2);

  const fs::path alone = folder.path() / "alone";
  ASSERT_EQ(call({"run", file, "--out", alone, "--threads", "1", "--set", "seed=1"}).exit_code, 0);
  EXPECT_EQ(Solution::load(run_folder(3)).evaluate({"u"}, {{0.3}}), Solution::load(alone).evaluate({"u"}, {{0.3}}));
  // The saved experiment still finds its table, and its own folder.
  const Finished again = call({"run", out / "config.json", "--resume", "--set", "sweep.y=metrics.los"});
  EXPECT_EQ(again.exit_code, 0);
  EXPECT_EQ(again.err, "");
  EXPECT_THAT(again.out, HasSubstr("did you mean `metrics.loss`?"));
}

TEST_F(Sweeps, NamesStayText) {
  const std::string sweep = R"({"cases": {"../<b>a\n{": {}, "=1+1": {}, "A": {}, "a": {
    "set": {"fields.u.network.activation": "silu"}, "over": {"fields.u": [{"network": {"hidden": [2]}}]}}}})";
  ASSERT_EQ(call(line(sweep)).exit_code, 0);
  EXPECT_THAT(column("case"), ElementsAre("../<b>a\n{", "'=1+1", "A", "a"));
  EXPECT_THAT(column("folder"), ::testing::Each(::testing::MatchesRegex("[A-Za-z0-9_]+")));
  EXPECT_THAT(column("metrics.parameters"), ElementsAre("13", "13", "13", "7"));
  EXPECT_THAT(read_bytes(run_folder(3) / "config.json"), HasSubstr("silu"));
  const std::string page = read_bytes(out / "report.html");
  EXPECT_THAT(page, Not(HasSubstr("<b>")));
  EXPECT_THAT(page, HasSubstr(column("folder")[0] + "/report.html'>../&lt;b&gt;a"));
  EXPECT_TRUE(Config::parse(call({"check", file, "--set", "sweep=" + sweep}).out, "output").has("sweep"));
}

TEST_F(Sweeps, RefusesABadRunBeforeAnyStarts) {
  const std::vector<std::pair<std::string, std::string>> refusals{
      {"{}", "expected `cases` or `over`"},
      {R"({"over": {"seed": []}})", "at least one value"},
      {R"({"over": {"seed": 3}})", "expected a list"},
      {R"({"over": {"seed": [1, 1.0]}})", "already in the list"},
      {R"({"over": {"seed": [0, -1]}})", "run `seed=-1`"},
      {R"({"over": {"sede": [0]}})", "did you mean `seed`?"},
      {R"({"over": {"stages.5.steps": [1]}})", "`sweep.over.stages.5.steps[0]`"},
      {R"({"over": {"seed": [0]}, "cases": {"a": {"set": {"seed": 1}}}})", "changed twice"},
      {R"({"over": {"precision": ["float64"]}, "x": "precision"})", "not all numbers"},
      {R"({"over": {"exact.v": ["x"]}})", "unknown key `exact.v`"},
      {R"({"over": {"exact.u": ["2*u"]}})", "without fields"},
      {R"x({"over": {"exact.u": ["log(x - 0.5)"]}})x", "not finite"}};
  for (const auto& [sweep, cause] : refusals) {
    const Finished refused = call(line(sweep));
    EXPECT_EQ(refused.exit_code, 2) << sweep;
    EXPECT_THAT(refused.err, HasSubstr(cause));
  }
  EXPECT_EQ(call({"check", file, "--set", "sweep.over.seed=[0, -1]"}).exit_code, 2);
  EXPECT_FALSE(fs::exists(out));
}

TEST_F(Sweeps, CtrlCLeavesAComparisonAndResumeGoesOn) {
  const auto sweep = [](std::int64_t steps) {
    return R"({"cases": {"first": {}, "long": {"set": {"stages.0": {"type": "adam", "steps": )" +
           std::to_string(steps) + R"(}}}, "last": {}}})";
  };
  const testing::Process running(line(sweep(100'000'000)));
  running.wait_for_progress("adam");
  running.interrupt();
  ASSERT_EQ(running.finish().exit_code, 130);
  EXPECT_THAT(column("status"), ElementsAre("done", "interrupted", "waiting"));
  EXPECT_EQ(summary()["curves"].items().size(), 1);

  const std::string first = read_bytes(run_folder(0) / "summary.json");
  const std::int64_t steps = Config::read_file(run_folder(1) / "summary.json")["stages"].items()[0]["steps"].integer();
  EXPECT_THAT(call(line(sweep(steps + 60), {"--resume", "--set", "seed=1"})).err, HasSubstr("`seed` was `0`"));
  const Finished resumed = call(line(sweep(steps + 60), {"--resume"}));
  ASSERT_EQ(resumed.exit_code, 0) << resumed.err;
  EXPECT_THAT(resumed.err, Not(HasSubstr("first")));
  EXPECT_THAT(column("status"), ::testing::Each("done"));
  EXPECT_EQ(read_bytes(run_folder(0) / "summary.json"), first);
  const std::string model = read_bytes(run_folder(1) / "model.safetensors");
  ASSERT_EQ(call(line(sweep(steps + 60), {"--force"})).exit_code, 0);
  EXPECT_EQ(read_bytes(run_folder(1) / "model.safetensors"), model);
}

TEST_F(Sweeps, SurvivesAFailedRunAndRemovesOnlyItsOwnFiles) {
  const std::string sweep = R"({"over": {"seed": [0, 1, 2]}})";
  ASSERT_EQ(call(line(sweep)).exit_code, 0);
  EXPECT_THAT(call(line(sweep)).err, HasSubstr("--force"));
  const std::vector folders{run_folder(0), run_folder(1), run_folder(2)};
  const fs::path notes = folder.write(folders[1] / "notes.txt", "mine");
  const fs::path other = folder.write("out/mine/summary.json", "{}");
  // A file stands where the first run needs its folder.
  fs::remove_all(folders[0]);
  folder.write(folders[0], "mine");

  EXPECT_EQ(call(line(R"({"over": {"seed": [0, 3]}})", {"--force"})).exit_code, 1);
  EXPECT_THAT(column("status"), ElementsAre("failed", "done"));
  EXPECT_THAT(summary()["warnings"].dump(), HasSubstr("seed=0 failed: cannot use"));
  for (const fs::path& kept : {notes, other, folders[0]}) EXPECT_TRUE(fs::exists(kept)) << kept;
  EXPECT_FALSE(fs::exists(folders[1] / "model.safetensors"));
  EXPECT_FALSE(fs::exists(folders[2]));
}

}  // namespace
}  // namespace ansatz::detail
