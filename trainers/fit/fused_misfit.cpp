#include <ansatz/trainers/fit/misfit.h>

#include <ansatz/core/jets/jet_basis.h>
#include <ansatz/core/threads.h>
#include <ansatz/models/jets/fused_jets.h>

#include <ATen/ATen.h>

#include <algorithm>
#include <cmath>
#include <span>

namespace ansatz::detail {
namespace {

constexpr std::int64_t kRowsPerVisit = 2048;
// A scattered update costs about as much as 25 entries of a matrix product, and both grow with the square.
constexpr std::int64_t kSparseAdvantage = 5;

// One thread's network, and the block that it holds.
class Worker {
 public:
  Worker(const Network& network, const EncodedData& data)
      : jets(network.fused_jets(JetBasis(0, {}))),
        residuals(data.residuals_per_row()),
        data_(data),
        inputs_(network.inputs()),
        outputs_(network.outputs()),
        slopes_(network.outputs()),
        adjoint_(network.outputs()),
        sparse_columns_(jets->sparse_entries()),
        sparse_values_(jets->sparse_entries()) {}

  // Computes the residuals of up to kBlock rows, and their slopes by the network's outputs.
  void forward(std::span<const std::size_t> rows, double scale) {
    count_ = static_cast<int>(rows.size());
    for (std::size_t f = 0; f < inputs_.size(); ++f) {
      const double* column = data_.features[f].data();
      for (int l = 0; l < kBlock; ++l) inputs_[f][l] = column[rows[std::min(l, count_ - 1)]];
    }
    jets->forward(inputs_.data(), outputs_.data());
    std::ranges::fill(residuals, Lanes{});
    std::ranges::fill(slopes_, Lanes{});
    for (int l = 0; l < count_; ++l) {
      if (data_.classes > 0) {
        cross_entropy(l, static_cast<int>(data_.targets[0][rows[l]]), scale);
        continue;
      }
      for (std::size_t k = 0; k < residuals.size(); ++k) {
        residuals[k][l] = scale * (outputs_[k][l] - data_.targets[k][rows[l]]);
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

  // Adds one target's rows to the upper triangle of J'J, column-major, and to J'r in the column after it.
  void add_normal_equations(int target, double* normal, std::int64_t size) {
    jets->backward_sparse_rows(adjoint_of_residual(target), {sparse_columns_.data(), sparse_values_.data()});
    for (int l = 0; l < count_; ++l) {
      row_.clear();
      for (std::size_t e = 0; e < sparse_values_.size(); ++e) {
        if (sparse_values_[e][l] != 0) row_.emplace_back(sparse_columns_[e][l], sparse_values_[e][l]);
      }
      row_.emplace_back(size, residuals[target][l]);
      for (std::size_t j = 0; j < row_.size(); ++j) {
        const auto [column, value] = row_[j];
        double* entries = normal + column * size;
        for (const auto& [other, factor] : std::span(row_).first(std::min(j + 1, row_.size() - 1)))
          entries[other] += value * factor;
      }
    }
  }

  std::unique_ptr<FusedJets> jets;
  std::vector<Lanes> residuals;
  double loss = 0;

 private:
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
    residuals[0][lane] = scale * root;
    slopes_[label][lane] = -others;
    for (Lanes& slope : slopes_) slope[lane] *= root > 0 ? scale / (2 * root * (own + others)) : 0;
  }

  const EncodedData& data_;
  int count_ = 0;
  std::vector<Lanes> inputs_;
  std::vector<Lanes> outputs_;
  std::vector<Lanes> slopes_;
  std::vector<Lanes> adjoint_;
  std::vector<std::array<std::int32_t, kBlock>> sparse_columns_;
  std::vector<Lanes> sparse_values_;
  std::vector<std::pair<std::int64_t, double>> row_;
};

class FusedMisfit : public Misfit {
 public:
  FusedMisfit(const LiveNetwork& network, const EncodedData& data, const Rows& rows)
      : targets_(data.residuals_per_row()), given_(rows), ordered_(rows), selected_(ordered_) {
    for (int t = 0; t < thread_count(); ++t) workers_.push_back(std::make_unique<Worker>(*network.network(), data));
  }

  void select(std::int64_t first, std::int64_t count) override {
    selected_ = std::span(ordered_).subspan(first, count);
  }

  void reorder(const Rows& order) override {
    std::ranges::transform(order, ordered_.begin(), [this](std::size_t position) { return given_[position]; });
  }

  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override {
    const int used = sweep(x, 0, blocks(), [](Worker& worker, int, std::int64_t) {
      for (const Lanes& lanes : worker.residuals) {
        for (const double r : lanes) worker.loss += r * r;
      }
      worker.jets->backward(worker.adjoint_of_sum(worker.residuals[0].data(), 2), nullptr);
    });
    return reduce(used, gradient.zero_());
  }

  at::Tensor residuals(const at::Tensor& x) override {
    at::Tensor all = at::empty({blocks() * rows_per_block()}, at::kDouble);
    auto* destination = all.data_ptr<double>();
    sweep(x, 0, blocks(),
          [&](Worker& worker, int, std::int64_t block) { store(worker, destination + block * rows_per_block()); });
    return all;
  }

  at::Tensor pullback(const at::Tensor& x, const at::Tensor& weights) override {
    const auto* source = weights.const_data_ptr<double>();
    const int used = sweep(x, 0, blocks(), [&](Worker& worker, int, std::int64_t block) {
      worker.jets->backward(worker.adjoint_of_sum(source + block * rows_per_block(), 1), nullptr);
    });
    at::Tensor gradient = at::zeros_like(x);
    reduce(used, gradient);
    return gradient;
  }

  void visit_jacobian(const at::Tensor& x, const BlockVisitor& visit) override {
    const std::int64_t most =
        std::min(blocks(), std::max<std::int64_t>(kRowsPerVisit / rows_per_block(), std::ssize(workers_)));
    const std::int64_t stride = most * rows_per_block() + 8;
    if (!jacobian_.defined() || jacobian_.size(1) != stride) jacobian_ = at::empty({x.numel(), stride}, at::kDouble);
    const at::Tensor values = at::empty({stride}, at::kDouble);
    auto* entries = jacobian_.data_ptr<double>();
    auto* destination = values.data_ptr<double>();
    for (std::int64_t first = 0; first < blocks(); first += most) {
      const std::int64_t count = std::min(most, blocks() - first);
      sweep(x, first, count, [&](Worker& worker, int, std::int64_t block) {
        const std::int64_t row = (block - first) * rows_per_block();
        store(worker, destination + row);
        for (int k = 0; k < targets_; ++k) {
          worker.jets->backward_rows(worker.adjoint_of_residual(k), nullptr,
                                     {entries + row + std::int64_t{k} * kBlock, stride, false});
        }
      });
      visit(jacobian_.narrow(1, 0, count * rows_per_block()), values.narrow(0, 0, count * rows_per_block()));
    }
  }

  bool add_normal_equations(const at::Tensor& x, const at::Tensor& normal) override {
    const std::int64_t size = x.numel();
    const int entries = workers_[0]->jets->sparse_entries();
    if (entries == 0 || entries * kSparseAdvantage > size) return false;
    // Each further thread needs a matrix of its own, which pays only if it has enough to add.
    const auto work = static_cast<double>(blocks() * rows_per_block()) * entries * entries;
    const int shares =
        std::clamp(static_cast<int>(std::min(work / (4.0 * size * size), 1e3)), 1, static_cast<int>(workers_.size()));
    std::vector<at::Tensor> sums{normal.t()};
    while (std::ssize(sums) < shares) sums.push_back(at::zeros_like(sums[0]));
    sweep(
        x, 0, blocks(),
        [&](Worker& worker, int share, std::int64_t) {
          for (int k = 0; k < targets_; ++k) worker.add_normal_equations(k, sums[share].data_ptr<double>(), size);
        },
        shares);
    for (const at::Tensor& sum : std::span(sums).subspan(1)) sums[0].add_(sum);
    return true;
  }

 private:
  [[nodiscard]] std::int64_t blocks() const { return blocks_for(std::ssize(selected_)); }
  [[nodiscard]] std::int64_t rows_per_block() const { return std::int64_t{targets_} * kBlock; }

  static void store(const Worker& worker, double* destination) {
    for (const Lanes& lanes : worker.residuals) destination = std::ranges::copy(lanes, destination).out;
  }

  // Takes each block forward, and calls body(worker, share, block). Returns how many workers took part.
  template <class Body>
  int sweep(const at::Tensor& x, std::int64_t first, std::int64_t count, const Body& body, int shares = 0) {
    const int used = static_cast<int>(std::min<std::int64_t>(shares > 0 ? shares : std::ssize(workers_), count));
    const double scale = 1 / std::sqrt(static_cast<double>(selected_.size()) * targets_);
    const auto* parameters = x.const_data_ptr<double>();
    parallel_shares(count, used, [&](int share, std::int64_t begin, std::int64_t end) {
      Worker& worker = *workers_[share];
      worker.jets->bind(parameters);
      worker.loss = 0;
      for (std::int64_t block = first + begin; block < first + end; ++block) {
        const auto rest = selected_.subspan(block * kBlock);
        worker.forward(rest.first(std::min<std::size_t>(rest.size(), kBlock)), scale);
        body(worker, share, block);
      }
    });
    return used;
  }

  double reduce(int used, const at::Tensor& gradient) {
    double loss = 0;
    for (int share = 0; share < used; ++share) {
      workers_[share]->jets->add_gradient_to(gradient.data_ptr<double>());
      loss += workers_[share]->loss;
    }
    return loss;
  }

  int targets_;
  Rows given_;
  Rows ordered_;
  std::span<const std::size_t> selected_;
  std::vector<std::unique_ptr<Worker>> workers_;
  at::Tensor jacobian_;
};

}  // namespace

std::unique_ptr<Misfit> make_fused_misfit(const LiveNetwork& network, const EncodedData& data, const Rows& rows) {
  return std::make_unique<FusedMisfit>(network, data, rows);
}

}  // namespace ansatz::detail
