#include <ansatz/trainers/optim/gram.h>
#include <ansatz/trainers/optim/linearization.h>
#include <ansatz/trainers/optim/methods.h>
#include <ansatz/trainers/optim/sparse_jacobian.h>

#include <ATen/ATen.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// LAPACK's layout, which is also that of a block of the transposed Jacobian.
at::Tensor column_major(std::int64_t rows, std::int64_t columns, const at::Tensor& like) {
  return at::empty({columns, rows}, like.options()).t();
}

at::Tensor solve_triangle(const at::Tensor& triangle, const at::Tensor& vector, bool upper) {
  return at::linalg_solve_triangular(triangle, vector.unsqueeze(1), upper).squeeze(1);
}

void accumulate_normal(LeastSquares& objective, const at::Tensor& x, const at::Tensor& reduced) {
  if (objective.add_normal_equations(x, reduced)) return;
  objective.visit_jacobian(
      x, [&](const at::Tensor& transposed, const at::Tensor& residuals) { add_gram(transposed, residuals, reduced); });
}

enum class Fill : std::uint8_t { kFull, kTriangular };

// Replaces `top` = [R, c] by the first rows of the QR factorisation of [top; bottom], and destroys `bottom`.
// The reflectors of a panel of columns touch only that panel's rows of R, so the zeros of R cost nothing; nor do those
// of a triangular `bottom`. This is the scheme of LAPACK's tpqrt, which LibTorch lacks.
void absorb_rows(const at::Tensor& top, const at::Tensor& bottom, Fill fill) {
  const std::int64_t n = top.size(0);
  // A wider panel makes the products faster and its own factorisation slower, so it pays only in a large matrix.
  constexpr std::int64_t kLeastForWidePanels = 768;
  const std::int64_t panel = n < kLeastForWidePanels ? 32 : 64;
  for (std::int64_t begin = 0; begin < n; begin += panel) {
    const std::int64_t end = std::min(begin + panel, n);
    const std::int64_t width = end - begin;
    const at::Tensor upper = top.slice(0, begin, end);
    const at::Tensor lower = fill == Fill::kTriangular ? bottom.slice(0, 0, end) : bottom;
    const at::Tensor corner = upper.slice(1, begin, end);
    const auto [factored, tau] = at::geqrf(at::cat({corner.t(), lower.slice(1, begin, end).t()}, 1).t());
    corner.copy_(factored.slice(0, 0, width));

    // Together the reflectors are I - [I; V] T [I; V]', where T^-1 = diag(1 / tau) + the strict upper part of V'V.
    // It is solved with its rows scaled by tau, which may be zero.
    const at::Tensor v = factored.slice(0, width);
    const at::Tensor t = at::linalg_solve_triangular(at::mm(v.t(), v).mul_(tau.unsqueeze(1)), at::diag(tau),
                                                     /*upper=*/true, /*left=*/true, /*unitriangular=*/true);
    const at::Tensor upper_rest = upper.slice(1, end).t();
    const at::Tensor lower_rest = lower.slice(1, end).t();
    const at::Tensor weights = at::mm(at::addmm(upper_rest, lower_rest, v), t);
    upper_rest.sub_(weights);
    lower_rest.addmm_(weights, v.t(), 1, -1);
  }
}

// Rows are gathered to one height, so that short blocks cost no more than tall ones.
void accumulate_qr(LeastSquares& objective, const at::Tensor& x, const at::Tensor& reduced) {
  constexpr std::int64_t kHeight = 2040;  // Columns a power of two apart would share their cache sets.
  const std::int64_t n = x.numel();
  const at::Tensor gathered = column_major(kHeight, n + 1, x);
  std::int64_t filled = 0;
  objective.visit_jacobian(x, [&](const at::Tensor& transposed, const at::Tensor& residuals) {
    for (std::int64_t taken = 0; taken < residuals.numel();) {
      const std::int64_t count = std::min(residuals.numel() - taken, kHeight - filled);
      const at::Tensor rows = gathered.narrow(0, filled, count);
      rows.slice(1, 0, n).copy_(transposed.narrow(1, taken, count).t());
      rows.select(1, n).copy_(residuals.narrow(0, taken, count));
      taken += count;
      filled = (filled + count) % kHeight;
      if (filled == 0) absorb_rows(reduced, gathered, Fill::kFull);
    }
  });
  if (filled > 0) absorb_rows(reduced, gathered.slice(0, 0, filled), Fill::kFull);
}

// An upper triangle U with U'U = J'J + mu I, and z with U'z = J'r.
class DenseFactor final : public DampedFactor {
 public:
  DenseFactor(at::Tensor upper, at::Tensor projected) : upper_(std::move(upper)), projected_(std::move(projected)) {}

  [[nodiscard]] at::Tensor step() const override { return solve_triangle(upper_, projected_, true).neg_(); }
  [[nodiscard]] double descent(const at::Tensor& /*step*/) const override {
    return inner_product(projected_, projected_);
  }
  [[nodiscard]] at::Tensor solve(const at::Tensor& vector) const override {
    return solve_triangle(upper_, solve_triangle(upper_.t(), vector, false), true);
  }

 private:
  at::Tensor upper_;
  at::Tensor projected_;
};

class SparseFactor final : public DampedFactor {
 public:
  SparseFactor(DissectedJacobian::Inverse inverse, at::Tensor gradient)
      : inverse_(std::move(inverse)), gradient_(std::move(gradient)) {}

  [[nodiscard]] at::Tensor step() const override { return -solve(gradient_); }
  [[nodiscard]] double descent(const at::Tensor& step) const override { return -inner_product(gradient_, step); }
  [[nodiscard]] at::Tensor solve(const at::Tensor& vector) const override {
    const at::Tensor plain = vector.contiguous();
    return at::tensor(inverse_(std::span(plain.const_data_ptr<double>(), plain.numel())), at::kDouble);
  }

 private:
  DissectedJacobian::Inverse inverse_;
  at::Tensor gradient_;
};

class SparseLinearization final : public Linearization {
 public:
  SparseLinearization(SparseJacobian jacobian, Form form) : jacobian_(std::move(jacobian)), form_(form) {}

  [[nodiscard]] at::Tensor diagonal() const override { return at::tensor(jacobian_.diagonal(), at::kDouble); }
  [[nodiscard]] std::unique_ptr<DampedFactor> factor(double damping) const override {
    DissectedJacobian::Inverse inverse = jacobian_.factor(damping, form_ == Form::kQr);
    if (!inverse) return nullptr;
    return std::make_unique<SparseFactor>(std::move(inverse), at::tensor(jacobian_.gradient(), at::kDouble));
  }

 private:
  DissectedJacobian jacobian_;
  Form form_;
};

}  // namespace

std::unique_ptr<Linearization> Linearization::of(LeastSquares& objective, const at::Tensor& x, Form form) {
  if (std::optional<SparseJacobian> jacobian = sparse_jacobian_of(objective, x))
    return std::make_unique<SparseLinearization>(std::move(*jacobian), form);
  return std::make_unique<DenseLinearization>(objective, x, form);
}

DenseLinearization::DenseLinearization(LeastSquares& objective, const at::Tensor& x, Form form)
    : form_(form), reduced_(column_major(x.numel(), x.numel() + 1, x).zero_()) {
  if (form == Form::kNormal) {
    accumulate_normal(objective, x, reduced_);
  } else {
    accumulate_qr(objective, x, reduced_);
  }
}

at::Tensor DenseLinearization::diagonal() const {
  return form_ == Form::kNormal ? reduced_.diagonal() : reduced_.slice(1, 0, -1).square().sum(0);
}

std::unique_ptr<DampedFactor> DenseLinearization::factor(double damping) const {
  const std::int64_t n = reduced_.size(0);
  const at::Tensor work = reduced_.clone();
  const at::Tensor square = work.slice(1, 0, n);
  if (form_ == Form::kQr) {
    const at::Tensor penalty = at::zeros_like(work);
    penalty.diagonal().fill_(std::sqrt(damping));
    absorb_rows(work, penalty, Fill::kTriangular);
    return std::make_unique<DenseFactor>(square, work.select(1, n));
  }
  square.diagonal().add_(damping);
  const auto [upper, failure] = at::linalg_cholesky_ex(square, /*upper=*/true);
  if (failure.item<int>() != 0) return nullptr;
  return std::make_unique<DenseFactor>(upper, solve_triangle(upper.t(), work.select(1, n), false));
}

}  // namespace ansatz::detail
