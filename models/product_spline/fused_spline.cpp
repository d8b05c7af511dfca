// At each point, the coefficients of its cell are contracted with the live splines of one axis after another. That
// gives all derivatives up to the highest order along each axis, as [order_1]...[order_d][output].
#include <ansatz/models/product_spline/fused_spline.h>

#include <ansatz/core/product_kernel.h>
#include <ansatz/models/product_spline/axis_splines.h>

#include <algorithm>
#include <numeric>

namespace ansatz::detail {
namespace {

class FusedSpline final : public FusedJets {
 public:
  FusedSpline(const SplineOptions& options, const JetBasis& basis)
      : orders_(orders_of(basis, options.axes.size())),
        outputs_(options.outputs),
        size_(parameter_count(options)),
        live_(options.outputs) {
    for (const SplineAxis& given : options.axes) {
      Axis axis{AxisSplines(given)};
      for (const MultiIndex& orders : orders_) axis.highest = std::max(axis.highest, orders[axes_.size()]);
      axis.table.resize(static_cast<std::size_t>(axis.highest + 2) * (given.degree + 1));
      live_ *= given.degree + 1;
      axes_.push_back(std::move(axis));
    }
  }

  void bind(const double* parameters) override {
    parameters_ = parameters;
    gradient_.clear();
    local_.clear();
  }

  void forward(const Lanes* input, Lanes* output) override {
    input_ = input;
    for (int lane = 0; lane < kBlock; ++lane) {
      locate(lane, 0);
      contract();
      for (int c = 0; c < std::ssize(orders_); ++c) {
        for (int o = 0; o < outputs_; ++o) output[c * outputs_ + o][lane] = work_[place_of(orders_[c]) + o];
      }
    }
  }

  void backward(const Lanes* output_adjoint, Lanes* input_adjoint) override {
    gradient_.resize(size_);
    for (int lane = 0; lane < kBlock; ++lane) {
      pull_back(lane, output_adjoint, input_adjoint);
      for (int k = 0; k < live_; ++k) gradient_[columns_[k]] += work_[k];
    }
  }

  void backward_rows(const Lanes* output_adjoint, Lanes* input_adjoint, const JacobianRows& rows) override {
    for (std::int64_t p = 0; p < size_ && !rows.accumulate; ++p) std::fill_n(rows.data + p * rows.stride, kBlock, 0.0);
    for (int lane = 0; lane < kBlock; ++lane) {
      pull_back(lane, output_adjoint, input_adjoint);
      for (int k = 0; k < live_; ++k) rows.data[columns_[k] * rows.stride + lane] += work_[k];
    }
  }

  [[nodiscard]] int sparse_entries() const override { return live_; }

  void backward_sparse_rows(const Lanes* output_adjoint, const SparseRows& rows) override {
    std::vector<int> order(live_);
    for (int lane = 0; lane < kBlock; ++lane) {
      pull_back(lane, output_adjoint, nullptr);
      std::iota(order.begin(), order.end(), 0);
      if (!std::ranges::is_sorted(columns_)) std::ranges::sort(order, {}, [this](int k) { return columns_[k]; });
      for (int k = 0; k < live_; ++k) {
        rows.columns[k][lane] = columns_[order[k]];
        rows.values[k][lane] = work_[order[k]];
      }
    }
  }

  void add_gradient_to(double* gradient) const override {
    for (std::size_t p = 0; p < gradient_.size(); ++p) gradient[p] += gradient_[p];
  }

 private:
  struct Axis {
    AxisSplines splines;
    int highest = 0;
    // At the present point: the number of orders, the interval, and [order][spline].
    int orders = 1;
    int interval = -1;
    std::vector<double> table{};
  };

  void locate(int lane, int further_orders) {
    bool same_cell = !local_.empty();
    for (std::size_t a = 0; a < axes_.size(); ++a) {
      Axis& axis = axes_[a];
      axis.orders = axis.highest + further_orders + 1;
      const int interval = axis.splines.evaluate(input_[a][lane], axis.orders - 1, axis.table.data());
      same_cell = std::exchange(axis.interval, interval) == interval && same_cell;
    }
    if (same_cell) return;
    columns_.assign(1, 0);
    for (const Axis& axis : axes_) widen_columns(axis.splines.size(), axis.interval, axis.splines.degree() + 1);
    if (outputs_ > 1) widen_columns(outputs_, 0, outputs_);
    local_.resize(live_);
    for (int k = 0; k < live_; ++k) local_[k] = parameters_[columns_[k]];
  }

  void widen_columns(int size, int first, int count) {
    const std::ptrdiff_t before = std::ssize(columns_);
    columns_.resize(before * count);
    for (std::ptrdiff_t k = before - 1; k >= 0; --k) {
      const std::int32_t corner = columns_[k] * size;
      for (int i = 0; i < count; ++i) columns_[k * count + i] = corner + first + i - (first + i < size ? 0 : size);
    }
  }

  [[nodiscard]] int place_of(const MultiIndex& orders) const {
    int place = 0;
    for (std::size_t a = 0; a < axes_.size(); ++a) place = place * axes_[a].orders + orders[a];
    return place * outputs_;
  }

  // Leaves the result in work_.
  void apply_tables(const double* source, std::ptrdiff_t size, bool transposed) {
    std::ptrdiff_t before = 1;
    for (const Axis& axis : axes_) {
      const std::ptrdiff_t splines = axis.splines.degree() + 1;
      const std::ptrdiff_t from = transposed ? axis.orders : splines;
      const std::ptrdiff_t to = transposed ? splines : axis.orders;
      size /= from;
      next_.assign(before * to * size, 0);
      for (std::ptrdiff_t k = 0; k < before; ++k) {
        accumulate({to, size, from, 1, axis.table.data(), transposed ? 1 : splines, transposed ? splines : 1,
                    source + k * from * size, size, &next_[k * to * size], size});
      }
      before *= to;
      work_.swap(next_);
      source = work_.data();
    }
  }

  void contract() { apply_tables(local_.data(), live_, false); }

  // Leaves the adjoint of the cell's coefficients in work_.
  void pull_back(int lane, const Lanes* output_adjoint, Lanes* input_adjoint) {
    locate(lane, input_adjoint != nullptr ? 1 : 0);
    if (input_adjoint != nullptr) pull_back_to_inputs(lane, output_adjoint, input_adjoint);
    std::ptrdiff_t size = outputs_;
    for (const Axis& axis : axes_) size *= axis.orders;
    work_.assign(size, 0);
    for (int c = 0; c < std::ssize(orders_); ++c) {
      for (int o = 0; o < outputs_; ++o) work_[place_of(orders_[c]) + o] = output_adjoint[c * outputs_ + o][lane];
    }
    apply_tables(work_.data(), size, true);
  }

  void pull_back_to_inputs(int lane, const Lanes* output_adjoint, Lanes* input_adjoint) {
    contract();
    for (std::size_t a = 0; a < axes_.size(); ++a) {
      double& sum = input_adjoint[a][lane] = 0;
      for (int c = 0; c < std::ssize(orders_); ++c) {
        MultiIndex raised = orders_[c];
        ++raised[a];
        for (int o = 0; o < outputs_; ++o) sum += output_adjoint[c * outputs_ + o][lane] * work_[place_of(raised) + o];
      }
    }
  }

  std::vector<MultiIndex> orders_;
  int outputs_;
  std::int64_t size_;
  int live_;
  std::vector<Axis> axes_;
  const double* parameters_ = nullptr;
  const Lanes* input_ = nullptr;
  // The places and the values of the present cell's coefficients.
  std::vector<std::int32_t> columns_;
  std::vector<double> local_;
  std::vector<double> work_;
  std::vector<double> next_;
  // Empty until it is needed.
  std::vector<double> gradient_;
};

}  // namespace

std::unique_ptr<FusedJets> make_fused_spline(const SplineOptions& options, const JetBasis& basis) {
  return std::make_unique<FusedSpline>(options, basis);
}

}  // namespace ansatz::detail
