// Reference values are from an independent implementation with sparse direct solvers.
#include <ansatz/core/random.h>
#include <ansatz/solvers/msfem.h>
#include <solvers/plain_matrices.h>
#include <support/errors.h>
#include <support/scratch_folder.h>

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

namespace ansatz::msfem {
namespace {

using Complex = std::complex<double>;
using ::testing::HasSubstr;
constexpr int kAll = 1000;

template <class Function>
auto on_cells(const Mesh& mesh, const Function& f) {
  std::vector<decltype(f(0.0, 0.0))> values;
  for (int j = 0; j < mesh.fine[1]; ++j) {
    for (int i = 0; i < mesh.fine[0]; ++i)
      values.push_back(f(std::lerp(mesh.x[0], mesh.x[1], (i + 0.5) / mesh.fine[0]),
                         std::lerp(mesh.y[0], mesh.y[1], (j + 0.5) / mesh.fine[1])));
  }
  return values;
}

template <class Scalar>
Fields<Scalar> column(const std::vector<Scalar>& values) {
  return Eigen::Map<const Fields<Scalar>>(values.data(), std::ssize(values), 1);
}

double rough(double x, double y) {
  return 0.5 + std::abs(std::sin(97 * x + 2 * std::sin(41 * y)) + std::cos(83 * y + 2 * std::sin(53 * x)));
}
double load(double x, double y) { return std::pow(x, 4) - std::pow(y, 3) + 1; }

double inclusions(double x, double y) {
  const auto offset = [](double t) { return t - std::clamp(std::round(10 * t), 2.0, 8.0) / 10; };
  return std::hypot(offset(x), offset(y)) < 0.015 ? 1024 : 1;
}

template <class Scalar>
double error_of(Solver<Scalar>& solver, const Fields<Scalar>& sources, const Options& options) {
  const Fields<Scalar> fine = solver.solve_fine(sources);
  return solver.norms(solver.solve(sources, options).values - fine).back().energy / solver.norms(fine).back().energy;
}

template <class Scalar>
void expect_table(Solver<Scalar> solver, const Fields<Scalar>& source, Scalar centre,
                  const std::vector<double>& errors) {
  EXPECT_LT(std::abs(solver.solve_fine(source)(64 * 129 + 64, 0) - centre), 2e-9);
  for (int modes = 0; modes < std::ssize(errors); ++modes)
    EXPECT_NEAR(error_of(solver, source, {modes}) / errors[modes], 1, 0.01) << modes;
  EXPECT_LT(error_of(solver, source, {kAll}), 1e-10);
  EXPECT_LT(error_of(solver, source, {.modes = 3, .method = Method::kEnriched}), errors[3]);
  EXPECT_GT(error_of(solver, source, {.modes = 7, .method = Method::kShortcut}), 30 * errors[7]);
  EXPECT_NEAR(std::log(solver.solve(source, {5}).indicators[0] / errors[5]), 0, std::log(2));
  EXPECT_LT(error_of(solver, source, {kAll, 1e-4}), 2e-3);
  EXPECT_LT(solver.solve(source, {kAll, 1e-2}).coarse_unknowns, solver.solve(source, {kAll, 1e-4}).coarse_unknowns);
}

TEST(Msfem, HighContrastTable) {
  expect_table(Solver<double>({{}, on_cells({}, inclusions)}), column(on_cells({}, load)), 0.064411989,
               {3.53e-1, 3.84e-2, 2.03e-2, 1.09e-3, 3.59e-4, 6.92e-5, 1.75e-5, 4.33e-6});
}

TEST(Msfem, HelmholtzTable) {
  Problem<Complex> problem{
      {}, on_cells({}, rough), on_cells({}, [](double x, double y) { return Complex(-64 * rough(y, x)); })};
  for (const int side : {0, 1, 3}) problem.sides.at(side).dirichlet = false;
  for (int k = 0; k < 256; ++k)
    problem.sides.at(k / 128).beta.emplace_back(0, 8 * rough(k < 128 ? 0 : 1, (k % 128 + 0.5) / 128));
  expect_table<Complex>(Solver<Complex>(problem), column(on_cells({}, load)).cast<Complex>(),
                        {-0.041655448, -0.055906836},
                        {5.30e-1, 1.77e-1, 5.41e-2, 1.52e-2, 4.53e-3, 2.79e-3, 1.52e-3, 4.06e-4});
}

// u = exp(x) cos(2 y), with every kind of side and data on each.
double manufactured_error(int refinement, std::array<int, 2> coarse) {
  const Mesh mesh{coarse, {12 * refinement, 18 * refinement}, {-1, 1}, {0, 1.5}};
  const auto u = [](double x, double y) { return std::exp(x) * std::cos(2 * y); };
  Problem<double> problem{mesh, std::vector<double>(mesh.cells(), 2), std::vector<double>(mesh.cells(), 1)};
  auto& [left, right, bottom, top] = problem.sides;
  right.dirichlet = top.dirichlet = false;
  right.beta.assign(mesh.fine[1], -3);
  const double hx = 2.0 / mesh.fine[0];
  const double hy = 1.5 / mesh.fine[1];
  for (int k = 0; k <= mesh.fine[1]; ++k) left.data.push_back(u(-1, k * hy));
  for (int k = 0; k < mesh.fine[1]; ++k) right.data.push_back(5 * u(1, (k + 0.5) * hy));
  for (int k = 0; k <= mesh.fine[0]; ++k) bottom.data.push_back(u(k * hx - 1, 0));
  for (int k = 0; k < mesh.fine[0]; ++k) top.data.push_back(-4 * std::exp((k + 0.5) * hx - 1) * std::sin(3));
  Fields<double> values = Solver<double>(problem).solve(7 * column(on_cells(mesh, u)), {kAll}).values;
  for (int k = 0; k < values.rows(); ++k) {
    const auto [j, i] = std::div(k, mesh.fine[0] + 1);
    values(k, 0) -= u(i * hx - 1, j * hy);
  }
  return values.cwiseAbs().maxCoeff();
}

TEST(Msfem, ConvergesAtSecondOrderWithBoundaryDataOnAnyCoarseMesh) {
  const double error = manufactured_error(2, {4, 3});
  EXPECT_NEAR(error / manufactured_error(4, {4, 3}), 4, 0.4);
  for (const std::array<int, 2> coarse : {std::array{1, 1}, {1, 3}, {2, 2}, {12, 18}, {3, 9}})
    EXPECT_NEAR(manufactured_error(2, coarse), error, 1e-11);
}

template <class Function>
auto on_nodes(const Mesh& mesh, const Function& f) {
  return detail::tabulate(mesh.nodes(), 1, [&](Eigen::Index node, Eigen::Index) {
    const auto [j, i] = std::div(static_cast<int>(node), mesh.fine[0] + 1);
    return f(std::lerp(mesh.x[0], mesh.x[1], 1.0 * i / mesh.fine[0]),
             std::lerp(mesh.y[0], mesh.y[1], 1.0 * j / mesh.fine[1]));
  });
}

// A unit flux through layers makes u rise by the integral of 1/A, which the fine space holds exactly.
TEST(Msfem, IsExactAcrossLayersOfHighContrast) {
  const Mesh mesh{{3, 2}, {15, 8}, {0, 3}};
  const auto layers = [](double x, double /*y*/) { return std::pow(10, static_cast<int>(5 * x) % 4 * 2 - 3); };
  Problem<double> problem{mesh, on_cells(mesh, layers)};
  for (const int side : {1, 2, 3}) problem.sides.at(side).dirichlet = false;
  problem.sides[1].data.assign(8, 1);
  const Fields<double> exact = on_nodes(mesh, [&](double x, double y) {
    double sum = 0;
    for (int cell = 0; cell < std::lround(5 * x); ++cell) sum += 0.2 / layers(0.2 * cell + 0.1, y);
    return sum;
  });
  Solver<double> solver(problem);
  const Fields<double> none = Fields<double>::Zero(mesh.cells(), 1);
  const double tolerance = 1e-8 * exact(15, 0);
  EXPECT_LT(detail::largest_difference(solver.solve_fine(none), exact), tolerance);
  for (const Method method : {Method::kPrinted, Method::kEnriched, Method::kShortcut})
    EXPECT_LT(detail::largest_difference(solver.solve(none, {kAll, 0, method}).values, exact), tolerance);
}

// u = exp(i (3 x + 4 y)) has du/dn = 5 i u + g on the sides.
double plane_wave_error(int cells) {
  const Mesh mesh{{6, 6}, {cells, cells}};
  const auto u = [](double x, double y) { return std::polar(1.0, 3 * x + 4 * y); };
  Problem<Complex> problem{mesh, std::vector<double>(mesh.cells(), 1), std::vector<Complex>(mesh.cells(), -25)};
  for (int side = 0; side < 4; ++side) {
    Side<Complex>& own = problem.sides.at(side) = {.dirichlet = false, .beta = std::vector(cells, Complex(0, 5))};
    const Complex factor(0, std::array{-3, 3, -4, 4}.at(side) - 5);
    for (int k = 0; k < cells; ++k)
      own.data.push_back(factor * (side < 2 ? u(side, (k + 0.5) / cells) : u((k + 0.5) / cells, side - 2)));
  }
  const Fields<Complex> none = Fields<Complex>::Zero(mesh.cells(), 1);
  Solver<Complex> solver(problem);
  return solver.norms(solver.solve(none, {kAll}).values - on_nodes(mesh, u))[0].l2;
}

TEST(Msfem, APlaneWaveConvergesAtSecondOrder) { EXPECT_NEAR(plane_wave_error(24) / plane_wave_error(48), 4, 0.1); }

TEST(Msfem, IsLinearInTheSourceWithAnyNumberOfModes) {
  const Mesh mesh{{3, 4}, {21, 20}};
  Solver<Complex> solver({mesh, on_cells(mesh, rough), std::vector(mesh.cells(), Complex(-5, 2))});
  detail::RandomStream random(2);
  const Fields<Complex> sources = detail::random_matrix<Complex>(mesh.cells(), 2, random);
  const Fields<Complex> weights = detail::random_matrix<Complex>(2, 1, random);
  for (const Options options : {Options{0}, {2}, {2, 0, Method::kShortcut}}) {
    EXPECT_LT(detail::largest_difference(solver.solve(detail::times(sources, weights), options).values,
                                         detail::times(solver.solve(sources, options).values, weights)),
              1e-16);
  }
}

// Galerkin's solution is the best in energy, and the spaces nest.
TEST(Msfem, EachModeLowersTheErrorAndEnrichmentLowersItFurther) {
  const Mesh mesh{{4, 3}, {32, 27}};
  Solver<double> solver({mesh, on_cells(mesh, rough)});
  const Fields<double> source = column(on_cells(mesh, load));
  double before = 1;
  for (int modes = 0; modes < 7; ++modes) {
    const double error = error_of(solver, source, {modes});
    EXPECT_LT(error, before) << modes;
    EXPECT_LT(error_of(solver, source, {modes, 0, Method::kEnriched}), error) << modes;
    before = error;
  }
}

TEST(Msfem, NormsOfABilinearFunctionAreItsIntegrals) {
  const Mesh mesh{{2, 1}, {6, 5}, {0, 2}, {0, 3}};
  const Solver<double> solver({mesh, std::vector<double>(30, 2), std::vector<double>(30, -0.5)});
  const Norms norms = solver.norms(on_nodes(mesh, [](double x, double y) { return x * y; }))[0];
  EXPECT_NEAR(norms.l2 * norms.l2, 24, 1e-12);
  EXPECT_NEAR(norms.energy * norms.energy, 2 * (18 + 8) + 0.5 * 24, 1e-12);
}

TEST(Msfem, ABatchALocalChangeAndASavedBasisEqualAFreshSolve) {
  const Mesh mesh{{7, 6}, {42, 48}};
  Problem<double> problem{mesh, on_cells(mesh, rough)};
  Solver<double> solver(problem);
  detail::RandomStream random(1);
  const Fields<double> sources = detail::random_matrix<double>(mesh.cells(), 11, random);
  static_cast<void>(solver.solve(sources, {2}));
  problem.coefficient[20 * 42 + 20] = 50;
  EXPECT_EQ(solver.set_coefficient(problem.coefficient), 12);
  const Fields<double> batch = solver.solve(sources, {2}).values;
  EXPECT_LT((batch.col(7) - Solver<double>(problem).solve(sources.col(7), {2}).values).norm(), 1e-12 * batch.norm());

  const testing::ScratchFolder folder;
  solver.save_basis(folder.path() / "basis");
  EXPECT_EQ(Solver<double>(problem, folder.path() / "basis").solve(sources, {2}).values, batch);
  problem.coefficient[0] = 9;
  EXPECT_THAT(testing::input_error_of([&] { return Solver<double>(problem, folder.path() / "basis"); }),
              HasSubstr("another mesh, coefficient"));
}

TEST(Msfem, NamesWhatIsWrongAndWarnsOfResonance) {
  const Mesh mesh{{4, 4}, {16, 16}};
  const auto refusal = [](const Problem<double>& problem) {
    return testing::input_error_of([&] { return Solver<double>(problem); });
  };
  Problem<double> problem{mesh, std::vector<double>(256, 1), std::vector<double>(256, -4)};
  EXPECT_TRUE(Solver<double>(problem).warnings().empty());
  problem.potential.assign(256, -57);
  EXPECT_THAT(Solver<double>(problem).warnings(), ::testing::ElementsAre(HasSubstr("resonance")));
  problem.potential.clear();
  for (Side<double>& side : problem.sides) side.dirichlet = false;
  EXPECT_THAT(refusal(problem), HasSubstr("singular"));
  problem.coefficient[17] = 0;
  EXPECT_THAT(refusal(problem), HasSubstr("is 0 at x = 0.09375, y = 0.09375"));
  problem.mesh.coarse[0] = 5;
  EXPECT_THAT(refusal(problem), HasSubstr("do not nest"));
}

}  // namespace
}  // namespace ansatz::msfem
