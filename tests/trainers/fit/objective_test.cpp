#include <ansatz/core/random.h>
#include <ansatz/trainers/fit/objective.h>
#include <ansatz/trainers/optim/flat_parameters.h>

#include <gtest/gtest.h>
#include <torch/autograd.h>

#include <numeric>

namespace ansatz::detail {
namespace {

double relative_error(const at::Tensor& actual, const at::Tensor& expected) {
  return ((actual - expected).norm() / expected.norm()).item<double>();
}

EncodedData random_data(int rows, int classes, RandomStream& random) {
  EncodedData data{Columns(3, std::vector<double>(rows)), Columns(classes > 0 ? 1 : 2, std::vector<double>(rows)),
                   classes};
  for (std::vector<double>& column : data.features)
    std::ranges::generate(column, [&] { return random.uniform(-1.1, 1.1); });
  for (std::vector<double>& column : data.targets) {
    std::ranges::generate(column, [&] { return classes > 0 ? random.below(classes) : random.normal(); });
  }
  return data;
}

// The loss as the headers state it, from the module's named tensors.
at::Tensor plain_loss(const LiveNetwork& network, const EncodedData& data, const Rows& rows, const Penalty& penalty) {
  const at::Tensor outputs = network.network()->forward(gather_rows(data.features, rows));
  const at::Tensor targets = gather_rows(data.targets, rows);
  at::Tensor loss = data.classes > 0 ? at::cross_entropy_loss(outputs, targets.squeeze(1).to(at::kLong))
                                     : at::mse_loss(outputs, targets);
  for (const auto& item : network.network()->module().named_parameters()) {
    if (item.key().ends_with("coefficients")) {
      const double intervals = static_cast<double>(item->size(1)) - 3;
      loss = loss + penalty.smoothing * std::pow(intervals / 2, 3) * item->diff(2, 1).square().sum() +
             penalty.ridge * item->square().mean(1).sum();
    } else if (item.key().find("weight") != std::string::npos) {
      loss = loss + penalty.ridge * item->square().sum();
    }
  }
  return loss;
}

TEST(FitObjective, BothBackEndsAgreeWithPlainAutograd) {
  const std::vector<std::string> models{
      R"({"type": "kan", "hidden": [[1, 1]], "grid": 60})",
      R"({"type": "kan", "hidden": [2], "grid": [2, 4], "learn_spline_weight": true})",
      R"({"type": "kan", "hidden": [], "base": "none", "extension": "linear", "grid": 40})",
      R"({"hidden": [5, 4], "fourier_features": 2})"};
  int sparse_cases = 0;
  for (int seed = 0; seed < 8; ++seed) {
    SCOPED_TRACE(seed);
    RandomStream random(seed);
    const int classes = seed < 4 ? 0 : 3;
    const EncodedData data = random_data(seed == 0 ? 4500 : 20 + random.below(80), classes, random);
    Rows rows(data.features[0].size() - 5);
    std::iota(rows.rbegin(), rows.rend(), 2);
    const LiveNetwork network(read_network("N", Config::parse(models[seed % 4], "test"),
                                           {.inputs = 3, .outputs = classes > 0 ? classes : 2, .seed = random.bits()}));
    const Penalty penalty{1e-5, 1e-2};
    const at::Tensor loss = plain_loss(network, data, rows, penalty);
    const at::Tensor gradient = flatten(torch::autograd::grad({loss}, network.network()->module().parameters()));
    const at::Tensor x = network.point();

    std::vector<at::Tensor> normals;
    for (const bool fused : {true, false}) {
      FitObjective objective(network, data, rows, penalty, {.fused = fused});
      at::Tensor actual = at::empty_like(x);
      EXPECT_NEAR(objective.value_and_gradient(x, actual) / loss.item<double>(), 1, 1e-12);
      EXPECT_LT(relative_error(actual, gradient), 1e-11);
      EXPECT_LT(relative_error(objective.pullback(x, 2 * objective.residuals(x)), gradient), 1e-11);

      const at::Tensor& normal = normals.emplace_back(at::zeros({x.numel(), x.numel() + 1}, at::kDouble));
      objective.visit_jacobian(x, [&](const at::Tensor& block, const at::Tensor& r) {
        normal.addmm_(block, at::cat({block.t(), r.unsqueeze(1)}, 1));
      });
      EXPECT_LT(relative_error(2 * normal.select(1, -1), gradient), 1e-11);
      const at::Tensor sparse = at::zeros({x.numel() + 1, x.numel()}, at::kDouble).t();
      if (!objective.add_normal_equations(x, sparse)) continue;
      ++sparse_cases;
      EXPECT_LT(relative_error(sparse, normal.triu()), 1e-11);
    }
    EXPECT_LT(relative_error(normals[0], normals[1]), 1e-11);
  }
  EXPECT_EQ(sparse_cases, 4);
}

}  // namespace
}  // namespace ansatz::detail
