#include "models/jet_check.h"

#include <ATen/ATen.h>
#include <ansatz/models/jets/fused_jets.h>
#include <ansatz/models/jets/tensor_jets.h>
#include <gtest/gtest.h>
#include <torch/autograd.h>

#include <algorithm>
#include <limits>
#include <vector>

#include "models/vector_targets.h"

namespace ansatz::testing {
namespace {

using detail::JetBasis;
using detail::kBlock;
using detail::Lanes;

constexpr int kPoints = 2 * kBlock;
constexpr double kTolerance = 1e-11;
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

/// The loss is the sum of weights * adjoint * output. Rows are taken without the points' weights, which are random, so
/// that rows * weights equals the gradient only if every row is right.
struct Problem {
  at::Tensor parameters, input, adjoint, weights;
};

struct Answer {
  at::Tensor output, gradient, input_adjoint;
};

at::Tensor uniform(at::IntArrayRef shape, detail::RandomStream& random) {
  at::Tensor tensor = at::empty(shape, at::kDouble);
  std::generate_n(tensor.data_ptr<double>(), tensor.numel(), [&] { return random.uniform(-1, 1); });
  return tensor;
}

at::Tensor joined(std::vector<at::Tensor> tensors) {
  for (at::Tensor& tensor : tensors) tensor = tensor.detach().flatten();
  return at::cat(tensors);
}

/// Feeds the network the Taylor polynomial x(t) of the input jets, and differentiates at t = 0. Each output has its own
/// copy of t, so that one sweep differentiates them all.
Answer by_autograd(Network& network, const JetBasis& basis, const Problem& problem) {
  const at::Tensor input = problem.input.clone().requires_grad_();
  std::vector<at::Tensor> t(basis[0].size());
  for (at::Tensor& coordinate : t)
    coordinate = at::zeros({network.outputs(), kPoints, 1}, at::kDouble).requires_grad_();

  // Each component is reached from an earlier one by a step in one direction.
  const auto step_to = [&](int component) {
    detail::MultiIndex index = basis[component];
    const auto direction = std::ranges::max_element(index) - index.begin();
    --index[direction];
    return std::pair(basis.find(index), direction);
  };

  std::vector<at::Tensor> monomials{at::ones({network.outputs(), kPoints, 1}, at::kDouble)};
  at::Tensor x = monomials[0] * input[0].t();
  for (int component = 1; component < basis.size(); ++component) {
    const auto [from, direction] = step_to(component);
    monomials.push_back(monomials[from] * t[direction] / basis[component][direction]);
    x = x + monomials.back() * input[component].t();
  }

  std::vector<at::Tensor> jets{network.forward(x).diagonal(0, 0, 2).t()};
  for (int component = 1; component < basis.size(); ++component) {
    const auto [from, direction] = step_to(component);
    jets.push_back(torch::autograd::grad({jets[from].sum()}, {t[direction]}, {}, true, true)[0].squeeze(2));
  }

  const at::Tensor output = at::stack(jets);
  std::vector<at::Tensor> leaves = network.module().parameters();
  leaves.push_back(input);
  auto gradients = torch::autograd::grad({(output * problem.adjoint * problem.weights).sum()}, leaves);
  const at::Tensor input_adjoint = gradients.back();
  gradients.pop_back();
  return {.output = output.detach(), .gradient = joined(gradients), .input_adjoint = input_adjoint};
}

void expect_close(const char* what, const at::Tensor& actual, const at::Tensor& expected, double tolerance) {
  ASSERT_EQ(actual.sizes(), expected.sizes()) << what;
  EXPECT_LE((actual - expected).norm().item<double>(), tolerance * expected.norm().item<double>()) << what;
}

/// Component by component, since high derivatives would hide an error in the values.
void expect_answer(const char* route, const Answer& actual, const Answer& expected, double tolerance = kTolerance) {
  SCOPED_TRACE(route);
  ASSERT_EQ(actual.output.sizes(), expected.output.sizes());
  for (int component = 0; component < expected.output.size(0); ++component) {
    expect_close("output", actual.output[component], expected.output[component], tolerance);
    expect_close("input adjoint", actual.input_adjoint[component], expected.input_adjoint[component], tolerance);
  }
  expect_close("gradient", actual.gradient, expected.gradient, tolerance);
}

void check_tensor(const Network& network, const JetBasis& basis, const Problem& problem, const Answer& expected,
                  at::ScalarType type, double tolerance) {
  const auto jets = network.tensor_jets(basis);
  const at::Tensor output = jets->forward(problem.parameters.to(type), problem.input.to(type));
  EXPECT_EQ(output.scalar_type(), type);

  const auto summed = jets->backward((problem.adjoint * problem.weights).to(type), {.input = true});
  expect_answer("tensor", {output, summed.parameters, summed.input}, expected, tolerance);

  const auto apart = jets->backward(problem.adjoint.to(type), {.per_point = true});
  expect_close("tensor rows", apart.parameters.mv(problem.weights.to(type)), expected.gradient, tolerance);
  EXPECT_FALSE(apart.input.defined());
}

/// [component, feature, point] as [block, component, feature, lane]. LibTorch aligns its memory as Lanes must be.
at::Tensor to_blocks(const at::Tensor& jets) { return jets.unflatten(2, {-1, kBlock}).movedim(2, 0).contiguous(); }
at::Tensor from_blocks(const at::Tensor& blocks) { return blocks.movedim(0, 2).flatten(2); }
Lanes* lanes(const at::Tensor& blocks, int block) { return static_cast<Lanes*>(blocks[block].data_ptr()); }

void check_fused(const Network& network, const JetBasis& basis, const Problem& problem, const Answer& expected) {
  const at::Tensor input = to_blocks(problem.input);
  const at::Tensor adjoint = to_blocks(problem.adjoint);
  const at::Tensor weighted = to_blocks(problem.adjoint * problem.weights);
  const at::Tensor output = at::full_like(adjoint, kNan);
  const at::Tensor input_adjoint = at::full_like(input, kNan);
  const at::Tensor row_input_adjoint = at::full_like(input, kNan);
  const at::Tensor rows = at::full({problem.parameters.numel(), kPoints}, kNan, at::kDouble);
  const at::Tensor added_rows = at::ones_like(rows);
  const at::Tensor gradient = at::ones_like(problem.parameters);

  const auto jets = network.fused_jets(basis);
  // The second pass must see nothing of the first, which runs with other parameters.
  for (const at::Tensor& parameters : {problem.parameters * 2, problem.parameters}) {
    jets->bind(parameters.const_data_ptr<double>());
    added_rows.fill_(1);
    for (int block = 0; block < kPoints / kBlock; ++block) {
      jets->forward(lanes(input, block), lanes(output, block));
      jets->backward_rows(lanes(adjoint, block), lanes(row_input_adjoint, block),
                          {.data = rows.data_ptr<double>() + block * kBlock, .stride = kPoints, .accumulate = false});
      jets->backward(lanes(weighted, block), lanes(input_adjoint, block));
      jets->backward_rows(
          lanes(adjoint, block), nullptr,
          {.data = added_rows.data_ptr<double>() + block * kBlock, .stride = kPoints, .accumulate = true});
    }
  }
  jets->add_gradient_to(gradient.data_ptr<double>());

  expect_answer("fused", {from_blocks(output), gradient - 1, from_blocks(input_adjoint)}, expected);
  expect_answer("fused rows",
                {from_blocks(output), rows.mv(problem.weights), from_blocks(row_input_adjoint) * problem.weights},
                expected);
  expect_close("added rows", added_rows - 1, rows, kTolerance);
}

}  // namespace

void expect_jets_match_autograd(Network& network, const JetBasis& basis, detail::RandomStream& random) {
  const Problem problem{.parameters = joined(network.module().parameters()),
                        .input = uniform({basis.size(), network.inputs(), kPoints}, random),
                        .adjoint = uniform({basis.size(), network.outputs(), kPoints}, random),
                        .weights = uniform({kPoints}, random)};
  const Answer expected = by_autograd(network, basis, problem);
  check_tensor(network, basis, problem, expected, at::kDouble, kTolerance);
  check_tensor(network, basis, problem, expected, at::kFloat, 1e-3);
  for_each_vector_target([&] { check_fused(network, basis, problem, expected); });
}

}  // namespace ansatz::testing
