// The network of a finished fit, trained on as a LibTorch module.
#include <ansatz/ansatz.h>
#include <ansatz/trainers/minimize.h>
#include <ansatz/trainers/trained_module.h>

#include <cstdio>

int main() {
  const auto fit = ansatz::Experiment::parse(R"j({
    "task": "fit", "data": {"formula": "y = 100*sin(x)", "domain": {"x": [0, 3]}}, "model": {"shape": [1, 1]}})j");
  ansatz::run(fit, {.folder = "runs/sine", .force = true});
  const at::Tensor x = 3 * at::rand({200, 1}, at::kDouble);
  const at::Tensor y = 100 * x.sin() + x;

  ansatz::TrainedModule module = ansatz::TrainedModule::from_run("runs/sine");
  ansatz::minimize(*module, [&] { return at::mse_loss(module->forward(x), y); });

  const auto error = (module->forward(x) - y).abs().max().item<double>();
  std::printf("on the new data, the largest error is %.1e\n", error);
  return error < 0.1 ? 0 : 1;
}
