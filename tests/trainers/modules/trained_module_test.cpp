// The module of a run gives what the run's model predicts.
#include <ansatz/ansatz.h>
#include <ansatz/models/fno.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/trained_module.h>
#include <support/errors.h>
#include <trainers/modules/helpers.h>

#include <gmock/gmock.h>

namespace ansatz::testing {
namespace {

using ::testing::HasSubstr;

using detail::to_tensor;
using detail::to_vector;
using ::testing::ElementsAre;

// Numbers far from one, one of them missing, a constant, and two and three categories.
Table orchard() {
  Table table{{"mass", {}}, {"year", {}}, {"price", {}}};
  std::vector<std::string> ripe;
  std::vector<std::string> kinds;
  for (int i = 0; i < 90; ++i) {
    table.at("mass").push_back(i == 4 ? NAN : 1000 + 7 * i);
    table.at("year").push_back(2020);
    table.at("price").push_back(5e4 + 30 * i + 500 * (i % 3) - 200 * (i % 2));
    ripe.emplace_back(i % 2 == 0 ? "no" : "yes");
    kinds.emplace_back(std::array{"apple", "pear", "plum"}[i % 3]);
  }
  table.add_text("ripe", ripe);
  table.add_text("kind", kinds);
  return table;
}

Model fitted(const char* target, const char* network) {
  Experiment fit = Experiment::parse(R"({"task": "fit", "restarts": 1, "stages": [{"type": "lbfgs", "steps": 5}]})");
  fit.set("data", {{"table", "rows"}, {"target", target}}).assign(std::string("model=") + network);
  return run(fit, {.tables = {{"rows", orchard()}}}).model();
}

// The rows of the orchard as the module takes them.
at::Tensor encoded(const TrainedModule& module) {
  const Table table = orchard();
  std::vector<at::Tensor> columns;
  for (const std::string& name : module->inputs()) {
    const auto categories = std::ssize(module->categories(static_cast<int>(columns.size())));
    columns.push_back(categories > 0 ? at::arange(90, at::kDouble).remainder(categories) : to_tensor(table.at(name)));
  }
  return at::stack(columns, 1);
}

TEST(ModuleOfAFit, PredictsInTheUnitsOfTheTable) {
  for (const char* network : {R"({"hidden": [2]})", R"({"type": "mlp", "hidden": [4]})"}) {
    const Model model = fitted("price", network);
    TrainedModule module = model.module();
    EXPECT_EQ(module->inputs(), model.inputs());
    EXPECT_LT(gap(module->forward(encoded(module)).squeeze(1), to_tensor(model.evaluate({}, orchard()).at("price"))),
              1e-9);
  }
}

TEST(ModuleOfAFit, GivesTheLogitsOfTheClasses) {
  const Model model = fitted("kind", R"({"hidden": []})");
  TrainedModule module = model.module();
  EXPECT_THAT(module->outputs(), ElementsAre("apple", "pear", "plum"));
  EXPECT_NE(module->network()->as<Kan>(), nullptr);
  const at::Tensor probabilities = module->forward(encoded(module)).softmax(1);
  EXPECT_LT(gap(probabilities.select(1, 1), to_tensor(model.evaluate({"p(pear)"}, orchard()).at("p(pear)"))), 1e-12);
}

TEST(ModuleOfAFit, OfFormulasEqualsThem) {
  const Experiment search = Experiment::parse(R"({"task": "fit", "formula": true,
    "data": {"formula": "f = 3*x*y + 100", "domain": {"x": [1, 5], "y": [-20, 20]}, "train": 200}})");
  TrainedModule module = run(search).model().module();
  EXPECT_NEAR(module->forward(at::tensor({10.0, 50.0}, at::kDouble)).item<double>(), 1600, 1e-6);
}

TEST(ModuleOfAnOperator, HasItsScalingAndConstraints) {
  for (const char* field : {"{}", R"("1 + x*N")", R"j("k*x + diff(N, x)")j"}) {
    Experiment family = Experiment::load(fixture("operator-1/config.json"));
    const Model model = run(family.assign(std::string("fields.u=") + field)).model();
    TrainedModule module = model.module();
    EXPECT_THAT(module->inputs(), ElementsAre("k"));
    const at::Tensor k = at::tensor({0.6, 0.9}, at::kDouble).unsqueeze(1).repeat({1, 31});
    const at::Tensor expected = to_tensor(model.apply({{2, 31}, to_vector(k)}).values).view({2, 31, 1});
    EXPECT_LT(gap(module->forward(k.unsqueeze(-1)), expected), 1e-10) << field;
  }
}

TEST(ModuleOfARun, LoadsIntoAnEmptyOneAfterItsKanoIsRegridded) {
  TrainedModule saved = run(Experiment::parse(R"({
    "task": "operator", "domain": {"x": [0, 1]}, "periodic": ["x"], "parameters": {"k": {"range": [1, 2]}},
    "fields": {"u": {}}, "equations": ["u = 2*k"], "members": 3, "model": {"type": "kano", "grid": 8},
    "stages": [{"type": "adam", "steps": 2}]})"))
                            .model()
                            .module();
  saved->network()->named_children()["symbol"]->as<Kan>()->regrid(points(100), {.grid = {4}});
  saved->to(at::kFloat);
  const at::Tensor x = at::rand({2, 8, 1});

  TrainedModule loaded;
  EXPECT_THAT(input_error_of([&] { return loaded->forward(x); }), HasSubstr("is empty"));
  load_bytes(loaded, bytes_of(saved));
  EXPECT_EQ(gap(loaded->forward(x), saved->forward(x)), 0);
}

TEST(ModuleOfARun, NamesTheTasksThatHaveOne) {
  EXPECT_THAT(input_error_of([] { return TrainedModule::from_run(fixture("pinn-2")); }),
              HasSubstr("`fit` and `operator`"));
}

}  // namespace
}  // namespace ansatz::testing
