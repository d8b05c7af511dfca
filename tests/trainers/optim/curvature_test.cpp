#include <ansatz/core/threads.h>
#include <ansatz/trainers/optim/curvature.h>
#include <ansatz/trainers/optim/packed_triangle.h>
#include <ansatz/trainers/optim/self_scaling.h>

#include <gtest/gtest.h>
#include <trainers/optim/problems.h>

#include <array>
#include <cmath>
#include <vector>

namespace ansatz::detail {
namespace {

using testing::relative_error;
using Update = BroydenOptions::Update;

constexpr std::array kUpdates{Update::kBfgs, Update::kSsbfgsOrenLuenberger, Update::kSsbfgsAlBaali, Update::kSsbroyden1,
                              Update::kSsbroyden2};

// The published formulas, with no rearrangement and no guard.
at::Tensor textbook_update(Update update, const at::Tensor& inverse, const Secant& secant, bool initial = false) {
  const auto& [s, y, ys, unused] = secant;
  const at::Tensor hy = inverse.mv(y);
  const double yhy = inner_product(y, hy);
  const double h = yhy / ys;
  const double b = inner_product(s, at::linalg_solve(inverse, s)) / ys;
  double tau = 1;
  double phi = 1;
  if (update == Update::kSsbfgsOrenLuenberger) tau = 1 / b;
  if (update == Update::kSsbfgsAlBaali) tau = std::min(1.0, 1 / b);
  if (initial) tau = h;
  if (update == Update::kSsbroyden1 || update == Update::kSsbroyden2) {
    const double a = b * h - 1;
    const double c = std::sqrt(a / (1 + a));
    const double rho_minus = std::min(1.0, h * (1 - c));
    const double rho_plus = std::min(1.0, 1 / b);
    const double theta_minus = (rho_minus - 1) / a;
    double theta = std::max(theta_minus, std::min(1 / rho_minus, (1 - b) / b));
    if (update == Update::kSsbroyden1) {
      theta = b > 1 ? std::max(theta_minus, 1 / (1 - b)) : std::min(std::max(1.0, b * (1 + c)), 1 / (1 - b));
    }
    const double sigma = 1 + a * theta;
    const double q = std::pow(sigma, 1.0 / static_cast<double>(1 - s.numel()));
    phi = (1 - theta) / sigma;
    tau = theta <= 0 ? std::min(rho_plus * q, sigma) : rho_plus * std::min(q, 1 / theta);
    if (initial) tau = h / sigma;
  }
  const at::Tensor v = std::sqrt(yhy) * (s / ys - hy / yhy);
  return (inverse - at::outer(hy, hy) / yhy + phi * at::outer(v, v)) / tau + at::outer(s, s) / ys;
}

at::Tensor as_matrix(Curvature& curvature, std::int64_t size) {
  std::vector<at::Tensor> columns;
  for (const at::Tensor& unit : at::eye(size, at::kDouble).unbind()) columns.push_back(curvature.multiply(unit));
  return at::stack(columns, 1);
}

// Steps along -H g, with a new random Hessian each time so that b falls on both sides of 1.
class Walk {
 public:
  Walk(Curvature& curvature, std::int64_t size)
      : curvature_(&curvature), gradient_(at::randn({size}, at::kDouble)), product_(curvature.multiply(gradient_)) {}

  Secant step() {
    const double length = 0.5 + at::rand({}).item<double>();
    const at::Tensor s = -length * product_;
    const at::Tensor y = s * at::exp(0.5 * (at::randn_like(s) + at::randn({}, at::kDouble)));
    Secant secant{s, y, inner_product(y, s), -length * inner_product(s, gradient_)};
    gradient_ = gradient_ + y;
    product_ = curvature_->learn(secant, product_, gradient_);
    return secant;
  }

  [[nodiscard]] double error_against(const at::Tensor& inverse) const {
    return relative_error(product_, inverse.mv(gradient_));
  }

 private:
  Curvature* curvature_;
  at::Tensor gradient_;
  at::Tensor product_;
};

void expect_textbook_updates(const BroydenOptions& options, DenseStorage storage) {
  constexpr std::int64_t kSize = 23;
  at::manual_seed(1);
  const auto curvature = make_curvature(options, storage);
  Walk walk(*curvature, kSize);
  at::Tensor expected = at::eye(kSize, at::kDouble);
  Secant secant;
  for (int k = 0; k < 12; ++k) {
    secant = walk.step();
    expected = textbook_update(options.update, expected, secant, options.initial_scaling && k == 0);
    ASSERT_LT(walk.error_against(expected), 1e-10) << "step " << k;
  }
  const at::Tensor found = as_matrix(*curvature, kSize);
  EXPECT_LT(relative_error(found, expected), 1e-10);
  EXPECT_LT(relative_error(found.mv(secant.y), secant.s), 1e-10);
  EXPECT_TRUE(found.equal(found.t()));
  EXPECT_GT(at::linalg_eigvalsh(found).min().item<double>(), 0);
}

TEST(DenseCurvature, FollowsTheTextbookUpdates) {
  for (const Update update : kUpdates) {
    SCOPED_TRACE(static_cast<int>(update));
    expect_textbook_updates({.update = update}, DenseStorage::kAutomatic);
    expect_textbook_updates({.update = update}, DenseStorage::kFull);
    expect_textbook_updates({.update = update, .initial_scaling = true}, DenseStorage::kAutomatic);
  }
}

TEST(DenseCurvature, AStateMovesBetweenStorages) {
  at::manual_seed(2);
  const at::Tensor probe = at::randn({1030}, at::kDouble);
  auto source = make_curvature(BroydenOptions{});
  Walk walk(*source, probe.numel());
  for (int k = 0; k < 3; ++k) walk.step();
  for (const DenseStorage storage : {DenseStorage::kFull, DenseStorage::kAutomatic}) {
    NamedTensors state;
    source->save(state);
    EXPECT_EQ(state.at("inverse_hessian").dim(), storage == DenseStorage::kFull ? 1 : 2);
    auto target = make_curvature(BroydenOptions{}, storage);
    target->restore(StateReader(state, probe));
    EXPECT_LT(relative_error(target->multiply(probe), source->multiply(probe)), 1e-13);
    source = std::move(target);
  }
}

TEST(LimitedMemory, IsBfgsOverItsHistory) {
  constexpr std::int64_t kSize = 9;
  at::manual_seed(3);
  const auto curvature = make_curvature(LbfgsOptions{.history = 4});
  Walk walk(*curvature, kSize);
  std::array<Secant, 7> secants;
  for (Secant& secant : secants) secant = walk.step();
  const Secant& latest = secants.back();
  at::Tensor expected = at::eye(kSize, at::kDouble) * latest.curvature / inner_product(latest.y, latest.y);
  for (std::size_t k = 3; k < secants.size(); ++k) expected = textbook_update(Update::kBfgs, expected, secants[k]);
  EXPECT_LT(walk.error_against(expected), 1e-12);
}

TEST(SelfScaling, KeepsTheUpdateDefiniteAtEveryScale) {
  for (const Update update : kUpdates) {
    for (const double b : {1e-30, 1e-3, 1 - 1e-15, 1.0, 1 + 1e-15, 7.0, 1e6}) {
      for (const double a : {-1e-9, 0.0, 1e-15, 1e-11, 1e-3, 1.0, 1e6}) {
        for (const int size : {1, 2, 1000}) {
          const auto [tau, phi] = self_scaling(update, (1 + a) / b, b, size, false);
          EXPECT_TRUE(tau > 0 && std::isfinite(tau) && std::isfinite(phi) && 1 + a * phi > 0) << a << ' ' << b;
        }
      }
    }
  }
}

TEST(SelfScaling, FallsBackToBfgs) {
  for (const auto& [h, b] : {std::pair{-1.0, 2.0}, {2.0, 0.0}, {std::nan(""), 2.0}, {1e200, 1e200}}) {
    const SelfScaling scaling = self_scaling(Update::kSsbroyden2, h, b, 10, false);
    EXPECT_EQ(scaling.tau, 1);
    EXPECT_EQ(scaling.phi, 1);
  }
}

TEST(PackedTriangle, MatchesTheFullMatrixForAnySizeAndThreadCount) {
  at::manual_seed(4);
  const int threads_before = thread_count();
  for (const std::int64_t size : {1, 3, 4, 13, 64, 501}) {
    const at::Tensor random = at::randn({size, size}, at::kDouble);
    const at::Tensor lower = at::ones({size, size}, at::kBool).tril();
    const at::Tensor right = at::randn({2, size}, at::kDouble);
    const at::Tensor left = right.flip(0);
    const at::Tensor vector = at::randn({size}, at::kDouble);
    const at::Tensor expected = 0.7 * (random + random.t()) + left.t().mm(right);
    const auto pass = [&] {
      const at::Tensor triangle = (random + random.t()).masked_select(lower);
      at::Tensor product = at::empty_like(vector);
      run_triangle_pass({size, triangle.data_ptr<double>(), 0.7, left.data_ptr<double>(), right.data_ptr<double>(),
                         vector.data_ptr<double>()},
                        product.data_ptr<double>());
      EXPECT_LT(relative_error(triangle, expected.masked_select(lower)), 1e-14);
      EXPECT_LT(relative_error(product, expected.mv(vector)), 1e-13);
      return product;
    };
    for (const int threads : {1, 2, 3}) {
      set_thread_count(threads);
      EXPECT_TRUE(pass().equal(pass()));
    }
    set_thread_count(threads_before);
  }
}

}  // namespace
}  // namespace ansatz::detail
