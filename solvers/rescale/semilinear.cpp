// With u = C_u a(centre + C_l z, t) exp(-i phase) and lambda = C_u^(p-1)/C_l^2 in each coordinate,
//
//   u_tau = (c_u - i phase_tau) u - c_l z u_z + v u_z + (1 + i delta) |u|^(p-1) u + (1 + i beta) lambda u_zz - gamma
//   C_u^(p-1) u.
//
// The rates keep u(0) and Re u_zz(0) at the limiting profile's values, and Re u_z(0) at zero. The values are a matrix
// for the real part, with a row for each x and a column for each y, and then one for the imaginary part.
#include <ansatz/solvers/blowup_models.h>

#include <ansatz/core/error.h>
#include <ansatz/solvers/rescale/line_grid.h>
#include <ansatz/solvers/rescale/peak.h>

#include <fmt/format.h>

#include <cmath>
#include <numbers>

namespace ansatz::rescale {
namespace {

// Diffusion or damping that is so many times the reaction leaves it negligible.
constexpr double kOverwhelming = 100;
// Below, a line has only a few nodes; above, the dense Jacobian has thousands of rows.
constexpr double kCoarsestSemilinear = 0.05;
constexpr double kFinestOnLine = 16;
constexpr double kFinestInPlane = 2;

using detail::Dense;
using detail::LineGrid;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

std::unique_ptr<LineGrid> grid_for(const Semilinear& model, bool is_even) {
  const bool planar = model.coordinates.size() == 2;
  const double width = std::sqrt(4 * model.margin() / (model.power - 1));
  const auto count = [&](int usual) { return 2 * static_cast<int>(std::lround(usual * model.resolution / 2)) + 1; };
  if (model.splines)
    return detail::even_spline_grid(
        {count(planar ? 200 : 2000), planar ? 4e3 : 1e5, width, planar ? 1 : model.dimension});
  if (planar) return detail::even_spectral_grid({count(30), 14 * width * model.resolution, width, 1, true});
  if (!is_even) return detail::whole_spectral_grid({count(180), 300 * width * model.resolution, width});
  return detail::even_spectral_grid({count(112), 3500 * width * model.resolution, width, model.dimension});
}

class SemilinearEquation : public Equation {
 public:
  explicit SemilinearEquation(const Semilinear& model)
      : model_(model),
        peak_(detail::find_peak(model)),
        grid_(grid_for(model, peak_.is_even)),
        axes_(std::ssize(model.coordinates)),
        rows_(grid_->nodes.size()),
        columns_(axes_ == 2 ? rows_ : 1),
        size_(rows_ * columns_),
        parts_(model.complex ? 2 : 1),
        rates_(axes_ + parts_ + (peak_.is_even ? 0 : 1)) {
    const std::complex<double> factor = std::abs(model.limit(0)) / peak_.value;
    start_.scales = VectorXd::Zero(2 + axes_ + (peak_.is_even ? 0 : 1));
    start_.scales[1] = std::log(std::abs(factor));
    std::array<double, 2> lengths{};
    for (Index k = 0; k < axes_; ++k) {
      lengths.at(k) = 1 / std::sqrt(2 * model.margin() * peak_.sharpness.at(k));
      start_.scales[2 + k] = (model.power - 1) * start_.scales[1] - 2 * std::log(lengths.at(k));
    }
    if (!peak_.is_even) start_.scales[3] = peak_.centre;
    start_.values.resize(parts_ * size_);
    for (Index n = 0; n < size_; ++n) {
      const double x = peak_.centre + lengths[0] * grid_->nodes[n / columns_];
      const std::complex<double> value = factor * model.initial(x, lengths[1] * grid_->nodes[n % columns_]);
      if (!std::isfinite(std::abs(value)))
        throw InputError(fmt::format("the initial data are not finite at {} = {:.3g}", model.coordinates[0], x));
      start_.values[n] = value.real();
      if (model.complex) start_.values[size_ + n] = value.imag();
    }
    start_.constraints = constraints();
  }

  [[nodiscard]] Start start() const override { return start_; }

  [[nodiscard]] MatrixXd terms(const VectorXd& values, const VectorXd& scales) const override {
    MatrixXd terms(values.size(), rates_ + 1);
    terms.col(1) = values;
    VectorXd diffusion = VectorXd::Zero(values.size());
    for (Index part = 0; part < parts_; ++part) {
      const auto own = [&](auto&& vector) {
        return Eigen::Map<Dense<double>>(vector.data() + part * size_, rows_, columns_);
      };
      const Dense<double> u = own(terms.col(1));
      const LineGrid::Derivatives along_x = grid_->differentiate(u);
      own(terms.col(2)) = -along_x.stretch;
      own(diffusion) += std::exp(scales[2]) * along_x.laplacian;
      if (!peak_.is_even) own(terms.col(rates_)) = along_x.slope;
      if (axes_ == 1) continue;
      const LineGrid::Derivatives along_y = grid_->differentiate(u.transpose());
      own(terms.col(3)) = -along_y.stretch.transpose();
      own(diffusion) += std::exp(scales[3]) * along_y.laplacian.transpose();
    }
    const VectorXd growth = reaction(values);
    terms.col(0) = growth + diffusion;
    if (model_.gamma != 0) terms.col(0) -= model_.gamma * std::exp((model_.power - 1) * scales[1]) * values;
    if (model_.complex) {
      terms.col(0) += times_i(model_.delta * growth + model_.beta * diffusion);
      terms.col(2 + axes_) = -times_i(values);
    }
    close_inflow(terms);
    return terms;
  }

  [[nodiscard]] VectorXd scale_rates(const VectorXd& rates, const VectorXd& scales) const override {
    const double log_clock = (model_.power - 1) * scales[1];
    VectorXd moving(scales.size());
    moving[0] = std::exp(log_clock);
    moving[1] = rates[0];
    moving.segment(2, axes_) = (model_.power - 1) * rates[0] + 2 * rates.segment(1, axes_).array();
    if (!peak_.is_even) moving[3] = rates[rates_ - 1] * std::exp((log_clock - scales[2]) / 2);
    return moving;
  }

  [[nodiscard]] double stable_step(const VectorXd& rates, const VectorXd& scales) const override {
    return grid_->stable_step(rates.segment(1, axes_).cwiseAbs().sum(),
                              std::hypot(1, model_.beta) * scales.segment(2, axes_).array().exp().sum());
  }

  // The reaction against diffusion is 1/lambda. Once it has fallen far and is negligible, it does not come back.
  [[nodiscard]] std::string obstacle(const VectorXd& scales) const override {
    const double fall = scales[1] - start_.scales[1];
    const bool is_spreading =
        scales[2] > std::max(start_.scales[2], 0.0) + std::log(kOverwhelming) && fall > std::numbers::ln2;
    const bool is_damped =
        model_.gamma * std::exp((model_.power - 1) * scales[1]) > kOverwhelming && fall > std::numbers::ln2;
    if (!is_spreading && !is_damped) return {};
    return fmt::format(
        "the solution decays: by t = {:.3g} its height has fallen {:.3g} times, and {} outweighs the growth ever more; "
        "take higher or wider data",
        scales[0], std::exp(fall), is_damped ? "the damping" : "diffusion");
  }

  [[nodiscard]] GridFunction profile(const VectorXd& values) const override {
    GridFunction function{.degree = 7};
    for (const std::string& name : model_.coordinates)
      function.axes.push_back({name, {grid_->samples.begin(), grid_->samples.end()}, peak_.is_even});
    for (Index part = 0; part < parts_; ++part) {
      Dense<double> u = grid_->resample(Eigen::Map<const Dense<double>>(values.data() + part * size_, rows_, columns_));
      if (axes_ == 2) u = grid_->resample(u.transpose());
      function.fields.push_back(
          {model_.complex ? (part == 0 ? "u_re" : "u_im") : "u", {u.data(), u.data() + u.size()}});
    }
    return function;
  }

 private:
  [[nodiscard]] MatrixXd constraints() const {
    MatrixXd rows = MatrixXd::Zero(rates_, parts_ * size_);
    rows(0, grid_->origin) = 1;
    for (Index i = 0; i < rows_; ++i) {
      rows(1, i * columns_) = grid_->curvature_at_origin[i];
      if (axes_ == 2) rows(2, i) = grid_->curvature_at_origin[i];
      if (!peak_.is_even) rows(rates_ - 1, i) = grid_->slope_at_origin[i];
    }
    if (model_.complex) rows(1 + axes_, size_ + grid_->origin) = 1;
    return rows;
  }

  [[nodiscard]] VectorXd times_i(const VectorXd& v) const {
    VectorXd turned(v.size());
    turned << -v.tail(size_), v.head(size_);
    return turned;
  }

  [[nodiscard]] VectorXd reaction(const VectorXd& values) const {
    if (model_.power == 2 && !model_.complex) return values.cwiseAbs().cwiseProduct(values);
    Eigen::ArrayXd factor = values.head(size_).array().square();
    if (model_.complex) factor += values.tail(size_).array().square();
    if (model_.power != 3) factor = factor.pow((model_.power - 1) / 2);
    return factor.replicate(parts_, 1) * values.array();
  }

  // While the solution spreads, the flow enters at the ends. Their values then owe nothing to the nodes inside.
  void close_inflow(MatrixXd& terms) const {
    if (axes_ == 2 || rates_for(start_.constraints, terms)[1] >= 0) return;
    for (Index part = 0; part < parts_; ++part) {
      terms(part * size_ + size_ - 1, 2) = 0;
      if (!peak_.is_even) terms(part * size_, 2) = 0;
    }
  }

  Semilinear model_;
  detail::Peak peak_;
  std::unique_ptr<LineGrid> grid_;
  Index axes_;
  Index rows_;
  Index columns_;
  Index size_;
  Index parts_;
  Index rates_;
  Start start_;
};

}  // namespace

std::complex<double> Semilinear::limit(double square) const {
  const double base = 1 + (power - 1) * square / (4 * margin());
  return std::pow(power - 1, -1 / (power - 1)) * std::pow(base, -std::complex(1.0, delta) / (power - 1));
}

std::unique_ptr<Equation> make_equation(const Semilinear& model) {
  if (!model.initial || model.coordinates.empty() || model.coordinates.size() > 2 || model.dimension < 1)
    throw InputError("the equation needs initial data, one or two coordinates, and a positive dimension");
  if (!(model.power > 1))
    throw InputError(fmt::format("the power is {}, but nothing blows up unless it is above 1", model.power));
  if (!model.complex && (model.beta != 0 || model.delta != 0))
    throw InputError("beta and delta need a complex equation");
  if (!(model.margin() > 0)) {
    throw InputError(fmt::format(
        "the condition p - delta^2 - beta delta (p + 1) > 0 fails, with {:.6g}; beyond it the blowup has another law",
        model.margin()));
  }
  if (!(model.resolution >= kCoarsestSemilinear &&
        model.resolution <= (model.coordinates.size() == 2 ? kFinestInPlane : kFinestOnLine)))
    throw InputError(fmt::format("the resolution is {:g}; it must be from {} to {}, or to {} in two coordinates",
                                 model.resolution, kCoarsestSemilinear, kFinestOnLine, kFinestInPlane));
  return std::make_unique<SemilinearEquation>(model);
}

}  // namespace ansatz::rescale
