// SOAP (Vyas et al., 2024): Adam in the eigenbases Q_L and Q_R of running means of G G' and G'G, for the gradient G of
// each weight matrix. The self-scaled form renews the bases only once they have gone stale, and lengthens the step by
// tau^(-1/2), where tau compares the curvature along the last step with that of the preconditioner.
#include <ansatz/core/error.h>
#include <ansatz/trainers/optim/methods.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// A longer side is not rotated: its factorisation would cost more than many steps.
constexpr std::int64_t kLongestSide = 2048;
// A basis that is less stale than this is not worth a new factorisation.
constexpr double kStale = 0.2;
// Keeps one noisy secant from changing the step's scale by more than a decade.
constexpr double kLeastTau = 0.1;

// The staler a basis was, the less its second moments say about the new one.
double share_of_moments_kept(double staleness) {
  constexpr double kVeryStale = 0.8;
  constexpr double kHalfStale = 0.5;
  if (staleness > kVeryStale) return 0.25;
  return staleness > kHalfStale ? 0.5 : 0.75;
}

// One of a matrix's two sides. Without a basis it is left as it is.
struct Side {
  at::Tensor gram;
  at::Tensor basis;

  [[nodiscard]] at::Tensor rotate(const at::Tensor& m) const { return basis.defined() ? basis.t().mm(m) : m; }
  [[nodiscard]] at::Tensor unrotate(const at::Tensor& m) const { return basis.defined() ? basis.mm(m) : m; }
  [[nodiscard]] at::Tensor projected() const { return basis.t().mm(gram).mm(basis); }

  [[nodiscard]] double staleness() const {
    if (!basis.defined()) return 0;
    const at::Tensor whole = projected();
    const auto size = whole.norm().item<double>();
    return size > 0 ? (whole - whole.diag().diag()).norm().item<double>() / size : 0;
  }

  void diagonalize() {
    if (basis.defined()) basis = std::get<1>(at::linalg_eigh(gram)).flip(1).contiguous();
  }

  // One power step. Returns the second moments, with their rows in the new order of the basis.
  at::Tensor iterate(const at::Tensor& moments) {
    if (!basis.defined()) return moments;
    const at::Tensor order = projected().diag().argsort(/*stable=*/true, 0, /*descending=*/true);
    basis = std::get<0>(at::linalg_qr(gram.mm(basis.index_select(1, order)))).contiguous();
    return moments.index_select(0, order);
  }
};

struct Block {
  std::int64_t offset = 0;
  std::int64_t rows = 0;
  std::int64_t columns = 0;
  Side left;
  Side right;

  [[nodiscard]] at::Tensor of(const at::Tensor& flat) const {
    return flat.narrow(0, offset, rows * columns).view({rows, columns});
  }
  [[nodiscard]] at::Tensor rotate(const at::Tensor& m) const { return right.rotate(left.rotate(m).t()).t(); }
  [[nodiscard]] at::Tensor unrotate(const at::Tensor& m) const { return right.unrotate(left.unrotate(m).t()).t(); }
};

class Soap final : public Optimizer {
 public:
  explicit Soap(const AdamOptions& options) : options_(options) {}

  Step step(Objective& objective, at::Tensor& point) override {
    const at::Tensor x = checked_point(point, mean_);
    at::Tensor gradient = at::empty_like(x);
    const double loss = objective.value_and_gradient(x, gradient);
    if (!std::isfinite(loss) || !all_finite(gradient.square().sum())) return {Step::Status::kNotFinite, loss, 1};
    if (steps_ == 0) start(objective.weight_matrices(), gradient);

    // The first moments stay in the parameters' own basis, so a new basis needs no work on them.
    mean_.lerp_(gradient, 1 - options_.beta1);
    at::Tensor rotated = gradient.clone();
    at::Tensor direction = mean_.clone();
    for (const Block& block : blocks_) {
      block.of(rotated).copy_(block.rotate(block.of(gradient)));
      block.of(direction).copy_(block.rotate(block.of(mean_)));
    }
    const auto count = static_cast<double>(steps_ + 1);
    mean_square_.lerp_(rotated.square_(), 1 - options_.beta2);
    direction /= (mean_square_ / (1 - std::pow(options_.beta2, count))).sqrt_().add_(options_.epsilon);
    for (Block& block : blocks_) {
      block.of(direction).copy_(block.unrotate(block.of(direction)) / std::sqrt(tau(block, gradient)));
      learn(block, block.of(gradient));
    }
    const double rate = scheduled_rate(options_, steps_++);
    last_step_ = -rate * (direction / (1 - std::pow(options_.beta1, count)) + options_.weight_decay * x);
    if (const at::Tensor factors = objective.rate_factors(); factors.defined()) last_step_ *= factors;
    last_gradient_ = gradient;
    x.add_(last_step_);
    return {Step::Status::kMoved, loss, 1};
  }

  // A change of the gradient across two point sets tells nothing of curvature.
  void objective_changed() override {
    if (steps_ > 0) last_step_ = at::zeros_like(mean_);
  }

  [[nodiscard]] NamedTensors state() const override {
    NamedTensors state{{"steps", number_entry(static_cast<double>(steps_))}};
    if (steps_ == 0) return state;
    state.insert({{"mean", mean_.clone()},
                  {"mean_square", mean_square_.clone()},
                  {"last_step", last_step_},
                  {"last_gradient", last_gradient_}});
    for (std::size_t k = 0; k < blocks_.size(); ++k) {
      const Block& block = blocks_[k];
      state[fmt::format("{}.place", k)] = at::tensor({block.offset, block.rows, block.columns}, at::kLong);
      for (const auto& [name, side] : {std::pair("left", &block.left), std::pair("right", &block.right)}) {
        if (side->basis.defined()) state[fmt::format("{}.{}", k, name)] = at::stack({side->gram, side->basis});
      }
    }
    return state;
  }

  void restore(const NamedTensors& state, const at::Tensor& x) override {
    const StateReader reader(state, x);
    steps_ = reader.count("steps");
    blocks_.clear();
    mean_.reset();
    if (steps_ == 0) return;
    mean_ = reader.vector("mean");
    mean_square_ = reader.vector("mean_square");
    last_step_ = reader.vector("last_step");
    last_gradient_ = reader.vector("last_gradient");
    for (std::size_t k = 0; reader.has(fmt::format("{}.place", k)); ++k) {
      const at::Tensor& place = reader.entry(fmt::format("{}.place", k));
      const auto side = [&](const char* name, std::int64_t size) {
        if (size > kLongestSide) return Side{};
        const at::Tensor both = reader.tensor(fmt::format("{}.{}", k, name), {2, size, size});
        return Side{both[0].clone(), both[1].clone()};
      };
      const auto rows = place[1].item<std::int64_t>();
      const auto columns = place[2].item<std::int64_t>();
      blocks_.push_back({place[0].item<std::int64_t>(), rows, columns, side("left", rows), side("right", columns)});
    }
  }

 private:
  [[nodiscard]] bool is_self_scaled() const { return options_.basis == AdamOptions::Basis::kSelfScaledSoap; }

  void start(const std::vector<WeightMatrix>& matrices, const at::Tensor& gradient) {
    mean_ = at::zeros_like(gradient);
    mean_square_ = at::zeros_like(gradient);
    last_step_ = last_gradient_ = at::zeros_like(gradient);
    const auto side_of = [&](const at::Tensor& g) {
      if (g.size(0) > kLongestSide) return Side{};
      Side side{(1 - options_.beta2) * g.mm(g.t()), g};
      side.diagonalize();
      return side;
    };
    for (const auto& [offset, rows, columns] : matrices) {
      if (offset < 0 || rows < 1 || columns < 1 || offset + rows * columns > gradient.numel())
        throw InputError(fmt::format("a weight matrix of {} x {} at {} lies outside the point", rows, columns, offset));
      Block& block = blocks_.emplace_back(Block{.offset = offset, .rows = rows, .columns = columns});
      block.left = side_of(block.of(gradient));
      block.right = side_of(block.of(gradient).t());
    }
  }

  [[nodiscard]] double tau(const Block& block, const at::Tensor& gradient) const {
    if (!is_self_scaled() || !block.left.basis.defined() || !block.right.basis.defined()) return 1;
    const at::Tensor s = block.of(last_step_);
    const auto curvature = (s * (block.of(gradient) - block.of(last_gradient_))).sum().item<double>();
    const at::Tensor scales = at::outer(block.left.projected().diag().abs(), block.right.projected().diag().abs());
    const double ratio = curvature / (block.rotate(s).square() / scales).sum().item<double>();
    return curvature > 0 && !std::isnan(ratio) ? std::clamp(ratio, kLeastTau, 1.0) : 1;
  }

  void learn(Block& block, const at::Tensor& g) const {
    if (block.left.basis.defined()) block.left.gram.addmm_(g, g.t(), options_.beta2, 1 - options_.beta2);
    if (block.right.basis.defined()) block.right.gram.addmm_(g.t(), g, options_.beta2, 1 - options_.beta2);
    const at::Tensor moments = block.of(mean_square_);
    if (!is_self_scaled()) {
      if ((steps_ + 1) % options_.refresh == 0)
        moments.copy_(block.right.iterate(block.left.iterate(moments).t()).t().clone());
      return;
    }
    const double staleness = std::max(block.left.staleness(), block.right.staleness());
    if (staleness <= kStale) return;
    block.left.diagonalize();
    block.right.diagonalize();
    moments.mul_(share_of_moments_kept(staleness));
  }

  AdamOptions options_;
  std::int64_t steps_ = 0;
  std::vector<Block> blocks_;
  at::Tensor mean_;
  /// Within a block, of the rotated gradient.
  at::Tensor mean_square_;
  at::Tensor last_step_;
  at::Tensor last_gradient_;
};

}  // namespace

std::unique_ptr<Optimizer> make_soap(const AdamOptions& options) { return std::make_unique<Soap>(options); }

}  // namespace ansatz::detail
