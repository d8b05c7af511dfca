// One epoch of a Darcy-sized training, through the general engine: 1,000 samples at 16 x 16, batches of 32, H1 loss.
#include <ansatz/tools/bench/bench.h>

#include <ansatz/tools/tasks/operator/operator_data.h>
#include <ansatz/trainers/operator/loss.h>

#include <ansatz/core/memory.h>
#include <ansatz/trainers/loop/trainable.h>
#include <ansatz/trainers/optimizer.h>

namespace ansatz::bench {
namespace {

constexpr const char* kDarcy = R"json({
  "data": {"train": {"type": "darcy", "samples": 1000, "grid": 16}},
  "precision": "float32",
  "model": {"modes": [8, 8], "width": 32, "layers": 4},
  "loss": "h1",
  "stages": [{"type": "adam", "epochs": 1, "batch": 32, "rate": 8e-3, "weight_decay": 1e-4}]
})json";

}  // namespace

void fno_epoch() {
  using namespace detail;
  keep_freed_memory();
  const OperatorExperiment experiment = read_operator(Config::parse(kDarcy, "fno_epoch"), generate_samples);
  const Stage& stage = experiment.stages[0];
  const std::unique_ptr<Trainable> trainable = make_trainable(experiment);
  const std::unique_ptr<Optimizer> optimizer = make_optimizer(stage.optimizer);
  at::Tensor x = trainable->point();
  std::int64_t step = 0;
  report("darcy", [&] {
    for (const std::int64_t last = step + stage.limits.steps; step < last; ++step) {
      trainable->select_batch(stage.batch, step);
      optimizer->step(trainable->objective(), x);
    }
  });
}

}  // namespace ansatz::bench
