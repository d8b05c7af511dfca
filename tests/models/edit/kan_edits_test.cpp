#include <ansatz/core/error.h>
#include <ansatz/models/kan_edits.h>

#include <ATen/ATen.h>
#include <gmock/gmock.h>

#include <cmath>

namespace ansatz {
namespace {

at::Tensor points(int inputs) {
  return at::arange(300 * inputs, at::kDouble).square().mul(0.618034).frac().reshape({-1, inputs});
}

double distance(const at::Tensor& a, const at::Tensor& b) { return (a - b).abs().max().item<double>(); }

TEST(KanEdits, TheFormulaOfTwoProductsOfFourEqualsTheForwardPass) {
  const std::vector<std::string> names{"a", "b", "c", "d"};
  const at::Tensor x = points(4);
  Kan kan = kan_from_formula({"a*b*c*d + (a + 1)*(b + 1)*(c + 1)*(d + 1)", "1e-5*(1000*a)^2"}, names);
  const at::Tensor exact = at::stack({x.prod(1) + (x + 1).prod(1), 10 * x.select(1, 0).square()}, 1);
  EXPECT_LT(distance(kan->forward(x), exact), 1e-13);
  EXPECT_LT(distance(kan_from_formula(formulas(kan, names), names)->forward(x), exact), 1e-13);
  EXPECT_THAT(formulas(Kan(KanOptions{}), {"t"})[0], testing::HasSubstr("spline_0_0_0(t)"));
  EXPECT_THROW(static_cast<void>(prune(kan, points(3))), InputError);
}

TEST(KanEdits, KeepTheTypeAndSurviveCloningAndConversion) {
  const at::Tensor x = points(3).to(at::kFloat);
  Kan kan = kan_from_formula({"exp(sin(3*x) + y^2) + 1e-7*z"}, {"x", "y", "z"});
  kan->to(at::kFloat);
  const at::Tensor expected = kan->forward(x);
  EXPECT_EQ(attribute(kan, x).inputs.scalar_type(), at::kFloat);
  kan = prune(widen(kan, 1, {1, {2}}, x), x);
  EXPECT_EQ(kan->layers()[0]->coefficients.size(0), 2);
  EXPECT_EQ(kan->layers()[0]->coefficients.size(2), 1);
  kan = release_edge(kan, {0, 0, 0}, x, 20);
  const EdgeFit fit = suggest_symbols(kan, {0, 0, 0}, x).front();
  EXPECT_EQ(fit.function.formula, "sin(x)");
  kan = deepen(fix_edge(kan, {0, 0, 0}, fit, x), x);
  EXPECT_LT(distance(kan->forward(x), expected), 1e-4);

  Kan copy(std::dynamic_pointer_cast<KanImpl>(kan->clone()));
  EXPECT_TRUE(at::equal(copy->forward(x), kan->forward(x)));
  copy->to(at::kDouble);
  EXPECT_LT(distance(copy->forward(x.to(at::kDouble)), expected), 1e-4);
}

TEST(KanEdits, TrainingASnappedRootOrLogarithmAtZeroStaysFinite) {
  for (const auto& [formula, type] :
       {std::pair{"sqrt(t)", at::kDouble}, {"log(t + 1e-6)", at::kDouble}, {"sqrt(1 - t)", at::kFloat}}) {
    const at::Tensor x = at::linspace(0, 1, 101, type).unsqueeze(1);
    Kan kan = kan_from_formula({formula}, {"t"});
    kan->to(type);
    const at::Tensor y = kan->forward(x).detach() - 0.1;
    kan = fix_edge(kan, {}, suggest_symbols(kan, {}, x).front(), x);
    for (int step = 0; step < 20; ++step) {
      kan->zero_grad();
      (kan->forward(x) - y).square().mean().backward();
      ASSERT_TRUE(kan->symbols().grad().isfinite().all().item<bool>()) << formula;
      kan->symbols().detach().sub_(1e-3 * kan->symbols().grad().sign());
    }
    kan->regrid(x, {.grid = {8}});
    EXPECT_TRUE(kan->forward(x).isfinite().all().item<bool>()) << formula;
  }
}

TEST(KanEdits, ThePenaltyHasItsValueAndGradient) {
  const at::Tensor x = points(2);
  const double first = 2 * x.select(1, 0).mean().item<double>();
  const auto second = x.select(1, 1).square().mean().item<double>();
  const double p = first / (first + second);
  const SparsityWeights weights{.l1 = 1, .entropy = 2, .smoothness = 3};
  EXPECT_NEAR(sparsity_penalty(kan_from_formula({"y^2 - 2*x + 7", "0"}, {"x", "y"}), x, weights).item<double>(),
              first + second - 2 * (p * std::log(p) + (1 - p) * std::log(1 - p)), 1e-12);

  Kan kan(KanOptions{.shape = {2, {1, {2}}, 1}, .removed = {{0, 1, 0}}, .symbols = {{{0, 0, 1}, "sin(x)"}}});
  sparsity_penalty(kan, x, weights).backward();
  EXPECT_EQ(kan->layers()[0]->coefficients.grad()[1].select(1, 0).abs().max().item<double>(), 0);
  for (const at::Tensor& parameter : {kan->layers()[0]->coefficients, kan->layers()[1]->base_weight, kan->symbols()}) {
    const at::Tensor step = 1e-7 * at::arange(parameter.numel(), at::kDouble).cos().view_as(parameter);
    const auto after = [&](double multiple) {
      parameter.detach().add_(step, multiple);
      return sparsity_penalty(kan, x, weights).item<double>();
    };
    const double above = after(1);
    const double below = after(-2);
    after(1);
    EXPECT_NEAR((above - below) / 2, (parameter.grad() * step).sum().item<double>(), 1e-12);
  }
}

}  // namespace
}  // namespace ansatz
