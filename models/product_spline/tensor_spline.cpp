#include <ansatz/models/product_spline/tensor_spline.h>

#include <ansatz/models/product_spline/axis_splines.h>

#include <ATen/ATen.h>
#include <ATen/TracerMode.h>

namespace ansatz::detail {
namespace {

// A trace would record the empty tensor, and not how it is filled.
at::Tensor constant_of(const std::vector<double>& values) {
  const at::tracer::impl::NoTracerDispatchMode untraced;
  return at::tensor(values, at::kDouble);
}

// Points among the knots of one axis.
class AxisPlaces {
 public:
  AxisPlaces(const SplineAxis& axis, const at::Tensor& x) : degree_(axis.degree), x_(x.unsqueeze(1)) {
    const AxisSplines splines(axis);
    const double low = splines.low();
    const double high = splines.high();
    if (axis.ends == SplineEnds::kPeriodic)
      x_ = at::where((x_ < low) | (x_ > high), x_ - (high - low) * ((x_ - low) / (high - low)).floor(), x_);
    if (axis.ends == SplineEnds::kConstant) {
      flat_ = (x_ < low - splines.margin()) | (x_ > high + splines.margin());
      x_ = at::where(flat_, x_.clamp(low, high), x_);
    }
    const at::Tensor knots = constant_of(splines.knots()).to(x.options());
    const at::Tensor interval = at::searchsorted(knots.narrow(0, degree_ + 1, splines.last_interval()),
                                                 x_.detach().contiguous(), /*out_int32=*/false, /*right=*/true);
    around_ = knots.index({interval + at::arange(1, 2 * degree_ + 1, interval.options())});
    live_ = (interval + at::arange(degree_ + 1, interval.options())).remainder(splines.size());
  }

  /// [point, spline]
  [[nodiscard]] const at::Tensor& live() const { return live_; }

  /// Their derivatives, by de Boor's triangle.
  [[nodiscard]] at::Tensor values(int order) const {
    at::Tensor values = at::full_like(x_, order <= degree_ ? 1 : 0);
    for (int j = 1; j <= degree_; ++j) {
      const at::Tensor low = around_.narrow(1, degree_ - j, j);
      const at::Tensor high = around_.narrow(1, degree_, j);
      const at::Tensor weights = values / (high - low);
      const bool differentiate = j > degree_ - order;
      values = at::constant_pad_nd(differentiate ? -j * weights : (high - x_) * weights, {0, 1}) +
               at::constant_pad_nd(differentiate ? j * weights : (x_ - low) * weights, {1, 0});
    }
    return order > 0 && flat_.defined() ? values.masked_fill(flat_, 0) : values;
  }

 private:
  int degree_;
  at::Tensor x_;
  at::Tensor flat_;
  at::Tensor around_;
  at::Tensor live_;
};

class SplinePlaces {
 public:
  /// x is [input, point].
  SplinePlaces(const SplineOptions& options, const at::Tensor& x) {
    for (const SplineAxis& axis : options.axes) {
      const at::Tensor own = axes_.emplace_back(axis, x[std::ssize(axes_)]).live();
      live_ = live_.defined() ? (live_.unsqueeze(2) * axis.size() + own.unsqueeze(1)).flatten(1) : own;
    }
  }

  /// [point, product of splines]
  [[nodiscard]] const at::Tensor& live() const { return live_; }

  [[nodiscard]] at::Tensor values(const MultiIndex& orders) const {
    at::Tensor values = axes_[0].values(orders[0]);
    for (std::size_t a = 1; a < axes_.size(); ++a)
      values = (values.unsqueeze(2) * axes_[a].values(orders[a]).unsqueeze(1)).flatten(1);
    return values;
  }

 private:
  std::vector<AxisPlaces> axes_;
  at::Tensor live_;
};

class TensorSpline final : public TensorJets {
 public:
  TensorSpline(SplineOptions options, const JetBasis& basis)
      : options_(std::move(options)), orders_(orders_of(basis, options_.axes.size())) {}

  at::Tensor forward(const at::Tensor& parameters, const at::Tensor& input) override {
    places_.emplace(options_, input[0]);
    local_ = parameters.view({-1, options_.outputs}).index({places_->live()});
    values_ = stacked_values(-1);
    return values_.bmm(local_).permute({1, 2, 0});
  }

  [[nodiscard]] Adjoint backward(const at::Tensor& output_adjoint, Wanted wanted) const override {
    const at::Tensor seeds = output_adjoint.permute({2, 0, 1});
    const at::Tensor local = values_.transpose(1, 2).bmm(seeds);
    const std::int64_t size = parameter_count(options_) / options_.outputs;
    Adjoint adjoint;
    if (wanted.per_point) {
      adjoint.parameters = local.new_zeros({local.size(0), size, options_.outputs})
                               .scatter_add_(1, places_->live().unsqueeze(2).expand_as(local), local)
                               .flatten(1)
                               .t();
    } else {
      adjoint.parameters = local.new_zeros({size, options_.outputs})
                               .index_add_(0, places_->live().flatten(), local.flatten(0, 1))
                               .flatten();
    }
    if (!wanted.input) return adjoint;
    std::vector<at::Tensor> by_input(options_.axes.size());
    for (int a = 0; a < std::ssize(by_input); ++a) by_input[a] = (stacked_values(a).bmm(local_) * seeds).sum({1, 2});
    adjoint.input = at::stack(by_input).unsqueeze(0);
    return adjoint;
  }

 private:
  // [point, component, product of splines], with one more derivative along an axis unless that is negative.
  [[nodiscard]] at::Tensor stacked_values(int raised) const {
    std::vector<at::Tensor> values(orders_.size());
    for (std::size_t c = 0; c < orders_.size(); ++c) {
      MultiIndex orders = orders_[c];
      if (raised >= 0) ++orders[raised];
      values[c] = places_->values(orders);
    }
    return at::stack(values, 1);
  }

  SplineOptions options_;
  std::vector<MultiIndex> orders_;
  std::optional<SplinePlaces> places_;
  at::Tensor local_;  // [point, product of splines, output]
  at::Tensor values_;
};

}  // namespace

at::Tensor spline_values(const SplineOptions& options, const at::Tensor& coefficients, const at::Tensor& x) {
  const SplinePlaces places(options, x.t());
  const at::Tensor local = coefficients.reshape({-1, options.outputs}).index({places.live()});
  return (places.values(MultiIndex(options.axes.size())).unsqueeze(2) * local).sum(1);
}

std::unique_ptr<TensorJets> make_tensor_spline(const SplineOptions& options, const JetBasis& basis) {
  return std::make_unique<TensorSpline>(options, basis);
}

}  // namespace ansatz::detail
