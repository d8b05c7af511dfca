#include <ansatz/models/fno.h>
#include <ansatz/models/kano.h>
#include <ansatz/models/operator/continuation.h>
#include <ansatz/models/operator/truncated_transform.h>
#include <ansatz/trainers/operator/network.h>
#include <support/errors.h>

#include <gmock/gmock.h>
#include <support/seeded.h>

#include <numbers>

namespace ansatz::detail {
namespace {

using enum Continuation::Type;
constexpr double kTurn = 2 * std::numbers::pi;

double distance(const at::Tensor& a, const at::Tensor& b) { return (a - b).abs().max().item<double>(); }

TEST(Continuation, DifferentiatesWithThePublishedErrors) {
  struct Row {
    Continuation continuation;
    std::array<double, 4> errors;  // Of f' and f'' on 101 points, and on 401.
  };
  const std::vector<Row> table{
      {{kZeros, 1, 50}, {1.8e2, 4.3e4, 7.2e2, 6.9e5}},         {{kLegendre, 4, 50}, {3.1e-3, 1.2, 1.8e-2, 29}},
      {{kLegendre, 5, 50}, {6.5e-4, 0.28, 4.4e-3, 7.4}},       {{kLegendre, 6, 20}, {2.1e-2, 9.2, 0.12, 210}},
      {{kLegendre, 6, 50}, {1.7e-4, 7.7e-2, 1.2e-3, 2.2}},     {{kLegendre, 6, 100}, {2.5e-5, 1.1e-2, 2.1e-5, 3.8e-2}},
      {{kLegendre, 8, 100}, {1.4e-6, 6.3e-4, 2.4e-6, 2.6e-3}}, {{kLegendre, 10, 50}, {3.3e-6, 1.7e-3, 2.7e-5, 5.7e-2}},
      {{kLegendre, 10, 100}, {6.9e-5, 8.7e-3, 2.3e-4, 0.13}},  {{kGram, 4, 50}, {3.6e-4, 0.14, 5.9e-6, 9.3e-3}},
      {{kGram, 5, 50}, {1.3e-5, 5.4e-3, 5.7e-8, 8.2e-5}},      {{kGram, 6, 50}, {4.1e-7, 1.9e-4, 2.9e-9, 1.2e-6}},
      {{kGram, 8, 50}, {2.4e-9, 3.0e-7, 3.6e-9, 1.6e-7}}};
  for (const auto& [continuation, errors] : table) {
    for (std::size_t k = 0; k < errors.size(); ++k) {
      const int grid = k < 2 ? 101 : 401;
      const int order = k % 2 == 0 ? 1 : 2;
      const at::Tensor x = grid_positions(continuation, grid);
      const at::Tensor exact = std::pow(26, order / 2.0) * x.exp() * (5 * x + order * std::atan(5)).sin();
      const double error = distance(spectral_matrix(continuation, grid, x, order).mv(x.exp() * (5 * x).sin()), exact);
      const std::string name = c10::str(static_cast<int>(continuation.type), " ", continuation.order, " ",
                                        continuation.points, ", column ", k);
      // From order 8 on, the published errors are those of rounding, of which only the magnitude is the same on every
      // processor.
      EXPECT_LT(error, (continuation.order < 8 ? 3 : 10) * errors.at(k)) << name;
      if (continuation.order < 8) EXPECT_GT(error, errors.at(k) / 3) << name;
    }
  }
}

TEST(Continuation, IsRightAtBothEndsInTwoDimensions) {
  const Continuation gram{kGram};
  const at::Tensor x = grid_positions(gram, 41);
  const at::Tensor slope = spectral_matrix(gram, 41, x, 1);
  EXPECT_LT(distance(slope.mv(x), at::ones_like(x)), 1e-9);
  const at::Tensor mixed = along_axis(slope, along_axis(slope, at::outer(x.exp(), x * x), 0), 1);
  EXPECT_LT(distance(mixed, at::outer(x.exp(), 2 * x)), 1e-6);
}

TEST(Continuation, IsTheSameExtensionOnAnotherGrid) {
  for (const Continuation::Type type : {kZeros, kGram, kLegendre}) {
    const Continuation continuation{type, 4, 20};
    const at::Tensor coarse = continuation_matrix(continuation, 33, 33).mv(grid_positions(continuation, 33).exp());
    const at::Tensor fine = continuation_matrix(continuation, 65, 33).mv(grid_positions(continuation, 65).exp());
    ASSERT_EQ(fine.numel(), 2 * coarse.numel());
    EXPECT_LT(distance(fine.slice(0, 0, {}, 2), coarse), 1e-8);
  }
}

TEST(TruncatedTransform, MatricesAgreeWithTheFft) {
  using enum TruncatedTransform::Method;
  for (const std::vector<std::int64_t>& grid : {std::vector<std::int64_t>{9}, {8, 7}, {5, 6, 8}}) {
    std::vector<std::vector<std::int64_t>> modes(grid.size(), {-2, -1, 0, 1});
    modes.back() = {0, 1, 2};
    std::vector<std::int64_t> shape = grid;
    shape.insert(shape.end(), {3, 2});
    const at::Tensor values = at::arange(c10::multiply_integers(shape), at::kDouble).square().sin().view(shape);
    const TruncatedTransform matrices(grid, modes, values.options(), kMatrices);
    const TruncatedTransform fft(grid, modes, values.options(), kFft);
    EXPECT_LT(distance(matrices.forward(values), fft.forward(values)), 1e-14);
    const at::Tensor turned = fft.forward(values) * c10::complex<double>(0.6, 0.8);
    EXPECT_LT(distance(matrices.inverse(turned), fft.inverse(turned)), 1e-13);
  }
}

// A faint input keeps the network linear, so that it makes no higher modes of its own.
TEST(Fno, GivesTheSameFunctionOnEveryGridThatHoldsTheInput) {
  Fno fno(FnoOptions{.axes = {{.modes = 40, .coordinate = false}}, .width = 4, .layers = 2});
  const auto response = [&](std::int64_t grid) {
    const at::Tensor wave = 1e-5 * (7 * kTurn * at::arange(grid, at::kDouble) / grid + 0.3).cos().view({1, -1, 1});
    return at::fft_rfft((fno->forward(wave) - fno->forward(-wave)).flatten() * 1e5, grid, 0, "forward");
  };
  const at::Tensor fine = response(64);
  ASSERT_GT(fine[7].abs().item<double>(), 1e-5);
  EXPECT_LT(fine.slice(0, 8).abs().max().item<double>(), 1e-9);
  for (const int grid : {15, 16, 17}) EXPECT_LT(distance(response(grid).slice(0, 0, 8), fine.slice(0, 0, 8)), 1e-9);
}

TEST(Fno, CommutesWithShiftsOnOddGridsInBothPrecisions) {
  const FnoAxis axis{.modes = 12, .coordinate = false};
  for (const bool informed : {false, true}) {
    Fno fno(FnoOptions{.inputs = 2, .axes = {axis, axis, axis}, .width = 3, .layers = 2, .scale_informed = informed});
    const at::Tensor x = at::arange(2 * 5 * 7 * 4 * 2, at::kDouble).square().sin().view({2, 5, 7, 4, 2});
    const at::Tensor y = fno->forward(x);
    EXPECT_LT(distance(fno->forward(x.roll({2, 3, 1}, {1, 2, 3})), y.roll({2, 3, 1}, {1, 2, 3})), 1e-13);
    EXPECT_LT(distance(fno->forward(x.slice(0, 1)), y.slice(0, 1)), 1e-13);
    EXPECT_EQ(distance(fno->forward(x, at::full({2}, 2.0, at::kDouble)), y) > 1e-6, informed);
    fno->to(at::kFloat);
    EXPECT_LT(distance(fno->forward(x.to(at::kFloat)), y), 1e-5);
    EXPECT_THAT(testing::input_error_of([&] { return fno->forward(x[0]); }), ::testing::HasSubstr("shape"));
  }
}

TEST(Kano, IsTheSumOverItsSymbol) {
  Kano kano(KanoOptions{.bandwidth = 8});
  const at::Tensor x = at::arange(15, at::kDouble) / 15;
  const at::Tensor phase = 3 * kTurn * x;
  const auto p = [&](double k) {
    return at::view_as_complex(kano->symbol(2 * x - 1, at::full_like(x, k)).contiguous());
  };
  const at::Tensor wave = at::polar(at::ones_like(x), phase);
  const at::Tensor expected = at::real(p(3) * wave + p(-3) / wave) / 2;
  EXPECT_LT(distance(kano->forward(phase.cos().view({1, -1, 1})).flatten(), expected), 1e-14);
}

TEST(Normalizer, IsFiniteForALargeMeanAndAlmostNoVariance) {
  const at::Tensor noise = at::arange(1000, at::kDouble).sin();
  const at::Tensor values = at::stack({1e9 + 1e-3 * noise, at::full_like(noise, 1e9 / 3), 0 * noise}, 1);
  const at::Tensor normalized = Normalizer::of(values).apply(values);
  EXPECT_NEAR(normalized.select(1, 0).std().item<double>(), 1, 0.01);
  EXPECT_LT(normalized.slice(1, 1).abs().max().item<double>(), 1e-5);
}

}  // namespace
}  // namespace ansatz::detail
