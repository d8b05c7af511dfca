// A KAN layer inside a module of one's own, trained by SSBroyden; and the other networks' calls.
#include <ansatz/models/fno.h>
#include <ansatz/models/kan.h>
#include <ansatz/models/kan_edits.h>
#include <ansatz/models/to_torch.h>
#include <ansatz/trainers/minimize.h>
#include <ansatz/trainers/torch_optimizer.h>

#include <ATen/ATen.h>
#include <torch/nn/modules/linear.h>
#include <torch/serialize.h>

#include <cstdio>
#include <fstream>

namespace {

struct Model : torch::nn::Module {
  torch::nn::Linear mix = register_module("mix", torch::nn::Linear(2, 1));
  ansatz::KanLayer curve = register_module("curve", ansatz::KanLayer(ansatz::KanLayerOptions{.grid = 10}));

  at::Tensor forward(const at::Tensor& x) { return curve->forward(mix->forward(x)); }
};

bool trains_own_module() {
  const at::Tensor inputs = at::rand({300, 2}, at::kDouble) - 0.5;
  const at::Tensor targets = inputs.sum(1, true).exp();
  const auto model = std::make_shared<Model>();
  model->to(at::kDouble);

  const auto loss = [&] { return (model->forward(inputs) - targets).square().mean(); };
  const ansatz::MinimizeSummary summary =
      ansatz::minimize(*model, loss, ansatz::BroydenOptions{}, {.steps = 5000, .tolerance = 1e-12});

  std::printf("the loss is %.1e\n", summary.loss);
  return summary.loss < 1e-8;
}

bool trains_in_other_ways() {
  const at::Tensor inputs = at::rand({100, 2}, at::kDouble) - 0.5;
  const at::Tensor targets = inputs.sum(1, true).exp();
  const auto model = std::make_shared<Model>();
  model->to(at::kDouble);
  const auto loss = [&] { return (model->forward(inputs) - targets).square().mean(); };

  ansatz::TorchOptimizer soap(model->parameters(), ansatz::soap_options());
  for (int step = 0; step < 100; ++step) {
    soap.zero_grad();
    loss().backward();
    soap.step();
  }
  torch::save(soap, "soap.pt");

  const auto residuals = [&] { return model->forward(inputs) - targets; };
  ansatz::minimize(*model, residuals, ansatz::LevenbergMarquardtOptions{}, {.steps = 100});

  return loss().item<double>() < 1e-8;
}

bool shapes_are_kept() {
  const at::Tensor x = at::rand({50, 8}, at::kDouble);
  const at::Tensor samples = at::rand({50, 2}, at::kDouble);

  ansatz::KanLayer layer(ansatz::KanLayerOptions{.inputs = 8, .outputs = 4, .grid = 20});
  const at::Tensor y = layer->forward(x);  // Acts on the last axis, as torch::nn::Linear does.

  ansatz::Kan kan(ansatz::KanOptions{.shape = {2, 5, 1}});
  kan->regrid(samples, {.grid = {20}});  // Make optimisers again afterwards.

  ansatz::Fno fno(ansatz::FnoOptions{.axes = {{.modes = 8}, {.modes = 8}}, .width = 16});
  const at::Tensor u = fno->forward(at::rand({4, 32, 32, 1}, at::kDouble));  // [batch, grid..., channel]

  return y.size(1) == 4 && kan->options().grid[0] == 20 && u.size(2) == 32;
}

bool reads_a_kan() {
  const at::Tensor x = 2 * at::rand({200, 2}, at::kDouble) - 1;
  ansatz::Kan kan = ansatz::release_edge(ansatz::kan_from_formula({"x + sin(3*y)"}, {"x", "y"}), {0, 1, 0}, x, 20);
  at::Tensor loss = kan->forward(x).square().mean();

  loss = loss + 1e-3 * ansatz::sparsity_penalty(kan, x);  // In your own training loop.

  kan = ansatz::prune(kan, x);
  const ansatz::KanEdgeIndex edge{.layer = 0, .input = 1, .output = 0};
  kan = ansatz::fix_edge(kan, edge, ansatz::suggest_symbols(kan, edge, x).front(), x);
  const std::string text = ansatz::formulas(kan, {"x", "y"})[0];

  std::ofstream("model.py") << ansatz::to_torch(*kan);

  std::printf("the formula is %s\n", text.c_str());
  return loss.requires_grad() && text.find("spline") == std::string::npos;
}

}  // namespace

int main() {
  at::manual_seed(0);
  return trains_own_module() && trains_in_other_ways() && shapes_are_kept() && reads_a_kan() ? 0 : 1;
}
