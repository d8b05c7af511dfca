#include <ansatz/models/jets/fused_jets.h>
#include <ansatz/models/jets/tensor_jets.h>
#include <ansatz/models/kan/edit/plain_kan.h>

#include <gtest/gtest.h>

#include <cmath>
#include <limits>

#include "models/jet_check.h"
#include "models/kan_fixture.h"
#include "support/errors.h"

namespace ansatz::testing {
namespace {

using detail::JetBasis;
using detail::kBlock;
using detail::Lanes;
using detail::RandomStream;

at::Tensor flat_parameters(const Kan& kan) { return state_of(kan).narrow(0, 0, parameter_count(kan->options())); }
Lanes* lanes(const at::Tensor& tensor) { return static_cast<Lanes*>(tensor.data_ptr()); }

/// The trials run through all extensions, bases and degrees. Every other one has uneven knots.
Kan random_kan(int trial, RandomStream& random) {
  KanOptions options{.shape = {1 + random.below(3)},
                     .grid = {},
                     .degree = {},
                     .edges = {.extension = static_cast<SplineExtension>(trial % 3),
                               .base = static_cast<KanBase>(trial / 3 % 3),
                               .range = {-0.9, 0.9},
                               .learn_spline_weight = random.below(2) == 0},
                     .seed = random.bits()};
  for (int layer = random.below(3); layer >= 0; --layer) {
    std::vector<int> products(random.below(3));
    for (int& arity : products) arity = 2 + random.below(3);
    options.shape.emplace_back(random.below(3) + (products.empty() ? 1 : 0), products);
    options.grid.push_back(1 + random.below(6));
    options.degree.push_back(1 + (trial + layer) % 7);
  }
  Kan kan(options);
  for (const KanLayer& layer : kan->layers()) {
    const at::Tensor spacing = (layer->knots.select(1, 1) - layer->knots.select(1, 0)).unsqueeze(1);
    if (trial % 2 == 1) layer->knots.add_(0.3 * spacing * uniform_tensor(layer->knots.sizes(), random));
    layer->spline_weight.detach().copy_(uniform_tensor(layer->spline_weight.sizes(), random, 0.5, 1));
    layer->base_weight.detach().mul_(0.5);
    layer->bias.detach().add_(0.1 * uniform_tensor(layer->bias.sizes(), random));
  }
  return kan;
}

TEST(Kan, JetsMatchAutograd) {
  const std::vector<JetBasis> bases{{1, {}}, {1, {{1}}}, {2, {{2, 0}, {0, 1}}}, {1, {{4}}}, {2, {{2, 1}}}};
  for (int trial = 0; trial < 20; ++trial) {
    SCOPED_TRACE(trial);
    RandomStream random(trial);
    expect_jets_match_autograd(*random_kan(trial, random), bases[trial % bases.size()], random);
  }
}

/// With some edges removed, some symbolic and some both, and an input that is not used.
Kan random_edited_kan(int trial, RandomStream& random) {
  const std::vector<std::string> functions{"x", "x^2", "sin(x)", "exp(-x^2)", "log(2 + x^2)", "1"};
  detail::PlainKan plain = detail::to_plain(*random_kan(trial, random));
  for (const KanEdgeIndex index : plain.edges()) {
    if (random.below(2) == 0) plain.edge(index) = {};
    if (random.below(2) == 0) continue;
    plain.edge(index).symbol = {functions[random.below(6)], random.uniform(-1, 1), random.uniform(-1, 1),
                                random.uniform(-0.5, 0.5)};
  }
  if (trial % 2 == 0) plain.used_inputs.insert(plain.used_inputs.begin() + random.below(2), false);
  const Kan kan = detail::to_module(plain);
  // What a removed edge holds must not matter.
  for (const KanLayer& layer : kan->layers()) layer->coefficients.detach().add_(0.05);
  return kan;
}

TEST(Kan, JetsMatchAutogradAfterEdits) {
  const std::vector<JetBasis> bases{{1, {}}, {1, {{1}}}, {2, {{2, 0}, {0, 1}}}, {1, {{3}}}};
  for (int trial = 0; trial < 12; ++trial) {
    SCOPED_TRACE(trial);
    RandomStream random(trial);
    expect_jets_match_autograd(*random_edited_kan(trial, random), bases[trial % bases.size()], random);
  }
}

TEST(Kan, ThePlainFormIsTheSameFunction) {
  for (int trial = 0; trial < 12; ++trial) {
    RandomStream random(trial);
    Kan kan = random_edited_kan(trial, random);
    const at::Tensor x = uniform_tensor({kan->inputs(), 5}, random, -1.5, 1.5);
    detail::Columns columns;
    for (const at::Tensor& row : x.unbind()) columns.emplace_back(row.data_ptr<double>(), row.data_ptr<double>() + 5);
    const detail::PlainKan plain = detail::to_plain(*kan);
    const at::Tensor expected = kan->forward(x.t());
    EXPECT_TRUE(at::tensor(plain.evaluate(columns)[0], at::kDouble).allclose(expected.select(1, 0), 1e-9)) << trial;
    EXPECT_TRUE(detail::to_module(plain)->forward(x.t()).allclose(expected, 1e-9)) << trial;
  }
}

TEST(Kan, SparseRowsEqualDenseRows) {
  for (int trial = 0; trial < 18; ++trial) {
    SCOPED_TRACE(trial);
    RandomStream random(trial, "sparse");
    const Kan kan = random_kan(trial, random);
    const JetBasis basis(1, {{trial % 4}});
    const at::Tensor parameters = flat_parameters(kan);
    const at::Tensor x = uniform_tensor({basis.size(), kan->inputs(), kBlock}, random, -1.5, 1.5);
    const at::Tensor adjoint = uniform_tensor({basis.size(), kan->outputs(), kBlock}, random);
    const auto jets = kan->fused_jets(basis);
    jets->bind(parameters.const_data_ptr<double>());
    jets->forward(lanes(x), lanes(at::empty_like(adjoint)));

    const at::Tensor dense = at::empty({parameters.numel(), kBlock}, at::kDouble);
    jets->backward_rows(lanes(adjoint), nullptr,
                        {.data = dense.data_ptr<double>(), .stride = kBlock, .accumulate = false});
    const at::Tensor values = at::empty({jets->sparse_entries(), kBlock}, at::kDouble);
    const at::Tensor columns = at::empty(values.sizes(), at::kInt);
    jets->backward_sparse_rows(
        lanes(adjoint),
        {.columns = static_cast<std::array<std::int32_t, kBlock>*>(columns.data_ptr()), .values = lanes(values)});
    EXPECT_GT(columns.diff(1, 0).min().item<int>(), 0);
    EXPECT_TRUE(at::zeros_like(dense).scatter_(0, columns.to(at::kLong), values).equal(dense));
  }
}

TEST(Kan, SparseRowsDoNotGrowWithTheGrid) {
  const Kan kan(KanOptions{.shape = {4, 2, 1}, .grid = {100}});
  EXPECT_EQ(kan->fused_jets({1, {}})->sparse_entries(), 10 * (4 + 2) + 3);
}

TEST(Kan, FusedJetsTakeKnotsAndStrayPointsAsTheLayerDoes) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  for (const auto extension : {SplineExtension::kPolynomial, SplineExtension::kLinear, SplineExtension::kZero}) {
    Kan kan(KanOptions{.grid = {23}, .degree = {1}, .edges = {.extension = extension, .range = {0.1, 0.7}}});
    const at::Tensor strays = at::tensor({-50.0, 50.0, 1e300, kInfinity, -kInfinity, std::nan("")}, at::kDouble);
    const at::Tensor x = at::cat({kan->layers()[0]->knots[0], strays}).requires_grad_();
    const at::Tensor y = kan->forward(x.unsqueeze(1)).flatten();
    y.sum().backward();

    const at::Tensor parameters = flat_parameters(kan);
    const at::Tensor output = at::empty({2, kBlock}, at::kDouble);
    const auto jets = kan->fused_jets({1, {{1}}});
    jets->bind(parameters.const_data_ptr<double>());
    jets->forward(lanes(at::stack({x, at::ones_like(x)})), lanes(output));
    EXPECT_LT(largest((output - at::stack({y, x.grad()})).slice(1, 0, -4)), 1e-11);
    EXPECT_TRUE(std::isnan(output[0][-1].item<double>()));
  }
}

TEST(Kan, TensorJetsKeepTheGridTheyWereMadeWith) {
  RandomStream random(0);
  Kan kan(KanOptions{.shape = {2, 3, 1}});
  const at::Tensor x = uniform_tensor({50, 2}, random);
  const at::Tensor y = kan->forward(x);
  const at::Tensor parameters = flat_parameters(kan);
  const auto jets = kan->tensor_jets({1, {}});
  kan->regrid(x, {.grid = {9}});
  EXPECT_LT(largest(jets->forward(parameters, x.t().unsqueeze(0))[0].t() - y), 1e-14);
}

TEST(Kan, NodesAreSumsAndThenProductsOfConsecutiveGroups) {
  RandomStream random(0);
  Kan kan(KanOptions{.shape = {2, KanNodes(1, {2}), KanNodes(1, {3, 2})}});
  const at::Tensor x = uniform_tensor({4, 5, 2}, random);
  const auto a = kan->layers()[0]->forward(x).unbind(-1);
  const at::Tensor hidden = at::stack({a[0], a[1] * a[2]}, -1);
  const auto b = kan->layers()[1]->forward(hidden).unbind(-1);
  EXPECT_TRUE(kan->forward(x).equal(at::stack({b[0], b[1] * b[2] * b[3], b[4] * b[5]}, -1)));
  const std::vector<at::Tensor> activations = kan->activations(x);
  ASSERT_EQ(activations.size(), 2);
  EXPECT_TRUE(activations[0].equal(x));
  EXPECT_TRUE(activations[1].equal(hidden));
  EXPECT_EQ(kan->forward(at::empty({0, 2}, at::kDouble)).sizes(), (at::IntArrayRef{0, 3}));
  EXPECT_TRUE(kan->named_parameters().contains("layer_1.coefficients"));
}

TEST(Kan, LongProductsStartAlive) {
  RandomStream random(0);
  Kan kan(KanOptions{.shape = {2, KanNodes(0, {8})}});
  const at::Tensor y = kan->forward(uniform_tensor({200, 2}, random));
  y.square().mean().backward();
  EXPECT_GT(y.std().item<double>(), 0.02);
  EXPECT_GT(kan->layers()[0]->bias.grad().abs().min().item<double>(), 1e-3);
}

TEST(Kan, TheSeedFixesEveryBit) {
  const auto state = [](std::uint64_t seed) {
    RandomStream random(0);
    Kan kan(KanOptions{.shape = {2, 2, 2}, .seed = seed});
    EXPECT_FALSE(kan->layers()[0]->coefficients.equal(kan->layers()[1]->coefficients));
    kan->regrid(uniform_tensor({6000, 2}, random), {.grid = {7}, .uniformity = 0.5});
    return state_of(kan);
  };
  EXPECT_TRUE(state(1).equal(state(1)));
  EXPECT_FALSE(state(1).equal(state(2)));
}

TEST(Kan, ClonesAndCastsFollowAnEdit) {
  RandomStream random(0);
  Kan kan(KanOptions{.shape = {2, KanNodes(1, {2}), 1}, .degree = {2, 3}, .edges = {.learn_spline_weight = false}});
  const at::Tensor x = uniform_tensor({100, 2}, random);
  kan->regrid(x, {.grid = {8, 11}, .uniformity = 0.3});
  const at::Tensor y = kan->forward(x);
  EXPECT_EQ(kan->options().grid, (std::vector{8, 11}));
  EXPECT_EQ(state_of(Kan(kan->options())).sizes(), state_of(kan).sizes());

  Kan copy(std::dynamic_pointer_cast<KanImpl>(kan->clone()));
  EXPECT_TRUE(state_of(copy).equal(state_of(kan)));
  EXPECT_TRUE(copy->forward(x).equal(y));
  copy->to(at::kFloat);
  copy->regrid(x, {.grid = {40}});
  EXPECT_EQ(copy->options().grid, (std::vector{40, 40}));
  EXPECT_EQ(state_of(copy).scalar_type(), at::kFloat);
  EXPECT_LT(largest(copy->forward(x.to(at::kFloat)) - y), 1e-3);
  EXPECT_TRUE(kan->forward(x).equal(y));
}

TEST(Kan, NamesAWrongInput) {
  Kan kan(KanOptions{.shape = {2, 1}});
  EXPECT_NE(input_error_of([&] { return kan->forward(at::zeros({4, 3})); }).find("[4, 3]"), std::string::npos);
  EXPECT_THROW(Kan(KanOptions{.shape = {2}}), InputError);
}

TEST(KanFromMlp, EqualsPowersOfReluFarBeyondTheGrid) {
  RandomStream random(0);
  const std::vector weights{uniform_tensor({4, 3}, random), uniform_tensor({5, 4}, random, -0.2, 0.2),
                            uniform_tensor({2, 5}, random)};
  const std::vector biases{uniform_tensor({4}, random), uniform_tensor({5}, random), uniform_tensor({2}, random)};
  const at::Tensor x = uniform_tensor({300, 3}, random, -4, 4);
  for (int power = 1; power <= 7; ++power) {
    at::Tensor y = at::linear(x, weights[0], biases[0]);
    for (const int layer : {1, 2}) y = at::linear(y.relu().pow(power), weights[layer], biases[layer]);
    EXPECT_LT(largest((kan_from_mlp(weights, biases, power)->forward(x) - y) / (1 + y.abs())), 1e-9) << power;
  }
  EXPECT_THROW(kan_from_mlp(weights, biases, 8), InputError);
  EXPECT_THROW(kan_from_mlp({weights[0], weights[2]}, {biases[0], biases[2]}), InputError);
}

TEST(KanFromMlp, TakesOnlyReluModules) {
  RandomStream random(0);
  Mlp mlp(MlpOptions{.inputs = 2, .activation = Activation::kRelu});
  const at::Tensor x = uniform_tensor({100, 2}, random, -100, 100);
  EXPECT_LT(largest(kan_from_mlp(mlp)->forward(x) - mlp->forward(x)), 1e-11);
  EXPECT_THROW(kan_from_mlp(Mlp(MlpOptions{})), InputError);
}

/// The eigenvalues of the Hessian of the mean squared error by a one-layer KAN's coefficients, on a lattice.
at::Tensor hessian_spectrum(int grid, int outputs) {
  const Kan kan(KanOptions{.shape = {2, outputs}, .grid = {grid}, .degree = {2}, .edges = {.base = KanBase::kNone}});
  const at::Tensor axis = (at::arange(3 * grid, at::kDouble) + 0.5) / (1.5 * grid) - 1;
  const at::Tensor x = at::cartesian_prod({axis, axis}).t().unsqueeze(0);
  const auto jets = kan->tensor_jets({1, {}});
  const at::Tensor y = jets->forward(flat_parameters(kan), x);
  std::vector<at::Tensor> rows;
  for (int output = 0; output < outputs; ++output) {
    const at::Tensor adjoint = at::zeros_like(y);
    adjoint[0][output].fill_(1);
    rows.push_back(jets->backward(adjoint, {.per_point = true}).parameters);
  }
  const at::Tensor jacobian = at::cat(rows, 1).narrow(0, 0, kan->layers()[0]->coefficients.numel());
  return at::linalg_eigvalsh(jacobian.mm(jacobian.t()));
}

TEST(Kan, HessianStaysWellConditionedWhereThatOfReluGrowsWithTheFourthPower) {
  constexpr int kNullVectors = 2;  // outputs * (inputs - 1)
  const auto kan_ratio = [&](int grid) {
    const at::Tensor spectrum = hessian_spectrum(grid, 2);
    EXPECT_LT(largest(spectrum.narrow(0, 0, kNullVectors) / spectrum[-1]), 1e-13);
    return (spectrum[-1] / spectrum[kNullVectors]).item<double>();
  };
  const auto relu_ratio = [](int width) {
    const at::Tensor features =
        (at::linspace(0, 1, 2000, at::kDouble) - at::arange(width, at::kDouble).unsqueeze(1) / width).relu();
    const at::Tensor spectrum = at::linalg_eigvalsh(features.mm(features.t()));
    return (spectrum[-1] / spectrum[0]).item<double>();
  };
  EXPECT_NEAR(std::log2(kan_ratio(32) / kan_ratio(16)), 0, 0.1);
  EXPECT_NEAR(std::log2(kan_ratio(16) / kan_ratio(8)), 0, 0.1);
  EXPECT_NEAR(std::log2(relu_ratio(32) / relu_ratio(16)), 4, 0.2);
}

}  // namespace
}  // namespace ansatz::testing
