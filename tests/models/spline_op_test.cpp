#include <ATen/ATen.h>
#include <ATen/core/dispatch/Dispatcher.h>
#include <ansatz/models/spline/spline_op.h>
#include <gmock/gmock.h>
#include <torch/autograd.h>

#include <vector>

#include "support/errors.h"

namespace ansatz {
namespace {

using detail::SplineOperands;
using ::testing::HasSubstr;
using Tensors = std::vector<at::Tensor>;

at::Tensor fused(const SplineOperands& o) {
  return spline_layer(o.x, o.knots, o.coefficients, o.base_weight, o.spline_weight, o.spec, o.scale);
}

/// All B-splines by the Cox-de Boor recursion, as [batch, in, G + k], with the polynomial or the zero extension.
at::Tensor dense_basis(const at::Tensor& points, const at::Tensor& knots, const SplineSpec& spec) {
  const at::Tensor x = points.unsqueeze(-1);
  const std::int64_t intervals = knots.size(1) - 1;
  at::Tensor interval = (x >= knots).sum(-1, true) - 1;
  if (spec.extension != SplineExtension::kZero) interval = interval.clamp(spec.degree, intervals - spec.degree - 1);
  at::Tensor basis = (interval == at::arange(intervals)).to(at::kDouble);
  for (int k = 1; k <= spec.degree; ++k) {
    const at::Tensor rising = (x - knots.slice(1, 0, -k)) / (knots.slice(1, k) - knots.slice(1, 0, -k));
    basis = (rising * basis).slice(2, 0, -1) + ((1 - rising) * basis).slice(2, 1);
  }
  return basis;
}

at::Tensor plain(const SplineOperands& o) {
  const at::Tensor scale = o.scale.defined() ? o.scale : at::ones_like(o.x);
  const at::Tensor base = o.spec.base == KanBase::kSilu ? o.x * o.x.sigmoid() : o.x;
  const at::Tensor basis = dense_basis(o.x, o.knots, o.spec) * scale.unsqueeze(-1);
  return (scale * base).mm(o.base_weight) +
         basis.flatten(1).mm((o.coefficients * o.spline_weight.unsqueeze(1)).flatten(0, 1));
}

SplineOperands random_operands(const SplineSpec& spec = {}, bool scaled = true) {
  at::manual_seed(spec.degree);
  const auto leaf = [](at::IntArrayRef shape) { return at::randn(shape, at::kDouble).requires_grad_(); };
  const at::Tensor steps = at::rand({3, 2 * spec.degree + 5}, at::kDouble) + 0.3;
  return {.x = leaf({11, 3}),
          .knots = 4 * steps.cumsum(1) / steps.sum(1, true) - 2,
          .coefficients = leaf({3, 4 + spec.degree, 2}),
          .base_weight = leaf({3, 2}),
          .spline_weight = leaf({3, 2}),
          .scale = scaled ? leaf({11, 3}) : at::Tensor(),
          .spec = spec};
}

/// The output and three rounds of gradients, each of a nonlinear function of the round before.
Tensors derivatives(const at::Tensor& y, const Tensors& leaves) {
  at::manual_seed(0);
  Tensors all{y};
  Tensors round{y};
  for (int depth = 0; depth < 3; ++depth) {
    at::Tensor loss = at::zeros({}, at::kDouble);
    for (const at::Tensor& tensor : round) {
      loss =
          loss + (at::randn(tensor.sizes(), at::kDouble) * (tensor / tensor.detach().abs().max() + 1).square()).sum();
    }
    round = torch::autograd::grad({loss}, leaves, {}, true, true);
    all.insert(all.end(), round.begin(), round.end());
  }
  return all;
}

void expect_same_derivatives(const SplineOperands& operands, const Tensors& leaves) {
  const Tensors actual = derivatives(fused(operands), leaves);
  const Tensors expected = derivatives(plain(operands), leaves);
  for (std::size_t index = 0; index < actual.size(); ++index) {
    EXPECT_LT(((actual[index] - expected[index]).norm() / expected[index].norm()).item<double>(), 1e-10) << index;
  }
}

TEST(SplineOp, DerivativesUpToTheThirdAgreeWithPlainAutograd) {
  for (const int degree : {1, 2, 3, 5}) {
    for (const SplineExtension extension : {SplineExtension::kPolynomial, SplineExtension::kZero}) {
      SCOPED_TRACE(degree);
      const KanBase base = degree == 2 ? KanBase::kIdentity : KanBase::kSilu;
      const SplineOperands o = random_operands({.degree = degree, .extension = extension, .base = base});
      expect_same_derivatives(o, {o.x, o.coefficients, o.base_weight, o.spline_weight, o.scale});
    }
  }
}

TEST(SplineOp, DifferentiatesByEachOperandAlone) {
  const SplineOperands scaled = random_operands();
  expect_same_derivatives(scaled, {scaled.scale});
  const SplineOperands o = random_operands({}, false);
  for (const at::Tensor& leaf : {o.x, o.coefficients, o.base_weight, o.spline_weight})
    expect_same_derivatives(o, {leaf});
}

TEST(SplineOp, TakesStridedOperands) {
  const SplineOperands o = random_operands();
  SplineOperands strided = o;
  for (at::Tensor* tensor : {&strided.x, &strided.knots, &strided.coefficients, &strided.base_weight,
                             &strided.spline_weight, &strided.scale}) {
    *tensor = at::stack({*tensor, -*tensor}, -1).select(-1, 0);
  }
  EXPECT_TRUE(fused(strided).equal(fused(o)));
  // The gradient of a sum has no strides at all.
  EXPECT_TRUE(torch::autograd::grad({fused(strided).sum()}, {o.x})[0].allclose(
      torch::autograd::grad({plain(o).sum()}, {o.x})[0]));
}

TEST(SplineOp, AnEmptyBatchHasZeroGradients) {
  SplineOperands o = random_operands({}, false);
  o.x = o.x.slice(0, 0, 0);
  const at::Tensor y = fused(o);
  EXPECT_EQ(y.sizes(), (at::IntArrayRef{0, 2}));
  EXPECT_TRUE(torch::autograd::grad({y.sum()}, {o.coefficients})[0].equal(at::zeros_like(o.coefficients)));
}

TEST(SplineOp, WorksOnMetaTensorsInInferenceModeAndBoxed) {
  const SplineOperands o = random_operands({}, false);
  const auto meta = [](const at::Tensor& tensor) { return tensor.detach().to(at::kMeta); };
  const at::Tensor x = meta(o.x).requires_grad_();
  const at::Tensor y = spline_layer(x, meta(o.knots), meta(o.coefficients), meta(o.base_weight), meta(o.spline_weight));
  EXPECT_TRUE(y.is_meta());
  EXPECT_EQ(y.sizes(), (at::IntArrayRef{11, 2}));
  EXPECT_EQ(torch::autograd::grad({y.sum()}, {x})[0].sizes(), x.sizes());

  const at::Tensor expected = fused(o).detach();
  const c10::InferenceMode inference;
  torch::jit::Stack stack{o.x, o.knots, o.coefficients, o.base_weight, o.spline_weight, c10::IValue(), 3, 0, 0, 0};
  c10::Dispatcher::singleton().findSchemaOrThrow("ansatz::spline_layer", "").callBoxed(stack);
  EXPECT_TRUE(stack[0].toTensor().equal(expected));
}

TEST(SplineOp, NamesTheOperandThatDoesNotFit) {
  const auto error_after = [](auto change) {
    SplineOperands o = random_operands();
    change(o);
    return testing::input_error_of([&] { return fused(o); });
  };
  EXPECT_THAT(error_after([](auto& o) { o.spec.degree = 8; }), HasSubstr("degree is 8; it must be from 1 to 7"));
  EXPECT_THAT(error_after([](auto& o) { o.spec.order = -1; }), HasSubstr("order is -1"));
  EXPECT_THAT(error_after([](auto& o) { o.spec.degree = 7; }), HasSubstr("a grid of at least 1"));
  EXPECT_THAT(error_after([](auto& o) { o.spec.degree = 2; }),
              HasSubstr("`knots` has the shape [3, 11]; it must be [3, 10]"));
  EXPECT_THAT(error_after([](auto& o) { o.x = o.x.to(at::kFloat); }),
              HasSubstr("`x` is Float on cpu; it must be Double"));
  EXPECT_THAT(error_after([](auto& o) { o.scale = o.scale.t(); }), HasSubstr("`scale` has the shape [3, 11]"));
  EXPECT_THAT(error_after([](auto& o) { o.coefficients = o.coefficients.to(at::kLong); }),
              HasSubstr("Float or Double"));
  EXPECT_THAT(error_after([](auto& o) { o.base_weight.reset(); }), HasSubstr("undefined"));
  EXPECT_THAT(error_after([](auto& o) { o.knots.requires_grad_(); }), HasSubstr("detach"));
}

}  // namespace
}  // namespace ansatz
