#include <ansatz/solvers/forward_models.h>

#include <ansatz/core/error.h>
#include <ansatz/solvers/linalg/frontal.h>
#include <ansatz/solvers/msfem/cells.h>
#include <ansatz/solvers/msfem/skeleton.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ansatz::sample {
namespace {

using Matrix = detail::Dense<double>;
using detail::product;
using Eigen::Index;
using Eigen::VectorXd;

constexpr double kPi = std::numbers::pi;
// Each thread holds a factorisation of the whole grid.
constexpr int kMostCells = 1024;

// [mode][cell]
Matrix cosines(const Darcy& darcy) {
  Matrix values(darcy.modes, darcy.cells);
  for (int l = 0; l < darcy.modes; ++l) {
    for (int i = 0; i < darcy.cells; ++i)
      values(l, i) = (l == 0 ? 1 : std::numbers::sqrt2) * std::cos(kPi * l * (i + 0.5) / darcy.cells);
  }
  return values;
}

Matrix synthesize(const Matrix& basis, const VectorXd& amplitudes, const VectorXd& unknowns) {
  if (unknowns.size() != amplitudes.size())
    throw InputError(fmt::format("the field has {} unknowns, not {}", amplitudes.size(), unknowns.size()));
  Matrix square = Matrix::Zero(basis.rows(), basis.rows());
  std::ranges::transform(unknowns, amplitudes, square.data() + 1, std::multiplies{});
  return product(basis.transpose(), product(square, basis));
}

class DarcyFlow {
 public:
  explicit DarcyFlow(const Darcy& darcy)
      : darcy_(darcy),
        n_(darcy.cells),
        basis_(cosines(darcy)),
        amplitudes_(darcy.amplitudes()),
        plan_(detail::plan_cells(n_, n_, [n = n_](int x, int y) { return x % n == 0 || y % n == 0 ? -1 : 0; })) {
    const int spacing = n_ / (darcy.sensors + 1);
    for (int k = 0; k < darcy.sensors * darcy.sensors; ++k)
      sensors_.push_back(spacing * ((k / darcy.sensors + 1) * (n_ + 1) + k % darcy.sensors + 1));
  }

  [[nodiscard]] VectorXd outputs(const VectorXd& unknowns) const { return solve(medium(unknowns), 0)(sensors_, 0); }

  // The derivative of a sensor's pressure by log a in a cell is minus the cell's form of the pressure and the sensor's
  // Green's function.
  [[nodiscard]] Eigen::MatrixXd jacobian(const VectorXd& unknowns) const {
    const msfem::Problem<double> problem = medium(unknowns);
    const detail::Cells<double> cells(problem);
    const Matrix fields = solve(problem, std::ssize(sensors_));
    Matrix by_cell = Matrix::Zero(Index{n_} * n_, std::ssize(sensors_));
    for (int cell = 0; cell < n_ * n_; ++cell) {
      const int corner = cell + cell / n_;
      const std::array nodes{corner, corner + 1, corner + n_ + 1, corner + n_ + 2};
      const Eigen::Vector4d flux = cells.matrix(cell % n_, cell / n_).lazyProduct(fields(nodes, 0));
      for (int k = 0; k < 4; ++k) by_cell.row(cell) -= flux[k] * fields.row(nodes.at(k)).tail(by_cell.cols());
    }
    const Matrix by_row = product(basis_, Eigen::Map<const Matrix>(by_cell.data(), n_, n_ * by_cell.cols()));
    Matrix by_mode(basis_.rows() * basis_.rows(), by_cell.cols());
    for (Index l = 0; l < basis_.rows(); ++l)
      by_mode.middleRows(l * basis_.rows(), basis_.rows()) =
          product(basis_, Eigen::Map<const Matrix>(by_row.row(l).data(), n_, by_cell.cols()));
    return (amplitudes_.asDiagonal() * by_mode.bottomRows(unknowns.size())).transpose();
  }

 private:
  [[nodiscard]] msfem::Problem<double> medium(const VectorXd& unknowns) const {
    const Matrix a = synthesize(basis_, amplitudes_, unknowns).array().exp();
    return {{{1, 1}, {n_, n_}}, {a.data(), a.data() + a.size()}};
  }

  // The pressure, and then so many Green's functions.
  [[nodiscard]] Matrix solve(const msfem::Problem<double>& problem, Index greens) const {
    const detail::Cells<double> cells(problem);
    const detail::Frontal<double> factor(plan_,
                                         [&](int cell) -> const Matrix& { return cells.matrix(cell % n_, cell / n_); });
    Matrix x = Matrix::Zero(problem.mesh.nodes(), 1 + greens);
    for (int y = 1; y < n_; ++y) x.block(y * (n_ + 1) + 1, 0, n_ - 1, 1).setConstant(darcy_.source * cells.area());
    for (Index k = 0; k < greens; ++k) x(sensors_[k], 1 + k) = 1;
    return factor.solve(std::move(x));
  }

  Darcy darcy_;
  int n_;
  Matrix basis_;
  VectorXd amplitudes_;
  std::shared_ptr<const detail::Dissection> plan_;
  std::vector<int> sensors_;
};

}  // namespace

VectorXd Darcy::amplitudes() const {
  VectorXd values(modes * modes - 1);
  for (int k = 1; k < modes * modes; ++k) {
    const auto [row, column] = std::div(k, modes);
    values[k - 1] = std::pow(kPi * kPi * (row * row + column * column) + tau * tau, -alpha / 2);
  }
  return values;
}

Eigen::MatrixXd Darcy::log_permeability(const VectorXd& unknowns) const {
  return synthesize(cosines(*this), amplitudes(), unknowns);
}

Model make_model(const Darcy& darcy) {
  if (darcy.sensors < 1 || darcy.cells > kMostCells || darcy.modes < 2 || darcy.modes > darcy.cells ||
      darcy.cells % (darcy.sensors + 1) != 0) {
    throw InputError(
        fmt::format("the {} cells must be at most {}, a multiple of the {} sensors plus one, and at least as many as "
                    "the {} modes, of which there must be two",
                    darcy.cells, kMostCells, darcy.sensors, darcy.modes));
  }
  const auto flow = std::make_shared<const DarcyFlow>(darcy);
  return {[flow](const VectorXd& u) { return flow->outputs(u); },
          [flow](const VectorXd& u) { return flow->jacobian(u); }};
}

}  // namespace ansatz::sample
