#include <ansatz/trainers/loop/edit/editor.h>
#include <ansatz/trainers/loop/edit/sparsity_penalty.h>

#include <ATen/ATen.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// A strong penalty at first lets the few parts that explain most take the work, before the others can share it.
constexpr double kFirstStrength = 30;
// It falls to the strength asked for over this share of the rounds, so that the last ones can settle.
constexpr double kShareOfEasing = 0.8;
// The penalty is only valid near the network that it was made for, so a round is short.
constexpr int kStepsPerRound = 3;
constexpr int kQuasiNewtonStepsPerRound = 30;
// A round has too few steps to ease a cautious damping.
constexpr double kDampingOfRound = 1e-3;

/// The penalty's residuals, and then those of the task. It serves as least squares only if the task does.
class Penalized : public LeastSquares {
 public:
  Penalized(Objective& task, const SparsityPenalty& penalty, std::int64_t offset, const at::Tensor& like)
      : task_(task),
        parameters_(at::tensor(penalty.parameters).to(like.device()) + offset),
        factors_(at::tensor(penalty.factors, at::kDouble).to(like.options()).view({-1, penalty.size, penalty.size})) {}

  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override {
    const double loss = task_.value_and_gradient(x, gradient);
    const at::Tensor own = own_residuals(x);
    add_pullback(2 * own, gradient);
    return loss + own.square().sum().item<double>();
  }

  at::Tensor residuals(const at::Tensor& x) override { return at::cat({own_residuals(x), squares().residuals(x)}); }

  at::Tensor pullback(const at::Tensor& x, const at::Tensor& weights) override {
    at::Tensor gradient = squares().pullback(x, weights.slice(0, parameters_.numel()));
    add_pullback(weights.slice(0, 0, parameters_.numel()), gradient);
    return gradient;
  }

  void visit_jacobian(const at::Tensor& x, const BlockVisitor& visit) override {
    const at::Tensor rows = at::arange(parameters_.numel(), parameters_.options()).view({-1, factors_.size(1), 1});
    at::Tensor transposed = x.new_zeros({x.numel(), parameters_.numel()});
    transposed.index_put_({parameters_.view({-1, 1, factors_.size(1)}), rows}, factors_, /*accumulate=*/true);
    visit(transposed, own_residuals(x));
    squares().visit_jacobian(x, visit);
  }

 private:
  LeastSquares& squares() { return dynamic_cast<LeastSquares&>(task_); }

  [[nodiscard]] at::Tensor own_residuals(const at::Tensor& x) const {
    return factors_.bmm(x.index_select(0, parameters_).view({-1, factors_.size(1), 1})).flatten();
  }

  void add_pullback(const at::Tensor& weights, const at::Tensor& gradient) const {
    gradient.index_add_(0, parameters_, weights.view({-1, 1, factors_.size(1)}).bmm(factors_).flatten());
  }

  Objective& task_;
  at::Tensor parameters_;
  at::Tensor factors_;
};

// A learned spline weight would grow to hide its coefficients from the penalty. Returns the old setting.
bool learn_spline_weight(Editor& editor, bool learn) {
  PlainKan kan = editor.network().kan;
  const bool before = std::exchange(kan.style.learn_spline_weight, learn);
  if (before != learn) editor.replace(std::move(kan));
  return before;
}

}  // namespace

void sparsify(Editor& editor, const SparsifyEdit& options) {
  const bool learned = learn_spline_weight(editor, false);
  const bool gauss_newton = editor.uses_gauss_newton();
  for (int round = 0; round < options.rounds; ++round) {
    editor.follow_activations();
    const NamedKan network = editor.network();
    SparsifyEdit now = options;
    now.strength *= std::pow(kFirstStrength, std::max(0.0, 1 - (round + 1) / (kShareOfEasing * options.rounds)));
    const SparsityPenalty penalty = majorize_sparsity(network.kan, network.samples, now);
    if (penalty.parameters.empty()) break;

    at::Tensor x = editor.trainable().point();
    Penalized objective(editor.trainable().objective(), penalty, network.offset, x);
    const LevenbergMarquardtOptions lm{.solver = LevenbergMarquardtOptions::Solver::kNormal,
                                       .damping = kDampingOfRound};
    const std::unique_ptr<Optimizer> optimizer = make_optimizer(gauss_newton ? OptimizerOptions(lm) : LbfgsOptions{});
    for (int count = gauss_newton ? kStepsPerRound : kQuasiNewtonStepsPerRound; count > 0; --count) {
      const Step step = optimizer->step(objective, x);
      editor.report(step.loss);
      if (step.status != Step::Status::kMoved) break;
    }
    editor.move_to(x);
  }
  learn_spline_weight(editor, learned);
}

}  // namespace ansatz::detail
