// Every task through <ansatz/ansatz.h> alone, as a user's program reaches it.
#include <ansatz/ansatz.h>
#include <support/errors.h>
#include <support/scratch_folder.h>

#include <gmock/gmock.h>

#include <array>
#include <cmath>
#include <future>
#include <numeric>
#include <sstream>

namespace ansatz {
namespace {

namespace fs = std::filesystem;
using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using testing::input_error_of;
using ::testing::IsEmpty;
using ::testing::Not;

Experiment growth() {
  return Experiment::parse(R"({
    "task": "pinn", "domain": {"x": [0, 1]}, "parameters": {"k": 1}, "fields": {"u": {"network": {"hidden": [6]}}},
    "equations": ["u_x = k*u"], "conditions": [{"at": {"x": 0}, "equation": "u = 1"}],
    "sampling": {"points": 64}, "stages": [{"type": "lm", "steps": 60}]})");
}

Experiment small_fit() {
  return Experiment::parse(R"({
    "task": "fit", "data": {"table": "rows", "target": "y"}, "model": {"shape": [1, 1], "grid": 10},
    "stages": [{"type": "lm", "steps": 15}]})");
}

Experiment heat() {
  return Experiment::parse(
      R"j({"task": "rescale", "equation": {"type": "heat"}, "initial": "3*exp(-x^2)", "tau": 40})j");
}

Table curve(const char* input, const char* output, int count, double (*f)(double)) {
  Table table{{input, {}}, {output, {}}};
  for (int i = 0; i < count; ++i) table.at(output).push_back(f(table.at(input).emplace_back(i / (count - 1.0))));
  return table;
}

double mean(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

// Whether several threads, each with its own first call, get what one gets afterwards.
template <class Call>
bool threads_agree(const Call& call) {
  constexpr int kThreads = 4;
  std::vector<std::future<std::vector<double>>> results;
  results.reserve(kThreads);
  for (int k = 0; k < kThreads; ++k) results.push_back(std::async(std::launch::async, call, k));
  for (int k = 0; k < kThreads; ++k) {
    const std::vector<double> values = results[k].get();
    if (values != call(k)) return false;
  }
  return true;
}

// Each test works in an empty folder, and must leave it empty unless it names `named_`.
class Library : public ::testing::Test {
 protected:
  Library() {
    fs::current_path(working_.path());
    // These problems are too small to gain from more.
    set_threads(1);
  }
  ~Library() override {
    EXPECT_TRUE(fs::is_empty(working_.path()));
    fs::current_path(before_);
  }

  [[nodiscard]] fs::path named(const char* name) const { return named_.path() / name; }
  [[nodiscard]] const testing::ScratchFolder& files() const { return named_; }

 private:
  fs::path before_ = fs::current_path();
  testing::ScratchFolder working_;
  testing::ScratchFolder named_;
};

TEST_F(Library, ExportsTheFieldsOfARegionToVtk) {
  const Result result = run(Experiment::parse(R"({
    "task": "pinn", "domain": {"x": [-1, 1], "y": [-1, 1]}, "region": {"rim": "x^2 + y^2 < 1"}, "fields": {"u": {}},
    "equations": ["u_xx + u_yy = 0"], "conditions": [{"at": "rim", "equation": "u = x*y + 2"}], "accuracy": 1e-8})"));
  std::istringstream file(result.model().code(Model::Language::kVtk));
  const auto skip_to = [&](const std::string& key) {
    for (std::string word; file >> word && word != key;) {
    }
  };
  std::size_t count = 0;
  skip_to("POINTS");
  file >> count;
  skip_to("double");
  std::vector<std::array<double, 3>> points(count);
  for (auto& [x, y, z] : points) file >> x >> y >> z;
  skip_to("double");
  double radius = 0;
  double error = 0;
  for (const auto& [x, y, z] : points) {
    double u = 0;
    file >> u;
    radius = std::max(radius, std::hypot(x, y));
    error = std::max(error, std::abs(u - x * y - 2));
  }
  EXPECT_TRUE(file.good());
  EXPECT_NEAR(radius, 1, 1e-6);
  EXPECT_LT(error, 1e-7);
}

TEST_F(Library, SolvesAnEquationAndLeavesTheExperimentAsItWas) {
  const Experiment first = growth();
  const Experiment experiment = Experiment(first).set("parameters.k", -2);
  const Result result = run(experiment);
  EXPECT_TRUE(result.trusted()) << result.text();
  EXPECT_EQ(first.json()["parameters"]["k"], 1);
  EXPECT_FALSE(experiment.json().contains("seed"));
  EXPECT_EQ(result.summary()["parameters"]["k"], -2);
  EXPECT_THAT(result.text(), AllOf(HasSubstr("The error is small"), Not(HasSubstr("Report"))));
  EXPECT_LT(result.history().at("loss").back(), 1e-6 * result.history().at("loss").front());
  EXPECT_THAT(result.samples().names(), IsEmpty());

  const Model model = result.model();
  const Prediction values = model.evaluate({"u_x", "u^2"}, {{"note", {7, 7}}, {"X", {0.25, 1.5}}});
  EXPECT_NEAR(values.at("u_x")[0], -2 * std::exp(-0.5), 1e-5);
  EXPECT_NEAR(values.at("u^2")[0], std::exp(-1), 1e-5);
  EXPECT_THAT(values.warnings, ElementsAre(HasSubstr("1 of 2 points lie outside")));
  EXPECT_THAT(model.evaluate({}, {{"x", {}}}).at("u"), IsEmpty());
  EXPECT_THAT(model.code(Model::Language::kC), HasSubstr("void ansatz_model("));
  EXPECT_TRUE(threads_agree([&](int k) {
    const std::string formula = "u_x + " + std::to_string(k);
    return model.evaluate({formula}, {{"x", {0.1, 0.7}}}).at(formula);
  }));

  model.save(named("saved"));
  EXPECT_EQ(Model::load(named("saved")).evaluate({"u_x"}, {{"x", {0.25}}}).at("u_x")[0], values.at("u_x")[0]);
}

TEST_F(Library, LearnsAParameterFromObservationsInMemory) {
  Experiment experiment = growth().set("parameters.k", {{"initial", 1}});
  experiment.set("conditions[1].data.table", "measured");
  Table measured = curve("x", "u", 6, [](double x) { return std::exp(0.7 * x); });
  measured.at("u")[2] = std::nan("");
  const Result result = run(experiment, {.tables = {{"measured", measured}}});
  EXPECT_NEAR(result.summary()["parameters"]["k"].get<double>(), 0.7, 1e-5);

  measured.at("x")[4] = 3;
  EXPECT_THAT(input_error_of([&] { return run(experiment, {.tables = {{"measured", measured}}}); }),
              HasSubstr("the table `measured`, row 5: x = 3 lies outside"));
}

TEST_F(Library, FitsATableInMemoryAsItFitsItsFile) {
  const Table rows = curve("a", "y", 80, [](double a) { return 1 / (1 + a); });
  const Table points{{"a", {0.255, 0.9}}};
  const Experiment tested = small_fit().set("data.test", {{"table", "later"}});
  const Result result = run(tested, {.folder = named("fit"), .tables = {{"rows", rows}, {"later", rows}}});
  EXPECT_EQ(result.summary()["metrics"]["test"]["rows"], 80);
  const std::vector<double> predicted = result.model().evaluate({}, points).at("y");
  EXPECT_NEAR(predicted[0], 1 / 1.255, 1e-5);
  EXPECT_EQ(Model::load(named("fit")).evaluate_file({}, files().write("points.csv", points.csv())).at("y"), predicted);

  const std::string file = files().write("rows.csv", rows.csv());
  const Model from_file = run(small_fit().set("data", {{"file", file}, {"target", "y"}})).model();
  EXPECT_TRUE(threads_agree([&](int) { return from_file.evaluate({"y"}, points).at("y"); }));
  EXPECT_EQ(from_file.evaluate({}, points).at("y"), predicted);
}

TEST_F(Library, TextIsACategoryOnBothSides) {
  Table::Numbers size;
  Table::Texts side;
  Table::Texts verdict;
  for (int i = 0; i < 120; ++i) {
    size.push_back(i * 37 % 120 / 120.0);
    side.emplace_back(i % 2 == 0 ? "left" : "right, far");
    verdict.emplace_back(size.back() > (i % 2 == 0 ? 0.25 : 0.75) ? "=big" : "small");
  }
  Table rows;
  rows.add("size", size).add_text("side", side).add_text("y", verdict);
  const Model model =
      run(small_fit().set("model", {{"shape", {2, 2}}, {"grid", 3}}), {.tables = {{"rows", rows}}}).model();
  EXPECT_THAT(model.inputs(), ElementsAre("size", "side"));
  const Prediction found = model.evaluate({}, Table{{"size", {0.5, 0.5}}}.add_text("side", {"left", "right, far"}));
  EXPECT_THAT(found.names(), ElementsAre("y", "p(=big)", "p(small)"));
  EXPECT_THAT(found.text("y"), ElementsAre("=big", "small"));
  EXPECT_NEAR(found.at("p(=big)")[0] + found.at("p(small)")[0], 1, 1e-12);
  EXPECT_THAT(found.csv(), HasSubstr("\n'=big,"));
  EXPECT_THAT(input_error_of([&] { return found.at("y"); }), HasSubstr("holds text"));
}

TEST_F(Library, FindsAFormulaAndARelation) {
  Table rows = curve("a", "y", 60, [](double a) { return 3 * a * a; });
  const Result law =
      run(Experiment::parse(R"({"task": "fit", "data": {"table": "rows", "target": "y"}, "formula": true})"),
          {.tables = {{"rows", rows}}});
  EXPECT_NEAR(law.model().evaluate({}, {{"a", {10.0}}}).at("y")[0], 300, 1e-9) << law.text();

  rows = curve("a", "y", 300, [](double a) { return std::exp(a); });
  rows.add("other", {});
  for (int i = 0; i < 300; ++i) rows.at("other").push_back(std::sin(1e3 * i * i));
  const Result related = run(Experiment::parse(R"({"task": "fit", "data": {"table": "rows"}, "relations": true})"),
                             {.tables = {{"rows", rows}}});
  EXPECT_EQ(related.summary()["unrelated"].dump(), R"(["other"])") << related.text();
}

TEST_F(Library, AnOperatorServesColumnsAndArrays) {
  const Model model = run(Experiment::parse(R"({
    "task": "operator", "domain": {"x": [0, 1]}, "parameters": {"k": {"range": [0.5, 1]}}, "fields": {"u": "1 + x*N"},
    "equations": ["u_x = k*u"], "members": 5, "model": {"grid": 21, "width": 3, "layers": 1,
    "continuation": {"type": "legendre", "order": 3}}, "stages": [{"type": "ssbroyden", "steps": 150}]})"))
                          .model();
  ASSERT_TRUE(model.is_operator());
  EXPECT_TRUE(threads_agree([&](int k) {
    const std::string formula = "u_x * " + std::to_string(k + 1);
    return model.evaluate({formula}, {{"x", {0.3}}, {"k", {0.8}}}).at(formula);
  }));
  const double end = model.evaluate({}, {{"x", {1.0}}, {"k", {0.8}}}).at("u")[0];
  EXPECT_NEAR(end, std::exp(0.8), 1e-2);

  const Array constant{{1, 21}, std::vector(21, 0.8)};
  EXPECT_TRUE(threads_agree([&](int) { return model.apply(constant).values; }));
  EXPECT_NEAR(model.apply(constant).values.back(), end, 1e-9);
  EXPECT_THAT(input_error_of([&] { return model.apply({{2, 21}, constant.values}); }), HasSubstr("do not fill"));
}

TEST_F(Library, TheClassicalTasksGiveTheirAnswers) {
  const Result blowup = run(heat());
  EXPECT_NEAR(blowup.summary()["metrics"]["blowup_time"].get<double>(), 0.5154268207, 1e-6);
  EXPECT_NEAR(blowup.history().at("tau").back(), 40, 1e-9);
  EXPECT_THAT(input_error_of([&] { return blowup.model().apply({}); }), HasSubstr("only an operator"));

  const Result medium = run(Experiment::parse(R"j({
    "task": "msfem", "mesh": {"coarse": 4, "fine": 64}, "source": "2*pi^2*sin(pi*x)*sin(pi*y)",
    "save_basis": true})j"));
  EXPECT_NEAR(medium.model().evaluate({}, {{"x", {0.5}}, {"y", {0.25}}}).at("u")[0], std::sqrt(0.5), 2e-3);

  const Result bounds = run(Experiment::parse(R"({"task": "certify", "matrix": [[2, 1], [1, 2]]})"));
  EXPECT_TRUE(bounds.trusted());
  EXPECT_THAT(input_error_of([&] { return bounds.model(); }), HasSubstr("no model"));
}

TEST_F(Library, SamplesAPosteriorFromATableInMemory) {
  const Table line = curve("t", "y", 5, [](double t) { return 2 * t; });
  const Result result = run(Experiment::parse(R"({
    "task": "sample", "unknowns": {"a": {"prior": {"normal": [0, 1]}}}, "forward": "a*t", "noise": 0.5,
    "observations": {"table": "line", "column": "y"}, "method": {"particles": 500, "steps": 100}})"),
                            {.tables = {{"line", line}}});
  // The precision is 1 + sum(t^2)/0.25 = 8.5, and the mean 2*7.5/8.5.
  EXPECT_NEAR(mean(result.samples().at("a")), 15 / 8.5, 0.06);
  EXPECT_THAT(result.history().names(), Contains("mean_a"));
  EXPECT_FALSE(result.has_model());
}

TEST_F(Library, ATableMayBeNamedLikeARunOfASweep) {
  Experiment sweep = growth().set("stages[0].steps", 25);
  sweep.assign(R"(conditions=[{"data": {"table": "parameters.k=1"}}])");
  sweep.assign(R"(sweep={"over": {"parameters.k": [1, 1.25]}, "continue": true})");
  const Table start{{"x", {0.0}}, {"u", {1.0}}};
  const std::vector<Result> runs = run(sweep, {.tables = {{"parameters.k=1", start}}}).runs();
  EXPECT_NEAR(runs.at(1).model().evaluate({}, {{"x", {1.0}}}).at("u")[0], std::exp(1.25), 1e-3);
}

TEST_F(Library, ASweepGivesTheSameRunsWithAndWithoutAFolder) {
  Experiment sweep = growth().set("stages[0].steps", 25);
  sweep.assign(R"(sweep={"over": {"parameters.k": [1, 1.25]}, "continue": true})");
  std::vector<std::string> names;
  const auto note = [&](const Progress& progress) {
    if (progress.activity == Progress::kStarting) names.emplace_back(progress.run_name);
    return true;
  };
  const std::vector<Result> held = run(sweep, {.on_progress = note}).runs();
  const std::vector<Result> stored = run(sweep, {.folder = named("sweep")}).runs();
  EXPECT_THAT(names, ElementsAre("parameters.k=1", "parameters.k=1.25"));
  ASSERT_EQ(held.size(), 2);
  ASSERT_EQ(stored.size(), 2);
  const auto end_of = [](const Result& result) { return result.model().evaluate({}, {{"x", {1.0}}}).at("u")[0]; };
  EXPECT_NEAR(end_of(held[1]), std::exp(1.25), 1e-3);
  EXPECT_EQ(end_of(held[1]), end_of(stored[1]));
  EXPECT_EQ(held[1].history().at("loss"), stored[1].history().at("loss"));

  const Result stopped = run(sweep, {.on_progress = [](const Progress& progress) { return progress.step < 2; }});
  EXPECT_EQ(stopped.status(), Status::kInterrupted);
  EXPECT_FALSE(stopped.runs()[1].has_model());

  const Result half =
      run(sweep, {.folder = named("half"), .on_progress = [](const Progress& p) { return p.run == 0; }});
  EXPECT_EQ(half.runs()[0].status(), Status::kDone);
  EXPECT_FALSE(fs::exists(named("half") / half.summary()["runs"][1]["folder"].get<std::string>()));
}

TEST_F(Library, ACancelledRunKeepsItsModelAndResumesToTheSameBits) {
  int reports = 0;
  const auto five = [&](const Progress&) { return ++reports < 5; };
  const Result stopped = run(growth(), {.folder = named("run"), .on_progress = five});
  EXPECT_EQ(reports, 5);
  EXPECT_EQ(stopped.status(), Status::kInterrupted);
  EXPECT_FALSE(stopped.trusted());
  EXPECT_TRUE(stopped.has_model());
  EXPECT_THAT(stopped.warnings(), Contains(HasSubstr("--resume continues")));
  EXPECT_THAT(input_error_of([&] { return run(growth(), {.folder = named("run")}); }),
              HasSubstr("already holds a run"));

  const Table points{{"x", {0.3}}};
  EXPECT_EQ(run(growth(), {.folder = named("run"), .resume = true}).model().evaluate({}, points).at("u"),
            run(growth()).model().evaluate({}, points).at("u"));
}

TEST_F(Library, ATaskWithoutCheckpointsDoesNotPromiseToContinue) {
  const Result stopped =
      run(heat(), {.folder = named("run"), .on_progress = [](const Progress& p) { return p.step < 3; }});
  EXPECT_EQ(stopped.status(), Status::kInterrupted);
  EXPECT_THAT(stopped.warnings(), ElementsAre(HasSubstr("--resume starts over")));
}

TEST_F(Library, AnExceptionFromTheCallbackArrivesAfterTheCheckpoint) {
  const auto failing = [](const Progress& progress) {
    if (progress.step == 3) throw std::logic_error("mine");
    return true;
  };
  EXPECT_THROW(run(growth(), {.folder = named("run"), .on_progress = failing}), std::logic_error);
  EXPECT_TRUE(fs::exists(named("run") / "checkpoint.safetensors"));
}

TEST_F(Library, BadInputIsNamed) {
  const auto refusal = [](const Experiment& experiment, const RunOptions& options = {}) {
    return input_error_of([&] { return run(experiment, options); });
  };
  EXPECT_THAT(refusal(growth().set("stages.0.stpes", 1)), HasSubstr("did you mean `steps`"));
  EXPECT_THAT(refusal(growth(), {.resume = true}), HasSubstr("needs the `folder`"));
  EXPECT_THAT(refusal(small_fit()), HasSubstr("none was passed"));
  EXPECT_THAT(refusal(small_fit(), {.tables = {{"row", {}}}}),
              HasSubstr("no table `rows` was passed to the run, only `row`"));
  EXPECT_THAT(refusal(small_fit(), {.tables = {{"rows", {{"a", {1, 2}}, {"y", {1}}}}}}),
              HasSubstr("the table `rows`: the column `y` has 1 row, but `a` has 2"));
  EXPECT_THAT(refusal(small_fit(), {.tables = {{"rows", {{"a", {}}, {"y", {}}}}}}), HasSubstr("has no rows"));
  EXPECT_THAT(input_error_of([] { return growth().set("parameters.k", std::nan("")); }), HasSubstr("must be finite"));
  EXPECT_THAT(input_error_of([] { return growth().set("title", "\xFF"); }), HasSubstr("UTF-8"));
  EXPECT_THAT(input_error_of([] { return growth().set("a..b", 1); }), HasSubstr("expected a path"));
  EXPECT_THAT(input_error_of([] { return Experiment::parse("{,", "mine"); }), HasSubstr("mine: line 1"));
  EXPECT_THAT(input_error_of([&] { return Model::load(files().write("model", "no tensors")); }), HasSubstr("model"));

  const Model model = Model::load(fs::path(ANSATZ_SOURCE_DIR) / "tests/fixtures/pinn-2");
  const std::string input = model.inputs().front();
  EXPECT_THAT(input_error_of([&] { return model.evaluate({}, {}); }), HasSubstr("no column `" + input + "`"));
  EXPECT_THAT(input_error_of([&] { return model.evaluate({}, {{input, {0.5, std::nan("")}}}); }), HasSubstr("row 2"));
}

TEST_F(Library, CheckGivesAnExperimentWithItsDefaults) {
  const std::string text = check(growth());
  EXPECT_THAT(text, HasSubstr("// trained numbers: 19\n"));
  EXPECT_EQ(Experiment::parse(text).json()["seed"], 0);
}

}  // namespace
}  // namespace ansatz
