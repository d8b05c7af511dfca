#include <ansatz/solvers/rescale/line_grid.h>

#include <ansatz/solvers/rescale/chebyshev.h>

#include <cmath>

namespace ansatz::detail {
namespace {

using Eigen::ArrayXd;
using Eigen::VectorXd;

Dense<double> scaled_rows(const ArrayXd& factors, const Dense<double>& matrix) {
  return factors.matrix().asDiagonal() * matrix;
}

VectorXd stretched_nodes(Index count, double from, const LineOptions& options) {
  const double end = std::asinh(options.reach / options.width);
  return options.width * ArrayXd::LinSpaced(count, from * end, end).sinh();
}

struct SpectralGrid : LineGrid {
  [[nodiscard]] Derivatives differentiate(const Dense<double>& values) const override {
    return {product(matrices.stretch, values), product(matrices.laplacian, values), product(matrices.slope, values)};
  }
  [[nodiscard]] Dense<double> resample(const Dense<double>& values) const override {
    return product(interpolation, values);
  }

  Derivatives matrices;
  Dense<double> interpolation;
};

// The moments M = u_zz solve a tridiagonal system, with u_z = 0 at the origin and M = 0 at the end.
class SplineGrid : public LineGrid {
 public:
  explicit SplineGrid(const LineOptions& options)
      : dimension_(options.dimension), n_(options.count), pivots_(n_), multipliers_(n_) {
    samples = nodes = stretched_nodes(n_, 0, options);
    h_ = nodes.tail(n_ - 1) - nodes.head(n_ - 1);
    inverse_h_ = h_.cwiseInverse();
    for (Index i = 0; i + 1 < n_; ++i) {
      multipliers_[i] = i == 0 ? 0 : h_[i - 1] * pivots_[i - 1];
      pivots_[i] = 1 / (2 * h_[i] + (i == 0 ? 0 : (2 - multipliers_[i]) * h_[i - 1]));
    }
    // A node's weight falls by a factor of almost 4 with each step from the origin, so the rest are below rounding.
    constexpr Index kNodesWithWeight = 40;
    const Index near = std::min(n_, kNodesWithWeight);
    curvature_at_origin = VectorXd::Zero(n_);
    curvature_at_origin.head(near) = moments(Dense<double>::Identity(n_, near)).row(0);
  }

  [[nodiscard]] Derivatives differentiate(const Dense<double>& u) const override {
    Derivatives result{Dense<double>(n_, u.cols()), moments(u), {}};
    Dense<double>& m = result.laplacian;
    for (Index j = 0; j < u.cols(); ++j) {
      result.stretch(0, j) = 0;
      for (Index i = n_ - 1; i > 0; --i) {
        const double slope =
            (u(i, j) - u(i - 1, j)) * inverse_h_[i - 1] + h_[i - 1] * (2 * m(i, j) + m(i - 1, j)) * (1.0 / 6);
        result.stretch(i, j) = nodes[i] * slope;
        if (dimension_ > 1) m(i, j) += (dimension_ - 1) * slope / nodes[i];
      }
      m(0, j) *= dimension_;
    }
    return result;
  }

  // The operators' eigenvalues reach 12/h^2 and sqrt(3)/h, and the method is stable out to 2.78.
  [[nodiscard]] double stable_step(double c_l, double diffusion) const override {
    constexpr double kStableReach = 2.5;
    return kStableReach /
           (12 * dimension_ * diffusion / (h_[0] * h_[0]) + 2 * std::abs(c_l) * nodes[n_ - 1] / h_[n_ - 2] + 2);
  }

 private:
  [[nodiscard]] Dense<double> moments(const Dense<double>& u) const {
    Dense<double> m(n_, u.cols());
    for (Index j = 0; j < u.cols(); ++j) {
      double before = 0;
      double carried = 0;
      for (Index i = 0; i + 1 < n_; ++i) {
        const double slope = (u(i + 1, j) - u(i, j)) * inverse_h_[i];
        m(i, j) = carried = 6 * (slope - before) - multipliers_[i] * carried;
        before = slope;
      }
      m(n_ - 1, j) = carried = 0;
      for (Index i = n_ - 2; i >= 0; --i) m(i, j) = carried = m(i, j) * pivots_[i] - h_[i] * pivots_[i] * carried;
    }
    return m;
  }

  int dimension_;
  Index n_;
  VectorXd h_;
  VectorXd inverse_h_;
  VectorXd pivots_;
  VectorXd multipliers_;
};

}  // namespace

std::unique_ptr<LineGrid> even_spectral_grid(const LineOptions& options) {
  const double square = options.width * options.width;
  const Chebyshev basis(options.count, 0, std::log1p(options.reach * options.reach / square));
  const Dense<double>& d = basis.derivative();
  const ArrayXd s = basis.nodes().array().expm1();
  auto grid = std::make_unique<SpectralGrid>();
  grid->nodes = options.width * s.sqrt();
  grid->matrices.stretch = scaled_rows(2 * s / (1 + s), d);
  grid->matrices.laplacian = scaled_rows(4 / square * s / (1 + s).square(), product(d, d) - d) +
                             scaled_rows(2 * options.dimension / square / (1 + s), d);
  if (!options.diffuses_at_end) grid->matrices.laplacian.bottomRows(1).setZero();
  grid->matrices.slope.resize(0, options.count);
  grid->curvature_at_origin = 2 / square * d.row(0);
  grid->samples = stretched_nodes(6 * options.count, 0, options);
  grid->interpolation = basis.interpolation((grid->samples.array().square() / square).log1p());
  return grid;
}

std::unique_ptr<LineGrid> whole_spectral_grid(const LineOptions& options) {
  const double end = std::asinh(options.reach / options.width);
  const Chebyshev basis(options.count, -end, end);
  auto grid = std::make_unique<SpectralGrid>();
  grid->nodes = options.width * basis.nodes().array().sinh();
  grid->origin = options.count / 2;
  const ArrayXd density = 1 / (options.width * basis.nodes().array().cosh());
  const Dense<double>& slope = grid->matrices.slope = scaled_rows(density, basis.derivative());
  grid->matrices.stretch = scaled_rows(grid->nodes, slope);
  Dense<double>& laplacian = grid->matrices.laplacian =
      scaled_rows(density.square(), product(basis.derivative(), basis.derivative())) -
      scaled_rows(density * basis.nodes().array().tanh(), slope);
  laplacian.topRows(1).setZero();
  laplacian.bottomRows(1).setZero();
  grid->slope_at_origin = slope.row(grid->origin);
  grid->curvature_at_origin = laplacian.row(grid->origin);
  grid->samples = stretched_nodes(6 * options.count + 1, -1, options);
  grid->interpolation =
      basis.interpolation((grid->samples / options.width).unaryExpr([](double z) { return std::asinh(z); }));
  return grid;
}

std::unique_ptr<LineGrid> even_spline_grid(const LineOptions& options) { return std::make_unique<SplineGrid>(options); }

}  // namespace ansatz::detail
