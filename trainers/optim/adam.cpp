// Adam (Kingma and Ba), with the decoupled weight decay of Loshchilov and Hutter.
#include <ansatz/trainers/optim/methods.h>

#include <ATen/ATen.h>

#include <cmath>
#include <utility>

namespace ansatz::detail {
namespace {

class Adam final : public Optimizer {
 public:
  explicit Adam(const AdamOptions& options) : options_(options) {}

  Step step(Objective& objective, at::Tensor& point) override {
    const at::Tensor x = checked_point(point, mean_);
    if (!mean_.defined()) {
      mean_ = at::zeros_like(x);
      mean_square_ = at::zeros_like(x);
    }
    at::Tensor gradient = at::empty_like(x);
    const double loss = objective.value_and_gradient(x, gradient);

    const auto count = static_cast<double>(steps_ + 1);
    const double rate = scheduled_rate(options_, steps_);
    at::Tensor mean = at::lerp(mean_, gradient, 1 - options_.beta1);
    at::Tensor mean_square = (mean_square_ * options_.beta2).addcmul_(gradient, gradient, 1 - options_.beta2);
    const at::Tensor spread = (mean_square / (1 - std::pow(options_.beta2, count))).sqrt_().add_(options_.epsilon);
    const double unbiased_rate = rate / (1 - std::pow(options_.beta1, count));
    const at::Tensor moved = (x * (1 - rate * options_.weight_decay)).addcdiv_(mean, spread, -unbiased_rate);
    if (!std::isfinite(loss) || !all_finite(moved + spread)) return {Step::Status::kNotFinite, loss, 1};

    if (const at::Tensor factors = objective.rate_factors(); factors.defined()) {
      // Not from `moved`, in which a small step has lost its digits.
      x.addcmul_(factors, (x * (-rate * options_.weight_decay)).addcdiv_(mean, spread, -unbiased_rate));
    } else {
      x.copy_(moved);
    }
    mean_ = std::move(mean);
    mean_square_ = std::move(mean_square);
    ++steps_;
    return {Step::Status::kMoved, loss, 1};
  }

  void objective_changed() override {}

  [[nodiscard]] NamedTensors state() const override {
    NamedTensors state{{"steps", number_entry(static_cast<double>(steps_))}};
    if (steps_ > 0) state.insert({{"mean", mean_}, {"mean_square", mean_square_}});
    return state;
  }

  void restore(const NamedTensors& state, const at::Tensor& x) override {
    const StateReader reader(state, x);
    steps_ = reader.count("steps");
    mean_square_ = steps_ > 0 ? reader.vector("mean_square") : at::Tensor();
    mean_ = steps_ > 0 ? reader.vector("mean") : at::Tensor();
  }

 private:
  AdamOptions options_;
  std::int64_t steps_ = 0;
  at::Tensor mean_;
  at::Tensor mean_square_;
};

}  // namespace

std::unique_ptr<Optimizer> make_method(const AdamOptions& options) {
  return options.basis == AdamOptions::Basis::kCoordinates ? std::make_unique<Adam>(options) : make_soap(options);
}

}  // namespace ansatz::detail
