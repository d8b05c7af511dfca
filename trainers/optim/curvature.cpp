#include <ansatz/core/ranks.h>
#include <ansatz/trainers/optim/curvature.h>
#include <ansatz/trainers/optim/packed_triangle.h>
#include <ansatz/trainers/optim/self_scaling.h>
#include <ansatz/trainers/optim/sharded_triangle.h>

#include <ATen/ATen.h>

#include <algorithm>
#include <deque>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace ansatz::detail {
namespace {

// Nocedal's two-loop recursion over the latest secants.
class LimitedMemory final : public Curvature {
 public:
  explicit LimitedMemory(int history) : history_(history) {}

  [[nodiscard]] bool empty() const override { return secants_.empty(); }

  at::Tensor multiply(const at::Tensor& gradient) override {
    at::Tensor product = gradient.clone();
    if (empty()) return product;
    std::vector<double> weights(secants_.size());
    for (std::size_t k = secants_.size(); k-- > 0;) {
      weights[k] = inner_product(secants_[k].s, product) / secants_[k].curvature;
      product.sub_(secants_[k].y, weights[k]);
    }
    const Secant& latest = secants_.back();
    product.mul_(latest.curvature / inner_product(latest.y, latest.y));
    for (std::size_t k = 0; k < secants_.size(); ++k) {
      product.add_(secants_[k].s, weights[k] - inner_product(secants_[k].y, product) / secants_[k].curvature);
    }
    return product;
  }

  at::Tensor learn(const Secant& secant, const at::Tensor& /*product*/, const at::Tensor& gradient) override {
    remember(secant);
    return multiply(gradient);
  }

  void forget() override { secants_.clear(); }

  void save(NamedTensors& state) const override {
    state["secants"] = number_entry(static_cast<double>(secants_.size()));
    for (std::size_t k = 0; k < secants_.size(); ++k) {
      state["s" + std::to_string(k)] = secants_[k].s;
      state["y" + std::to_string(k)] = secants_[k].y;
    }
  }

  void restore(const StateReader& reader) override {
    const std::int64_t count = reader.count("secants");
    forget();
    for (std::int64_t k = 0; k < count; ++k) {
      const at::Tensor s = reader.vector("s" + std::to_string(k));
      const at::Tensor y = reader.vector("y" + std::to_string(k));
      remember({.s = s, .y = y, .curvature = inner_product(y, s)});
    }
  }

 private:
  void remember(const Secant& secant) {
    secants_.push_back(secant);
    if (secants_.size() > history_) secants_.pop_front();
  }

  std::size_t history_;
  std::deque<Secant> secants_;
};

// H <- scale H + left' right, where `left` and `right` are [2, size] and their product is symmetric.
struct RankTwoUpdate {
  double scale = 1;
  at::Tensor left;
  at::Tensor right;
};

RankTwoUpdate no_update(const at::Tensor& like) {
  const at::Tensor zeros = at::zeros({2, like.numel()}, like.options());
  return {1, zeros, zeros};
}

// Copies the lower triangle over the upper one, a panel at a time to need no second matrix.
void mirror_lower(const at::Tensor& matrix) {
  constexpr std::int64_t kPanel = 1024;
  for (std::int64_t begin = 0; begin < matrix.size(0); begin += kPanel) {
    const at::Tensor rows = matrix.slice(0, begin, begin + kPanel);
    const at::Tensor corner = rows.slice(1, begin, begin + kPanel);
    corner.copy_(corner.tril() + corner.tril(-1).t());
    matrix.slice(0, 0, begin).slice(1, begin, begin + kPanel).copy_(rows.slice(1, 0, begin).t());
  }
}

// The matrices below are packed triangles if they have one dimension, and full if they have two.

at::Tensor identity_matrix(const at::Tensor& like, bool packed) {
  const std::int64_t size = like.numel();
  if (!packed) return at::eye(size, like.options());
  at::Tensor triangle = at::zeros({triangle_size(size)}, like.options());
  auto* entries = triangle.data_ptr<double>();
  for (std::int64_t rows = 1; rows <= size; ++rows) entries[triangle_size(rows) - 1] = 1;
  return triangle;
}

at::Tensor stored_as(const at::Tensor& matrix, std::int64_t size, bool packed) {
  if (packed == (matrix.dim() == 1)) return matrix;
  const at::Tensor lower = at::ones({size, size}, matrix.options().dtype(at::kBool)).tril_();
  if (packed) return matrix.masked_select(lower);
  at::Tensor full = at::zeros({size, size}, matrix.options()).masked_scatter_(lower, matrix);
  mirror_lower(full);
  return full;
}

at::Tensor update_and_multiply(const at::Tensor& matrix, const RankTwoUpdate& update, const at::Tensor& vector) {
  if (matrix.dim() == 2) {
    matrix.addmm_(update.left.t(), update.right, update.scale);
    // Self-scaling would magnify an asymmetry left by rounding, and no update would remove it.
    mirror_lower(matrix);
    return at::mv(matrix, vector);
  }
  const at::Tensor dense = vector.contiguous();
  at::Tensor product = at::empty_like(dense);
  run_triangle_pass({.size = dense.numel(),
                     .triangle = matrix.data_ptr<double>(),
                     .scale = update.scale,
                     .left = update.left.const_data_ptr<double>(),
                     .right = update.right.const_data_ptr<double>(),
                     .vector = dense.const_data_ptr<double>()},
                    product.data_ptr<double>());
  return product;
}

// An update needs H y, so it cannot be applied in the pass that finds it. It waits for the next step's pass instead,
// and the product with the updated H is completed from its two vectors.
class DenseBroyden final : public Curvature {
 public:
  DenseBroyden(const BroydenOptions& options, DenseStorage storage) : options_(options), storage_(storage) {}

  [[nodiscard]] bool empty() const override { return !matrix_.defined() && !shard_; }

  at::Tensor multiply(const at::Tensor& gradient) override {
    if (empty()) return gradient.clone();
    const RankTwoUpdate update = std::exchange(pending_, no_update(gradient));
    return shard_ ? shard_->update_and_multiply(update.scale, update.left, update.right, gradient)
                  : update_and_multiply(matrix_, update, gradient);
  }

  at::Tensor learn(const Secant& secant, const at::Tensor& product, const at::Tensor& gradient) override {
    // The pass multiplies g rather than y. Each H g then comes afresh from the matrix, where a running sum of the H y
    // would keep the rounding errors of early, large gradients. The curvature condition bounds the cancellation.
    const at::Tensor hg = multiply(gradient);
    const at::Tensor hy = hg - product;
    const double ys = secant.curvature;
    const double yhy = inner_product(secant.y, hy);
    const double h = yhy / ys;
    const auto [tau, phi] = self_scaling(options_.update, h, secant.expected_curvature / ys, gradient.numel(),
                                         options_.initial_scaling && empty());
    if (empty() && is_sharded(gradient)) shard_.emplace(gradient.numel());
    if (empty()) matrix_ = identity_matrix(gradient, packs(gradient));

    // In terms of s and e = y'Hy w, a large phi cancels nothing, and BFGS does not divide by y'Hy.
    const at::Tensor e = h * secant.s - hy;
    const double ss = (1 - h / tau) / ys;
    const double se = 1 / (tau * ys);
    const double ee = phi == 1 ? 0 : (phi - 1) / (tau * yhy);
    pending_ = {.scale = 1 / tau,
                .left = at::stack({ss * secant.s + se * e, se * secant.s + ee * e}),
                .right = at::stack({secant.s, e})};
    return at::addmv(hg, pending_.left.t(), at::mv(pending_.right, gradient), pending_.scale);
  }

  void forget() override {
    matrix_.reset();
    shard_.reset();
  }

  [[nodiscard]] double largest_entry() const { return empty() ? 1 : matrix_.max().item<double>(); }

  // H as a full matrix, with its pending update.
  [[nodiscard]] at::Tensor full() const {
    return at::addmm(stored_as(matrix_, pending_.left.size(1), false), pending_.left.t(), pending_.right,
                     pending_.scale);
  }

  void save(NamedTensors& state) const override {
    state["dense"] = number_entry(empty() ? 0 : 1);
    if (empty()) return;
    state.insert({{"inverse_hessian", shard_ ? shard_->gather() : matrix_},
                  {"pending_scale", number_entry(pending_.scale)},
                  {"pending_left", pending_.left},
                  {"pending_right", pending_.right}});
  }

  void restore(const StateReader& reader) override {
    forget();
    if (reader.count("dense") == 0) return;
    const std::int64_t size = reader.point().numel();
    pending_ = {.scale = reader.number("pending_scale"),
                .left = reader.tensor("pending_left", {2, size}),
                .right = reader.tensor("pending_right", {2, size})};
    const std::string name = "inverse_hessian";
    if (is_sharded(reader.point())) {
      const at::Tensor& whole = reader.entry(name);
      shard_.emplace(size, whole.sizes().equals({triangle_size(size)})
                               ? whole
                               : stored_as(reader.tensor(name, {size, size}), size, true));
      return;
    }
    const at::Tensor saved =
        reader.entry(name).dim() == 1 ? reader.tensor(name, {triangle_size(size)}) : reader.tensor(name, {size, size});
    matrix_ = stored_as(saved, size, packs(reader.point()));
  }

 private:
  static bool is_sharded(const at::Tensor& like) { return rank_count() > 1 && like.numel() > kLargestRebased; }

  [[nodiscard]] bool packs(const at::Tensor& like) const {
    return storage_ == DenseStorage::kAutomatic && like.is_cpu() && like.scalar_type() == at::kDouble;
  }

  BroydenOptions options_;
  DenseStorage storage_;
  at::Tensor matrix_;
  std::optional<ShardedTriangle> shard_;  // In its place.
  RankTwoUpdate pending_;
};

// Near a loss of 1e-13 the eigenvalues of H span sixteen decades, and rounding wipes out the small ones. So before it
// gets there, H is moved into a change of variables: H = P K P', where P gathers Cholesky factors and K starts again
// from the identity. The updates are invariant under that, and P holds twice the decades that H could.
class RebasedBroyden final : public Curvature {
 public:
  RebasedBroyden(const BroydenOptions& options, DenseStorage storage)
      : options_(options), storage_(storage), inner_(options, storage) {}

  [[nodiscard]] bool empty() const override { return !basis_.defined() && inner_.empty(); }

  at::Tensor multiply(const at::Tensor& gradient) override {
    gradient_ = inwards(gradient);
    product_ = inner_.multiply(gradient_);
    return outwards(product_);
  }

  at::Tensor learn(const Secant& secant, const at::Tensor& product, const at::Tensor& gradient) override {
    if (!basis_.defined()) {
      product_ = inner_.learn(secant, product, gradient);
    } else {
      const at::Tensor previous = std::exchange(gradient_, inwards(gradient));
      Secant moved = secant;
      moved.y = gradient_ - previous;
      // A step along -H g is a known multiple of -K P'g, which saves a pass over P.
      const double square = secant.expected_curvature / inner_product(previous, product_);
      moved.s = square > 0 ? -std::sqrt(square) * product_
                           : at::linalg_solve_triangular(basis_, secant.s.unsqueeze(1), /*upper=*/false).squeeze(1);
      product_ = inner_.learn(moved, product_, gradient_);
    }
    const bool due = ++updates_ % kUpdatesPerLook == 0 && gradient.numel() <= kLargestRebased;
    return due && rebase(epsilon_of(gradient)) ? multiply(gradient) : outwards(product_);
  }

  void forget() override {
    basis_.reset();
    inner_ = DenseBroyden(options_, storage_);
  }

  void save(NamedTensors& state) const override {
    inner_.save(state);
    state["updates"] = number_entry(static_cast<double>(updates_));
    if (basis_.defined()) state.insert({{"basis", basis_}, {"inner_gradient", gradient_}, {"inner_product", product_}});
  }

  void restore(const StateReader& reader) override {
    forget();
    updates_ = reader.count("updates");
    if (reader.has("basis")) {
      const std::int64_t size = reader.point().numel();
      set_basis(reader.tensor("basis", {size, size}));
      gradient_ = reader.vector("inner_gradient");
      product_ = reader.vector("inner_product");
    }
    inner_.restore(reader);
  }

 private:
  // The conditioning of H changes slowly, so it is not looked at after every update.
  static constexpr std::int64_t kUpdatesPerLook = 20;

  [[nodiscard]] at::Tensor inwards(const at::Tensor& v) const { return basis_.defined() ? at::mv(basis_.t(), v) : v; }
  [[nodiscard]] at::Tensor outwards(const at::Tensor& v) const { return basis_.defined() ? at::mv(basis_, v) : v; }

  void set_basis(const at::Tensor& basis) {
    basis_ = basis.contiguous();
    BroydenOptions unscaled = options_;
    unscaled.initial_scaling = false;
    inner_ = DenseBroyden(unscaled, storage_);
  }

  bool rebase(double epsilon) {
    if (inner_.largest_entry() * std::sqrt(epsilon) < 1) return false;
    const auto [factor, failure] = at::linalg_cholesky_ex(inner_.full());
    if (failure.item<int>() != 0) return false;
    set_basis(basis_.defined() ? at::mm(basis_, factor) : factor);
    return true;
  }

  BroydenOptions options_;
  DenseStorage storage_;
  DenseBroyden inner_;
  std::int64_t updates_ = 0;
  at::Tensor basis_;     // P, lower triangular; undefined for the identity.
  at::Tensor gradient_;  // P'g
  at::Tensor product_;   // K P'g
};

}  // namespace

std::unique_ptr<Curvature> make_curvature(const LbfgsOptions& options) {
  return std::make_unique<LimitedMemory>(options.history);
}

std::unique_ptr<Curvature> make_curvature(const BroydenOptions& options, DenseStorage storage) {
  return std::make_unique<RebasedBroyden>(options, storage);
}

}  // namespace ansatz::detail
