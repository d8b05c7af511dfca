#include <ansatz/core/random.h>
#include <ansatz/core/threads.h>
#include <ansatz/solvers/forward_models.h>
#include <ansatz/solvers/sample/walk.h>
#include <support/errors.h>
#include <support/scratch_folder.h>

#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

namespace ansatz::sample {
namespace {

using detail::Matrix;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using ::testing::Contains;
using ::testing::HasSubstr;

const MatrixXd kMap{{1, 2}, {3, 4}, {0, 1}};
const Problem kLinear{{{"a", {.b = 2}}, {"b", {.b = 2}}}, Eigen::Vector3d(1, 2, 0.5), Eigen::Vector3d::Constant(0.25)};
const Model kModel{[](const VectorXd& q) -> VectorXd { return kMap.lazyProduct(q); },
                   [](const VectorXd&) { return kMap; }};
constexpr double kMean = 0.027444254;
constexpr double kVariance = 0.330311198;

// The ensemble's variance of `a` over the posterior's, in the long run. The step is made constant.
double variance_ratio(Options options, int rounds) {
  options.steps = rounds;
  options.damping = 1.83;
  options.force_factor = 1e-300;
  Problem problem = kLinear;
  for (Unknown& unknown : problem.unknowns) unknown.start = {.a = 0.25, .b = 0.05};
  Sampler sampler(problem, options);
  while (!sampler.finished()) sampler.tell(kMap.lazyProduct(sampler.ask()));
  return sampler.summary().history.col(5).tail(rounds - 100).array().square().mean() / kVariance;
}

TEST(Ensemble, HasTheStationarySpreadThatTheoryGives) {
  EXPECT_NEAR(variance_ratio({.method = Method::kEks, .particles = 1000, .step = 0.2}, 500), 1.127, 0.02);
  EXPECT_NEAR(variance_ratio({.particles = 1000, .step = 0.2}, 500), 1.010, 0.02);
  EXPECT_NEAR(variance_ratio({.particles = 1000, .step = 0.5}, 500), 1.072, 0.02);
  EXPECT_NEAR(variance_ratio({.method = Method::kEks, .particles = 10, .step = 0.02, .correction = false}, 20'000), 0.6,
              0.07);
  EXPECT_NEAR(variance_ratio({.method = Method::kEks, .particles = 10, .step = 0.02}, 20'000), 0.9, 0.07);
}

// The methods see a standard normal prior, so the maps that remain are the rotations; the priors' own scales come on
// top.
TEST(Ensemble, IsAffineInvariantPathByPath) {
  const Matrix turn{{0.6, -0.8}, {0.8, 0.6}};
  const auto misfits = [](const Matrix& z) -> Matrix { return 3 * kMap.lazyProduct(z).array().sin() - 1; };
  for (const Options options :
       {Options{.particles = 6}, {.particles = 60}, {.method = Method::kEks, .particles = 60}}) {
    detail::RandomStream random(3);
    const Matrix start = detail::normal_matrix(2, options.particles, random);
    const auto plain = detail::make_ensemble(options.resolved(2), start, VectorXd::Ones(2));
    const auto turned = detail::make_ensemble(options.resolved(2), turn.lazyProduct(start), VectorXd::Ones(2));
    Problem stretched = kLinear;
    stretched.unknowns[0].prior = {.a = 7, .b = 2000};
    Sampler first(kLinear, options);
    Sampler second(stretched, options);
    for (int step = 0; step < 15; ++step) {
      detail::RandomStream same = random;
      plain->absorb({misfits(plain->query()), {}}, random);
      turned->absorb({misfits(turn.transpose().lazyProduct(turned->query())), {}}, same);
      MatrixXd back = second.ask();
      back.row(0) = (back.row(0).array() - 7) / 1000;
      EXPECT_LT((back - first.ask()).norm(), 1e-8);
      first.tell(misfits(first.ask()));
      second.tell(misfits(back));
    }
    EXPECT_LT((detail::product(turn, plain->query()) - turned->query()).norm(), 1e-7);
  }
}

TEST(Ensemble, DoesNotOvershootFromAFarStartWithLittleFriction) {
  const Problem problem{{{"u1", {.b = 10}, Distribution{.a = -3.5, .b = 0.1}},
                         {"u2", {.b = 10}, Distribution{Distribution::Kind::kUniform, 70, 110}}},
                        Eigen::Vector2d(27.5, 79.7),
                        Eigen::Vector2d::Constant(0.01)};
  const Model pressures{[](const VectorXd& u) -> VectorXd {
    return Eigen::Vector2d(0.25, 0.75).array() * u[1] + std::exp(-u[0]) * 3 / 32;
  }};
  for (std::uint64_t seed = 0; seed < 5; ++seed) {
    const Summary summary = run(problem, pressures, {.particles = 1000, .steps = 100, .seed = seed, .damping = 1.83});
    ASSERT_EQ(summary.status, Summary::Status::kDone) << seed;
    EXPECT_NEAR(summary.samples.col(1).mean(), 104.316, 0.04) << seed;
  }
}

TEST(Samplers, AllFindTheLinearPosterior) {
  for (const Options options : {Options{.particles = 2000, .steps = 80},
                                {.particles = 2000, .steps = 80, .gradients = true},
                                {.method = Method::kPcn, .steps = 2000},
                                {.method = Method::kHmc, .steps = 400}}) {
    const Summary summary = run(kLinear, kModel, options);
    const VectorXd a = summary.samples.col(0);
    EXPECT_NEAR(a.mean(), kMean, 0.05);
    EXPECT_NEAR((a.array() - kMean).square().mean() / kVariance, 1, 0.12);
    EXPECT_THAT(summary.warnings, ::testing::IsEmpty());
  }
}

TEST(Samplers, RespectPriorsAndCorrelatedNoise) {
  // Only the first unknown is observed, twice. Its likelihood has the variance (1 + 0.8)/2.
  const Problem problem{
      {{"a"}, {"b", {Distribution::Kind::kLogNormal, 1, 0.5}}, {"c", {Distribution::Kind::kUniform, 2, 5}}},
      Eigen::Vector2d(1, 3),
      MatrixXd{{1, 0.8}, {0.8, 1}}};
  const MatrixXd samples = run(problem, {[](const VectorXd& q) { return VectorXd::Constant(2, q[0]); }},
                               {.method = Method::kHmc, .steps = 500})
                               .samples;
  EXPECT_NEAR(samples.col(0).mean(), 2 / 1.9, 0.05);
  EXPECT_NEAR(samples.col(1).mean(), std::exp(1.125), 0.12);
  EXPECT_NEAR((samples.col(2).array() - 3.5).square().mean(), 0.75, 0.06);
  EXPECT_GT(samples.col(2).minCoeff(), 2);
}

TEST(Samplers, RepeatTheirBitsAcrossThreadsAndCheckpoints) {
  const testing::ScratchFolder folder;
  const Model flaky{[](const VectorXd& q) { return q[0] > 1 ? throw Error("too large") : kModel.outputs(q); },
                    kModel.jacobian};
  for (const Method method : {Method::kEkhmc, Method::kPcn, Method::kHmc}) {
    const Options options{.method = method, .particles = 30, .steps = 40};
    detail::set_thread_count(1);
    const Summary whole = run(kLinear, flaky, options);
    EXPECT_GT(whole.failures, 0);
    EXPECT_THAT(whole.warnings, Contains(HasSubstr("too large")));
    detail::set_thread_count(2);
    Sampler first(kLinear, options);
    for (int round = 0; round < 23; ++round) advance(first, flaky);
    first.save(folder.path() / "state");
    Sampler second(kLinear, options);
    second.restore(folder.path() / "state");
    while (!second.finished()) advance(second, flaky);
    EXPECT_EQ(second.summary().samples, whole.samples);
  }
}

TEST(Ensemble, ReportsFailureDivergenceAndCollapse) {
  EXPECT_THAT(run(kLinear, {[](const VectorXd&) { return VectorXd::Constant(3, NAN); }}).warnings,
              Contains(HasSubstr("failed for 500 of 500")));
  EXPECT_THAT(run(kLinear, kModel, {.step = 5, .force_factor = 1e-300}).warnings, Contains(HasSubstr("diverged")));
  EXPECT_THAT(run(kLinear, kModel, {.particles = 3, .steps = 5}).warnings, Contains(HasSubstr("collapsed")));
}

TEST(Darcy, HasTheKnownCentralPressureAndItsJacobian) {
  const Model model = make_model(Darcy{.modes = 4});
  EXPECT_NEAR(model.outputs(VectorXd::Zero(15))[24], 20 * 0.0736713533, 2e-3);
  detail::RandomStream random(5);
  const VectorXd u = 5 * detail::normal_matrix(15, 1, random);
  const VectorXd direction = detail::normal_matrix(15, 1, random);
  const VectorXd difference = (model.outputs(u + 1e-4 * direction) - model.outputs(u - 1e-4 * direction)) / 2e-4;
  EXPECT_LT((model.jacobian(u) * direction - difference).norm(), 1e-7 * difference.norm());
}

TEST(Darcy, EachUnknownWeighsOneProductOfCosines) {
  using std::numbers::pi;
  const Darcy darcy{.cells = 8, .modes = 3};
  // The unknowns skip the constant, so this one has two half waves along x and one along y.
  const MatrixXd field = darcy.log_permeability(VectorXd::Unit(8, 4));
  EXPECT_NEAR(field(2, 7), 2 * std::cos(2 * pi * 7.5 / 8) * std::cos(pi * 2.5 / 8) / (5 * pi * pi + 9), 1e-16);
  for (const int wrong : {3, 9}) {
    EXPECT_THAT(testing::input_error_of([&] { return darcy.log_permeability(VectorXd::Zero(wrong)); }),
                HasSubstr("has 8 unknowns"));
  }
}

TEST(Command, GetsItsArgumentsAsTheyAreAndHasATimeLimit) {
  const VectorXd point = Eigen::Vector2d(0.1, -3e-20);
  EXPECT_EQ(make_model(Command{{"cat"}}).outputs(point), point);
  EXPECT_EQ(make_model(Command{{"echo", "{b}", "7"}, {"a", "b"}}).outputs(point), Eigen::Vector2d(-3e-20, 7));
  const auto complaint = [](const Command& command) {
    return run(kLinear, make_model(command), {.particles = 3}).warnings.back();
  };
  EXPECT_THAT(complaint({{"echo", "$HOME"}}), HasSubstr("`$HOME`"));
  EXPECT_THAT(complaint({.arguments = {"sleep", "30"}, .seconds = 0.05}), HasSubstr("time limit"));
  EXPECT_THAT(complaint({{"false"}}), HasSubstr("code 1"));
  EXPECT_THAT(testing::input_error_of([] { return make_model(Command{{"echo 1 2 3"}}); }), HasSubstr("no program"));
}

}  // namespace
}  // namespace ansatz::sample
