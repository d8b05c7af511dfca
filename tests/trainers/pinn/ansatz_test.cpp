// Hard constraints hold at any weights, and mistakes in a file are named.
#include <support/errors.h>
#include <support/scratch_folder.h>
#include <trainers/pinn/solved.h>

#include <gmock/gmock.h>

namespace ansatz::detail {
namespace {

using ::testing::HasSubstr;
using testing::input_error_of;
using testing::Posed;

TEST(HardConstraints, ParityHoldsOnEveryKindOfInterval) {
  const Posed p(R"("domain": {"x": [0, 2], "y": [0, "inf"], "t": [-1, 1]}, "periodic": ["t"], "equations": ["u_x = v"],
      "fields": {"u": {"parity": {"x": "odd", "y": "even", "t": "odd"}}, "v": {"parity": {"x": "even",
          "y": "odd", "t": "even"}}})");
  const double u = p.at("u", {0.3, 1.7, 0.2});
  const double v = p.at("v", {0.3, 1.7, 0.2});
  ASSERT_NE(u * v, 0);
  for (std::size_t axis = 0; axis < 3; ++axis) {
    std::vector point{0.3, 1.7, 0.2};
    point[axis] = -point[axis];
    EXPECT_EQ(p.at("u", point), axis == 1 ? u : -u);
    EXPECT_EQ(p.at("v", point), axis == 1 ? -v : v);
  }
}

TEST(HardConstraints, TaylorTermsAndGrowthHoldTogether) {
  const Posed p(R"("domain": {"y": [0, "inf"]}, "equations": ["U_y = 0"],
      "fields": {"U": {"parity": {"y": "odd"}, "taylor": "-y + y^3", "growth": "1/3"}})");
  const std::vector<double> expected{0, -1, 0, 6, 0};
  for (std::size_t k = 0; k < expected.size(); ++k)
    EXPECT_NEAR(p.at("diff(U, y, " + std::to_string(k) + ")", {0}), expected[k], 1e-12);
  EXPECT_NE(p.at("diff(U, y, 5)", {0}), 0);
  EXPECT_NEAR(p.at("y*U_y/U", {1e60}), 1.0 / 3, 1e-3);
}

TEST(HardConstraints, TaylorTermsLeaveEveryHigherTermFree) {
  const Posed p(R"("domain": {"a": [0, "inf"], "b": [0, "inf"]}, "equations": ["w_a = 0"],
      "fields": {"w": {"parity": {"a": "odd"}, "taylor": "-a"}})");
  EXPECT_EQ(p.at("w_a", {0, 0}), -1);
  EXPECT_EQ(p.experiment.model->ansatz().networks()[0].outputs(), 2);  // a b and a^3.
  EXPECT_NE(p.at("w_ab", {0, 0}), 0);
}

TEST(HardConstraints, TaylorTermsInTimeAreInitialConditions) {
  const Posed p(R"json("domain": {"x": [0, 1], "t": [0, 1]}, "equations": ["u_tt = u_xx"],
      "fields": {"u": {"taylor": {"terms": "sin(x) + t*x", "in": ["t"]}}})json");
  EXPECT_EQ(p.at("u - sin(x)", {0.4, 0}), 0);
  EXPECT_EQ(p.at("u_t", {0.4, 0}), 0.4);
}

TEST(HardConstraints, FieldsShareANamedNetwork) {
  const Posed p(R"("domain": {"x": [0, 1]}, "networks": {"N": {}}, "equations": ["u_x = v"],
      "fields": {"u": {"network": "N"}, "v": {"network": "N"}})");
  EXPECT_EQ(p.experiment.model->networks().size(), 1);
  EXPECT_NE(p.at("u", {0.3}), p.at("v", {0.3}));
}

TEST(Parameters, ComeInAnyOrder) {
  const Posed p(R"("domain": {"x": [0, "Re"]}, "parameters": {"c": {"initial": "2*nu"}, "nu": "1/Re", "Re": 8},
      "fields": {"u": {}}, "equations": ["u_x = c"])");
  EXPECT_EQ(p.at("c", {0}), 0.25);
}

TEST(FarField, ResidualsAreRelativeToTheGrowth) {
  const Posed p(R"("domain": {"y": [0, "inf"]}, "fields": {"U": {"growth": 2}}, "equations": ["y^2*U_y = U"])");
  Ansatz& ansatz = p.experiment.model->ansatz();
  const Columns residual =
      p.experiment.model->evaluate(Program(ansatz, {p.experiment.terms[0].residuals[0].value}), p.x, {{1e9}});
  EXPECT_NEAR(residual[0][0], p.at("(y^2*U_y - U)/y^3", {1e9}), 1e-12);
}

TEST(Smoothness, AddsEachMixedDerivativeOnce) {
  const Posed p(
      R"("domain": {"x": [0, 1], "y": [0, 1]}, "fields": {"u": {}}, "equations": ["u_x = u"], "smoothness": 2)");
  std::vector<std::string> names;
  for (const Residual& residual : p.experiment.terms[0].residuals) names.push_back(residual.name.substr(12));
  EXPECT_THAT(names, ::testing::UnorderedElementsAre("", "_x", "_y", "_xx", "_xy", "_yy"));
}

TEST(BadExperiments, AreRefusedWithTheirCause) {
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases{
      {{R"(equatoins=[])"}, "did you mean `equations`?"},
      {{R"(equations=[])"}, "there must be an equation"},
      {{R"(equations=["x = 1"])"}, "depends on no network"},
      {{R"(equations=["u_x == u"])"}, "written with one `=`"},
      {{R"(equations=["u_x = D_x"])", R"(parameters.D={"initial": 1})"}, "unknown name `D_x`"},
      {{R"(equations=["u_xx = 0"])", R"(fields.u.network.activation="relu")"}, "choose a smoother one"},
      {{R"(stages=[{"type": "lm", "grids": [5]}])"}, "has a grid"},
      {{R"(fields.v={})"}, "`fields.v`: no equation or condition involves"},
      {{R"(domain.x=[1, 0])"}, "`domain.x`: the lower end must be below"},
      {{R"(domain.x=[0, "x"])"}, "must be a finite number"},
      {{R"(periodic=["t"])"}, "`t` is not a coordinate"},
      {{R"(parameters.x=1)"}, "already in use"},
      {{R"(parameters.c={"initial": 2, "bounds": [0, 1]})"}, "strictly between"},
      {{R"(fields={"u": "v", "v": "u_x"})"}, "depends on the field itself"},
      {{R"(fields.u.growth=1)"}, "no coordinate has an infinite end"},
      {{R"(fields.u={"parity": {"x": "odd"}, "taylor": "1 + x"})"}, "lack the field's parity"},
      {{R"x(fields.u.taylor="sin(x)")x"}, "no polynomial"},
      {{R"(networks.N={})"}, "no field uses this network"},
      {{R"(networks.N={})", R"x(fields.u="N(x) + N(x, x)")x"}, "1 inputs elsewhere, but 2 here"},
      {{R"(networks.N={})", R"x(fields.u="x*N(x)")x", R"(periodic=["x"])"}, "value differs at its two ends"},
      {{R"(conditions.0.at.x=7)"}, "x = 7 lies outside the domain"},
      {{R"(conditions.0.at={"x": 0.5})", R"(conditions.0.equation="u_n = 0")"}, "one side of the domain"},
      {{R"(conditions.0.weight=-1)"}, "cannot be negative"},
      {{R"(equations=[{"equation": "u_x = u", "weight": "x - 0.5"}])"}, "must not be negative"},
      {{R"(energy="u^2")"}, "cannot be combined"},
      {{R"(sampling.points=1e9)"}, "ask for fewer points"},
      {{R"(fields.u.network.hidden=[2000, 2000])", R"(stages=[{"type": "ssbroyden"}])"}, "of memory"},
      {{R"(stages=[{"type": "lm", "rate": 1}])"}, "unknown key `stages[0].rate`"},
      {{R"(backend="fused")", R"(precision="float32")"}, "float64 on the CPU"},
      {{R"(device="cuda:99")"}, "cuda"}};
  for (const auto& [assignments, cause] : cases) {
    const Config document = Config::parse(R"({"domain": {"x": [0, 1]}, "fields": {"u": {}}, "equations": ["u_x = u"],
        "conditions": [{"at": {"x": 0}, "equation": "u = 1"}]})",
                                          "test.json");
    for (const std::string& assignment : assignments) document.assign(assignment);
    EXPECT_THAT(input_error_of([&] { return read_pinn(document); }), HasSubstr(cause));
  }
}

TEST(BadExperiments, AFormulaThatIsNaNNamesThePartAndThePoint) {
  const std::string message = input_error_of([] {
    return Posed(R"json("domain": {"x": [0, 1]}, "fields": {"u": {}},
                        "equations": ["u_x = if(x > 2, log(-1 - x), 1) + u*sqrt(x - 0.01)"])json");
  });
  EXPECT_THAT(message, HasSubstr("`equations[0]`: `sqrt(x - 0.01)` is NaN at x = 0.00"));
}

TEST(BadExperiments, ObservationsMustFitTheProblem) {
  const testing::ScratchFolder folder;
  const auto error_for = [&](const char* table) {
    return input_error_of([&] {
      return Posed(
          R"("domain": {"t": [0, 1]}, "fields": {"u": {}}, "equations": ["u_t = u"], "conditions": [{"data": ")" +
          folder.write("data.csv", table).string() + "\"}]");
    });
  };
  EXPECT_THAT(error_for("t,u\n0.5,1\n3,2\n"), HasSubstr("line 3: t = 3 lies outside"));
  EXPECT_THAT(error_for("t,height\n0.5,1\n"), HasSubstr("the column `height` is no coordinate"));
  EXPECT_THAT(error_for("t\n0.5\n"), HasSubstr("no observations"));
}

}  // namespace
}  // namespace ansatz::detail
