// The spline solver's algebra on fixed meshes, against dense matrices, finite differences and orders of convergence.
#include <ansatz/trainers/pinn/finish/mesh_solution.h>
#include <ansatz/trainers/pinn/finish/posed_problem.h>
#include <ansatz/trainers/pinn/mesh/remesh.h>
#include <trainers/pinn/solved.h>

#include <gmock/gmock.h>

namespace ansatz::detail {
namespace {

class OnMesh : public testing::Posed {
 public:
  explicit OnMesh(const std::string& members)
      : Posed(members), fields(experiment), posed(fields, x, false), problem(posed.compiled()) {}

  /// With uneven cells, whose degrees are `degree` or, at random, up to `more` above it.
  MeshFunctions random_functions(int cells, int degree, int more) {
    MeshAxes axes = problem.first_mesh;
    for (AxisMesh& axis : axes) {
      const double low = axis.breaks.front();
      const double high = axis.breaks.back();
      axis.breaks = {low};
      axis.degrees.clear();
      for (int k = 1; k <= cells; ++k) {
        axis.breaks.push_back(std::lerp(low, high, k == cells ? 1 : (k + random.uniform(-0.1, 0.1) * more) / cells));
        axis.degrees.push_back(degree + random.below(more + 1));
      }
    }
    MeshFunctions functions{problem.mesh_on(axes), {}};
    functions.x.resize(functions.mesh->size());
    for (double& entry : functions.x) entry = random.uniform(-0.3, 0.3);
    return functions;
  }

  SplineFields fields;
  PosedProblem posed;
  MeshProblem problem;
  RandomStream random{11};
};

class MeshAlgebra : public ::testing::TestWithParam<const char*> {};

// The dense matrix comes from differences of the rows alone.
TEST_P(MeshAlgebra, TheSparseStepIsTheDenseOne) {
  OnMesh posed(GetParam());
  const auto [mesh, x] = posed.random_functions(posed.problem.charts.size() == 3 ? 1 : 3, 4, 1);
  MeshSystem system(posed.problem, mesh, 1);
  system.weigh(x, std::vector(posed.problem.extents.size(), 1.0), {});
  const auto flat = [&](const Vector<double>& at) {
    std::vector<double> all;
    for (const Columns& term : system.rows(at)) {
      for (const std::vector<double>& row : term) all.insert(all.end(), row.begin(), row.end());
    }
    return Vector<double>(Eigen::Map<Vector<double>>(all.data(), std::ssize(all)));
  };
  const Vector<double> rows = flat(x);
  Dense<double> transposed(x.size(), rows.size());
  for (Index k = 0; k < x.size(); ++k) {
    const Vector<double> nudge = 1e-5 * Vector<double>::Unit(x.size(), k);
    transposed.row(k) = (flat(x + nudge) - flat(x - nudge)) / 2e-5;
  }
  const Vector<double> gradient = system.pull(system.linearize(x));
  EXPECT_LT((gradient - transposed * rows).norm(), 1e-7 * gradient.norm());

  constexpr double kDamping = 1e-3;
  for (const Frontal<double>& factor :
       {posed.problem.is_nonlocal ? system.row_factor(kDamping) : system.normal_factor(kDamping, 0),
        system.row_factor(kDamping)}) {
    const Vector<double> step = factor.solve(gradient);
    const Vector<double> image = transposed * Vector<double>(transposed.transpose() * step);
    EXPECT_LT((image + kDamping * system.masses().cwiseProduct(step) - gradient).norm(), 1e-6 * gradient.norm());
  }
}

TEST_P(MeshAlgebra, ARicherMeshAndItsBSplinesHoldTheSameFunctions) {
  OnMesh posed(GetParam());
  const MeshFunctions coarse = posed.random_functions(2, 5, 2);
  MeshAxes axes = enriched(coarse.mesh->axes());
  // In space, a mesh leaves out high products of degrees, which depend on its cells.
  if (axes.size() < 3) axes[0] = pinned_at(axes[0], std::lerp(axes[0].breaks[0], axes[0].breaks[1], 0.3));
  const MeshFunctions fine = coarse.on(posed.problem.mesh_on(axes));
  const Columns points = low_discrepancy_points(posed.experiment.model->ansatz().box(), 50, posed.random);
  const auto field_of = [&](const MeshFunctions& f) {
    return differences_at(points, posed.problem, f, Vector<double>::Zero(f.x.size()))[0];
  };
  EXPECT_THAT(field_of(fine), ::testing::Pointwise(::testing::DoubleNear(1e-11), field_of(coarse)));

  const Config document = Config::parse(std::string("{") + GetParam() + "}", "test");
  const PinnExperiment stored = posed.fields.experiment_of(posed.posed.answer_of(fine), document);
  Ansatz& ansatz = stored.model->ansatz();
  EXPECT_THAT(stored.model->evaluate(Program(ansatz, {ansatz.expand(ansatz.fields()[0].symbol)}), stored.model->point(),
                                     points)[0],
              ::testing::Pointwise(::testing::DoubleNear(1e-11), field_of(coarse)));
}

INSTANTIATE_TEST_SUITE_P(
    Problems, MeshAlgebra,
    ::testing::Values(
        R"json("domain": {"y": ["-inf", "inf"]}, "fields": {"u": {"parity": {"y": "odd"}, "growth": -1}},
        "parameters": {"a": {"initial": 1}}, "equations": ["u_yy + exp(a)*u*hilbert(u) = 1/(1 + y^2)"])json",
        R"json("domain": {"x": [0, 1], "t": [0, 2]}, "periodic": ["x"], "fields": {"u": {}, "v": {}},
        "parameters": {"a": {"initial": 1}}, "equations": ["u_t + a*u*v_x = u_xx", "v_t + sin(u_xt) = a"],
        "conditions": [{"at": {"t": 0, "x": [0.2, 0.7]}, "equation": "u = v^2"}])json",
        R"json("domain": {"x": [-1, 1], "y": [0, 3]}, "networks": {"N": {}, "K": {}},
        "fields": {"u": "N(x^2, y)", "k": "1 + K(y)"}, "equations": ["diff(k*u_y, y) + u_xx = 1"],
        "conditions": [{"at": "boundary", "equation": "u_n = u"}])json",
        R"json("domain": {"x": [0, 1], "y": [0, 1], "z": [0, 1]}, "fields": {"u": {}},
        "equations": ["u_xx + u_yy + u_z + u^2 = x"], "conditions": [{"at": "boundary", "equation": "u = 0"}])json"));

class CellDegree : public ::testing::TestWithParam<int> {};

TEST_P(CellDegree, GivesItsOrderOfConvergence) {
  OnMesh posed(R"json("domain": {"x": [0, 1]}, "fields": {"u": {}}, "equations": ["u_xx - u = -145*sin(12*x)"],
      "conditions": [{"at": "boundary", "equation": "u = sin(12*x)"}])json");
  const Columns points = grid_points(posed.experiment.model->ansatz().box(), 500);
  const auto error = [&](int cells) {
    const MeshSolution solution =
        solve_on_mesh(posed.problem, posed.random_functions(cells, GetParam(), 0), {.thorough = true}, [](double) {});
    const std::vector<double> u =
        differences_at(points, posed.problem, solution.functions, 0 * solution.functions.x)[0];
    double sum = 0;
    for (std::size_t k = 0; k < u.size(); ++k) sum += std::pow(u[k] - std::sin(12 * points[0][k]), 2);
    return std::sqrt(sum);
  };
  // Four cells would each span half a period, and see only the odd or the even degrees.
  const int cells = GetParam() < 8 ? 12 : (GetParam() < 10 ? 6 : 3);
  EXPECT_NEAR(std::log2(error(cells) / error(2 * cells)), GetParam() + 1, 0.6);
}

INSTANTIATE_TEST_SUITE_P(Degrees, CellDegree, ::testing::Range(4, 12));

}  // namespace
}  // namespace ansatz::detail
