#include <ansatz/solvers/data_sets.h>

#include <ansatz/core/error.h>
#include <ansatz/core/threads.h>
#include <ansatz/data/geometry/random_field.h>
#include <ansatz/solvers/msfem.h>
#include <ansatz/solvers/sample/walk.h>

#include <fmt/format.h>
#include <unsupported/Eigen/FFT>

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

// The noise behind a field has (2 / length)^2 values, which this keeps to about a million.
constexpr double kShortestLength = 2e-3;
// Shocks are as narrow as the viscosity. The grid follows them, and the work grows like its square.
constexpr double kLeastViscosity = 1e-3;
constexpr double kPointsPerShock = 4;
// So that a viscous flow's grid still resolves its start.
constexpr double kFewestPoints = 256;

constexpr double kPi = std::numbers::pi;

Array zeros(const std::vector<std::int64_t>& shape) {
  std::int64_t size = 1;
  for (const std::int64_t extent : shape) size *= extent;
  return {shape, std::vector<double>(size)};
}

Columns square_grid(int size) {
  Columns points(2, std::vector<double>(size * size));
  for (int k = 0; k < size * size; ++k) {
    const auto [row, column] = std::div(k, size);
    points[0][k] = column / (size - 1.0);
    points[1][k] = row / (size - 1.0);
  }
  return points;
}

// A field with the covariance exp(-r^2 / (2 length^2)) on the square's grid: white noise, blurred along each axis.
std::vector<double> smooth_field(int size, double length, RandomStream& random) {
  if (length < kShortestLength)
    throw InputError(fmt::format("the length over the scale must be at least {}", kShortestLength));
  Matrix blur(size, static_cast<Index>(2 / length) + 14);
  for (Index i = 0; i < blur.rows(); ++i) {
    for (Index j = 0; j < blur.cols(); ++j) {
      blur(i, j) =
          std::exp(-std::pow(static_cast<double>(i) / (size - 1) / length + 3 - 0.5 * static_cast<double>(j), 2));
    }
  }
  blur.rowwise().normalize();
  const Matrix field = times_transposed(product(blur, normal_matrix(blur.cols(), blur.cols(), random)), blur);
  return {field.data(), field.data() + field.size()};
}

std::vector<double> cell_means(const std::vector<double>& nodes, int size) {
  std::vector<double> cells((size - 1) * (size - 1));
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const std::size_t corner = k + k / (size - 1);
    cells[k] = (nodes[corner] + nodes[corner + 1] + nodes[corner + size] + nodes[corner + size + 1]) / 4;
  }
  return cells;
}

// The first `count` values along a side, in the order of msfem::Problem.
template <class Scalar>
std::vector<Scalar> along_side(const std::vector<double>& nodes, int size, int side, int count) {
  std::vector<Scalar> values(count);
  const int far = side % 2 * (size - 1);
  for (int k = 0; k < count; ++k) values[k] = nodes[side < 2 ? k * size + far : far * size + k];
  return values;
}

// `pose` turns two random fields into the coefficient and the source, and completes the problem.
template <class Scalar, class Pose>
SolvedSamples elliptic_samples(const DataSetOptions& options, const Pose& pose) {
  constexpr int kParts = std::is_same_v<Scalar, double> ? 1 : 2;
  const int size = options.grid;
  const Columns points = square_grid(size);
  SolvedSamples solved{zeros({options.samples, 1, size, size}), zeros({options.samples, kParts, size, size})};
  parallel_each(options.samples, [&](std::int64_t i) {
    RandomStream random(options.seed, "medium", i);
    std::vector<double> medium = smooth_field(size, options.length / options.scale, random);
    const std::vector<double> boundary = smooth_field(size, 2 * options.length / options.scale, random);
    msfem::Problem<Scalar> problem{.mesh = {.coarse = {1, 1}, .fine = {size - 1, size - 1}}};
    std::vector<double> source = pose(points, medium, boundary, problem);
    if (options.random_boundary) std::ranges::fill(source, 0);
    problem.coefficient = cell_means(medium, size);
    const std::vector<double> loads = cell_means(source, size);
    const msfem::Fields<Scalar> u =
        msfem::Solver<Scalar>(std::move(problem))
            .solve_fine(Eigen::VectorXd::Map(loads.data(), std::ssize(loads)).cast<Scalar>());
    std::ranges::copy(medium, solved.inputs.values.begin() + i * u.rows());
    for (Eigen::Index k = 0; k < kParts * u.rows(); ++k) {
      solved.targets.values[i * kParts * u.rows() + k] = k < u.rows() ? std::real(u(k)) : std::imag(u(k - u.rows()));
    }
  });
  return solved;
}

// Runge-Kutta with an integrating factor, on a grid that resolves the shocks. Returns the rows of times in turn.
std::vector<double> evolve(std::vector<double> u, double viscosity, int intervals) {
  const auto size = std::ssize(u);
  Eigen::FFT<double> fft({}, Eigen::FFT<double>::HalfSpectrum);
  const Eigen::ArrayXd k = 2 * kPi * Eigen::ArrayXd::LinSpaced(size / 2 + 1, 0, 0.5 * static_cast<double>(size));
  const double speed = 1 + Eigen::ArrayXd::Map(u.data(), size).abs().maxCoeff();
  const int steps = static_cast<int>(std::ceil(speed * k.maxCoeff() / (2 * intervals)));
  const double dt = 1.0 / (steps * intervals);
  const Eigen::ArrayXd half = (-viscosity * dt / 2 * k.square()).exp();
  const auto change = [&](Eigen::ArrayXcd v) {
    fft.inv(u.data(), v.data(), size);
    for (double& value : u) value *= value;
    fft.fwd(v.data(), u.data(), size);
    return Eigen::ArrayXcd(Complex(0, -dt / 2) * k * v);
  };
  std::vector<double> rows = u;
  Eigen::ArrayXcd v(k.size());
  fft.fwd(v.data(), u.data(), size);
  for (int step = 1; step <= steps * intervals; ++step) {
    const Eigen::ArrayXcd a = change(v);
    const Eigen::ArrayXcd b = change(half * (v + a / 2));
    const Eigen::ArrayXcd c = change(half * v + b / 2);
    const Eigen::ArrayXcd d = change(half * (half * v + c));
    v = half * (half * (v + a / 6) + (b + c) / 3) + d / 6;
    if (step % steps != 0) continue;
    fft.inv(u.data(), v.data(), size);
    rows.insert(rows.end(), u.begin(), u.end());
  }
  return rows;
}

}  // namespace

SolvedSamples darcy_samples(const DataSetOptions& options) {
  return elliptic_samples<double>(options, [&](const Columns& /*points*/, std::vector<double>& medium,
                                               const std::vector<double>& boundary, msfem::Problem<double>& problem) {
    for (double& a : medium) a = a > 0 ? 12 : 2;
    for (int side = 0; side < 4 && options.random_boundary; ++side) {
      problem.sides.at(side).data = along_side<double>(boundary, options.grid, side, options.grid);
    }
    return std::vector(medium.size(), options.scale * options.scale);
  });
}

SolvedSamples helmholtz_samples(const DataSetOptions& options) {
  const double k = options.wavenumber * options.scale;
  const int cells = options.grid - 1;
  return elliptic_samples<Complex>(options, [&](const Columns& points, std::vector<double>& medium,
                                                const std::vector<double>& boundary, msfem::Problem<Complex>& problem) {
    for (double& a : medium) a = 1 + std::tanh(a) / 2;
    problem.potential.assign(cells * cells, -k * k);
    for (int side = 0; side < 4; ++side) {
      problem.sides.at(side) = {.dirichlet = false, .beta = std::vector(cells, Complex(0, k))};
      if (options.random_boundary) problem.sides.at(side).data = along_side<Complex>(boundary, cells + 1, side, cells);
    }
    std::vector<double> bump(medium.size());
    std::ranges::transform(points[0], points[1], bump.begin(), [&](double x, double y) {
      return k * k * std::exp(-100 * (std::pow(x - 0.5, 2) + std::pow(y - 0.5, 2)));
    });
    return bump;
  });
}

SolvedSamples burgers_samples(const DataSetOptions& options) {
  const double viscosity = options.viscosity / options.scale;
  if (viscosity < kLeastViscosity)
    throw InputError(fmt::format("the viscosity over the scale must be at least {}", kLeastViscosity));
  const int size = options.grid;
  const auto refinement = static_cast<int>(
      std::bit_ceil(static_cast<unsigned>(std::max(kPointsPerShock / viscosity, kFewestPoints) / size) + 1));
  Columns circle(2, std::vector<double>(size * refinement));
  for (int j = 0; j < size * refinement; ++j) {
    circle[0][j] = std::cos(2 * kPi * j / (size * refinement)) / (2 * kPi);
    circle[1][j] = std::sin(2 * kPi * j / (size * refinement)) / (2 * kPi);
  }
  std::vector<std::int64_t> shape{options.samples, 1, options.times, size};
  if (options.times == 1) shape.erase(shape.begin() + 2);
  SolvedSamples solved{zeros(shape), zeros(shape)};
  parallel_each(options.samples, [&](std::int64_t i) {
    RandomStream random(options.seed, "start", i);
    std::vector<double> start = RandomField(2, options.length / options.scale, random).at(circle);
    for (double& u : start) u /= 2;
    const std::vector<double> rows = evolve(start, viscosity, std::max(1, options.times - 1));
    const int count = options.times * size;
    for (int k = 0; k < count; ++k) {
      solved.inputs.values[i * count + k] = start[k % size * refinement];
      solved.targets.values[i * count + k] = rows[rows.size() - (count - k) * refinement];
    }
  });
  return solved;
}

}  // namespace ansatz::detail
