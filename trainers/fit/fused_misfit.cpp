#include <ansatz/trainers/fit/misfit.h>

#include <ansatz/core/jets/jet_basis.h>
#include <ansatz/core/threads.h>
#include <ansatz/models/jets/fused_jets.h>
#include <ansatz/trainers/optim/block_sweep.h>

#include <ATen/ATen.h>

#include <algorithm>
#include <cmath>
#include <span>

namespace ansatz::detail {
namespace {

// A scattered update costs about as much as 25 entries of a matrix product, and both grow with the square.
constexpr std::int64_t kSparseAdvantage = 5;
// A further thread must clear and add a matrix of its own, which pays only with so many updates for each of its
// entries.
constexpr double kUpdatesPerEntry = 4;

class MisfitWorker final : public BlockWorker {
 public:
  /// It follows the changes of `selected`.
  MisfitWorker(const Network& network, const EncodedData& data, const std::span<const std::size_t>& selected)
      : data_(data),
        selected_(selected),
        jets_(network.fused_jets(JetBasis(0, {}))),
        inputs_(network.inputs()),
        outputs_(network.outputs()),
        residuals_(data.residuals_per_row()),
        slopes_(network.outputs()),
        adjoint_(network.outputs()),
        sparse_columns_(jets_->sparse_entries()),
        sparse_values_(jets_->sparse_entries()) {}

  void bind(const double* x) override {
    jets_->bind(x);
    scale_ = 1 / std::sqrt(static_cast<double>(selected_.size() * residuals_.size()));
    loss_ = 0;
  }

  void values(std::int64_t block, double* outputs) override {
    forward(block);
    for (const Lanes& lanes : residuals_) outputs = std::ranges::copy(lanes, outputs).out;
  }

  void add_gradient(std::int64_t block) override {
    forward(block);
    for (const Lanes& lanes : residuals_) {
      for (const double r : lanes) loss_ += r * r;
    }
    jets_->backward(adjoint_of_sum(residuals_[0].data(), 2), nullptr);
  }

  void add_pullback(std::int64_t block, const double* seeds) override {
    forward(block);
    jets_->backward(adjoint_of_sum(seeds, 1), nullptr);
  }

  void jacobian(std::int64_t block, double* rows, std::int64_t stride, double* outputs) override {
    values(block, outputs);
    for (int k = 0; k < std::ssize(residuals_); ++k)
      jets_->backward_rows(adjoint_of_residual(k), nullptr, {rows + std::int64_t{k} * kBlock, stride, false});
  }

  double add_sums_to(double* gradient) const override {
    jets_->add_gradient_to(gradient);
    return loss_;
  }

  [[nodiscard]] int sparse_entries() const { return jets_->sparse_entries(); }

  /// Adds a block's rows to the upper triangle of J'J, column-major, and to J'r in the column after it.
  void add_normal_equations(std::int64_t block, double* normal, std::int64_t size) {
    forward(block);
    for (int k = 0; k < std::ssize(residuals_); ++k) add_rows_of(k, normal, size);
  }

 private:
  // Computes a block's residuals, and their slopes by the network's outputs.
  void forward(std::int64_t block) {
    const std::span<const std::size_t> rows = selected_.subspan(block * kBlock);
    const double scale = scale_;
    count_ = static_cast<int>(std::min<std::size_t>(rows.size(), kBlock));
    for (std::size_t f = 0; f < inputs_.size(); ++f) {
      const double* column = data_.features[f].data();
      for (int l = 0; l < kBlock; ++l) inputs_[f][l] = column[rows[std::min(l, count_ - 1)]];
    }
    jets_->forward(inputs_.data(), outputs_.data());
    std::ranges::fill(residuals_, Lanes{});
    std::ranges::fill(slopes_, Lanes{});
    for (int l = 0; l < count_; ++l) {
      if (data_.classes > 0) {
        cross_entropy(l, static_cast<int>(data_.targets[0][rows[l]]), scale);
        continue;
      }
      for (std::size_t k = 0; k < residuals_.size(); ++k) {
        residuals_[k][l] = scale * (outputs_[k][l] - data_.targets[k][rows[l]]);
        slopes_[k][l] = scale;
      }
    }
  }

  // The outputs' adjoint for the sum of factor * weights * residuals.
  const Lanes* adjoint_of_sum(const double* weights, double factor) {
    for (std::size_t k = 0; k < adjoint_.size(); ++k) {
      const double* own = weights + (data_.classes > 0 ? 0 : k * kBlock);
      for (int l = 0; l < kBlock; ++l) adjoint_[k][l] = factor * own[l] * slopes_[k][l];
    }
    return adjoint_.data();
  }

  const Lanes* adjoint_of_residual(int target) {
    if (data_.classes > 0) return slopes_.data();
    std::ranges::fill(adjoint_, Lanes{});
    adjoint_[target] = slopes_[target];
    return adjoint_.data();
  }

  void add_rows_of(int target, double* normal, std::int64_t size) {
    jets_->backward_sparse_rows(adjoint_of_residual(target), {sparse_columns_.data(), sparse_values_.data()});
    for (int l = 0; l < count_; ++l) {
      row_.clear();
      for (std::size_t e = 0; e < sparse_values_.size(); ++e) {
        if (sparse_values_[e][l] != 0) row_.emplace_back(sparse_columns_[e][l], sparse_values_[e][l]);
      }
      row_.emplace_back(size, residuals_[target][l]);
      for (std::size_t j = 0; j < row_.size(); ++j) {
        const auto [column, value] = row_[j];
        double* entries = normal + column * size;
        for (const auto& [other, factor] : std::span(row_).first(std::min(j + 1, row_.size() - 1)))
          entries[other] += value * factor;
      }
    }
  }

  void cross_entropy(int lane, int label, double scale) {
    double top = outputs_[label][lane];
    for (const Lanes& logit : outputs_) top = std::max(top, logit[lane]);
    double others = 0;
    for (int k = 0; k < data_.classes; ++k) {
      if (k != label) others += slopes_[k][lane] = std::exp(outputs_[k][lane] - top);
    }
    const double shortfall = top - outputs_[label][lane];
    const double own = std::exp(-shortfall);
    const double root = std::sqrt(shortfall + (shortfall == 0 ? std::log1p(others) : std::log(own + others)));
    residuals_[0][lane] = scale * root;
    slopes_[label][lane] = -others;
    for (Lanes& slope : slopes_) slope[lane] *= root > 0 ? scale / (2 * root * (own + others)) : 0;
  }

  const EncodedData& data_;
  const std::span<const std::size_t>& selected_;
  std::unique_ptr<FusedJets> jets_;
  double scale_ = 1;
  double loss_ = 0;
  int count_ = 0;  // The lanes of the present block that hold a row.
  std::vector<Lanes> inputs_;
  std::vector<Lanes> outputs_;
  std::vector<Lanes> residuals_;
  std::vector<Lanes> slopes_;
  std::vector<Lanes> adjoint_;
  std::vector<std::array<std::int32_t, kBlock>> sparse_columns_;
  std::vector<Lanes> sparse_values_;
  std::vector<std::pair<std::int64_t, double>> row_;
};

class FusedMisfit final : public Misfit, public FusedSweep {
 public:
  FusedMisfit(const LiveNetwork& network, const EncodedData& data, const Rows& rows)
      : network_(network.network()), data_(data), given_(rows), ordered_(rows), selected_(ordered_) {}

  [[nodiscard]] std::int64_t blocks() const override { return blocks_for(std::ssize(selected_)); }
  [[nodiscard]] int residuals_per_point() const override { return data_.residuals_per_row(); }

  void select(std::int64_t first, std::int64_t count) override {
    selected_ = std::span(ordered_).subspan(first, count);
  }

  void reorder(const Rows& order) override {
    std::ranges::transform(order, ordered_.begin(), [this](std::size_t position) { return given_[position]; });
  }

  bool add_normal_equations(const at::Tensor& x, const at::Tensor& normal) override {
    const std::int64_t size = x.numel();
    const int entries = static_cast<MisfitWorker&>(worker_of(0)).sparse_entries();
    if (entries == 0 || entries * kSparseAdvantage > size) return false;
    const double updates = static_cast<double>(row_count()) * entries * entries;
    const int shares =
        static_cast<int>(std::clamp<double>(updates / (kUpdatesPerEntry * size * size), 1, thread_count()));
    std::vector<at::Tensor> sums{normal.t()};
    while (std::ssize(sums) < shares) sums.push_back(at::zeros_like(sums[0]));
    sweep(x, 0, blocks(), shares, [&](BlockWorker& worker, int share, std::int64_t block) {
      static_cast<MisfitWorker&>(worker).add_normal_equations(block, sums[share].data_ptr<double>(), size);
    });
    for (const at::Tensor& sum : std::span(sums).subspan(1)) sums[0].add_(sum);
    return true;
  }

 private:
  [[nodiscard]] std::unique_ptr<BlockWorker> make_worker() const override {
    return std::make_unique<MisfitWorker>(*network_, data_, selected_);
  }

  std::shared_ptr<const Network> network_;
  const EncodedData& data_;
  Rows given_;
  Rows ordered_;
  std::span<const std::size_t> selected_;
};

}  // namespace

std::unique_ptr<Misfit> make_fused_misfit(const LiveNetwork& network, const EncodedData& data, const Rows& rows) {
  return std::make_unique<FusedMisfit>(network, data, rows);
}

}  // namespace ansatz::detail
