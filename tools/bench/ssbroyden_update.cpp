// Whole steps of the optimiser: the update of the inverse Hessian, the next direction, and a line search on a
// quadratic that costs next to nothing and is too ill-conditioned to converge while it is timed.
#include <ansatz/core/error.h>
#include <ansatz/tools/bench/bench.h>
#include <ansatz/trainers/optimizer.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

namespace ansatz::bench {
namespace {

constexpr std::int64_t kSize = 10'000;

class Quadratic final : public Objective {
 public:
  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override {
    at::mul_out(gradient, stiffness_, x);
    return at::dot(gradient, x).item<double>() / 2;
  }

 private:
  at::Tensor stiffness_ = at::logspace(-8, 0, kSize, 10, at::kDouble);
};

}  // namespace

void ssbroyden_update() {
  Quadratic objective;
  at::Tensor x = at::ones({kSize}, at::kDouble);
  const double before = peak_memory();
  const std::unique_ptr<Optimizer> optimizer = make_optimizer(BroydenOptions{});
  const double seconds = report("dense", [&] {
    if (optimizer->step(objective, x).status != Step::Status::kMoved) throw Error("the optimiser stopped early");
  });
  const auto triangle = static_cast<double>(optimizer->state().at("inverse_hessian").nbytes());
  fmt::print(stderr, "dense: {:.1f} GB/s read and written back; peak resident memory {:.0f} MB, {:.0f} MB before\n",
             1e-9 * triangle / seconds, 1e-6 * peak_memory(), 1e-6 * before);
}

}  // namespace ansatz::bench
