#include <ansatz/trainers/pinn/mesh/cell_basis.h>

#include <cmath>
#include <vector>

namespace ansatz::detail {
namespace {

// Coefficients of the plain P_n, with spare digits.
using Series = std::vector<long double>;

// (a + b u) f
Series times_line(const Series& f, long double a, long double b) {
  Series g(f.size() + 1);
  for (std::size_t n = 0; n < f.size(); ++n) {
    g[n] += a * f[n];
    g[n + 1] += b * f[n] * (n + 1) / (2 * n + 1);
    if (n > 0) g[n - 1] += b * f[n] * n / (2 * n + 1);
  }
  return g;
}

// From -1, for an f whose mean is zero.
Series integral_of(const Series& f) {
  Series g(f.size() + 1);
  for (std::size_t n = 1; n < f.size(); ++n) {
    g[n + 1] += f[n] / (2 * n + 1);
    g[n - 1] -= f[n] / (2 * n + 1);
  }
  return g;
}

// The one whose derivative of this order is 1 at u = 1:
//   ((1 + u)/2)^m (u - 1)^r/r! sum over k < m - r of binomial(m - 1 + k, k) ((1 - u)/2)^k.
Series right_hermite(int shared, int order) {
  Series f{1};
  for (int k = shared - order - 1; k > 0; --k) {
    const long double ratio = (shared - 1.0L + k) / k;
    f = times_line(f, ratio / 2, -ratio / 2);
    f[0] += 1;
  }
  for (int k = 1; k <= order; ++k) f = times_line(f, -1.0L / k, 1.0L / k);
  for (int k = 0; k < shared; ++k) f = times_line(f, 0.5, 0.5);
  return f;
}

}  // namespace

Dense<double> legendre_values(std::span<const double> u, int degree) {
  Dense<double> by_degree = Dense<double>::Ones(degree + 1, std::ssize(u));
  const Eigen::Map<const Eigen::RowVectorXd> points(u.data(), std::ssize(u));
  if (degree > 0) by_degree.row(1) = points;
  for (int n = 2; n <= degree; ++n)
    by_degree.row(n) =
        ((2.0 * n - 1) * points.cwiseProduct(by_degree.row(n - 1)) - (n - 1.0) * by_degree.row(n - 2)) / n;
  for (int n = 1; n <= degree; ++n) by_degree.row(n) *= std::sqrt(2 * n + 1);
  return by_degree.transpose();
}

Dense<double> legendre_derivative(int degree) {
  Dense<double> matrix = Dense<double>::Zero(degree + 1, degree + 1);
  for (int n = 1; n <= degree; ++n) {
    for (int k = n - 1; k >= 0; k -= 2) matrix(k, n) = std::sqrt((2 * n + 1) * (2 * k + 1));
  }
  return matrix;
}

Dense<double> cell_basis(int degree, int shared, double half_width) {
  Dense<double> basis = Dense<double>::Zero(degree + 1, degree + 1);
  const auto store = [&](int column, const Series& f, long double factor, int mirror) {
    for (int n = 0; n < std::ssize(f); ++n, factor *= mirror)
      basis(n, column) = static_cast<double>(factor * f[n] / std::sqrt(2.0L * n + 1));
  };
  for (int order = 0; order < shared; ++order) {
    const Series f = right_hermite(shared, order);
    store(order, f, std::pow(-half_width, order), -1);
    store(degree + 1 - shared + order, f, std::pow(half_width, order), 1);
  }
  for (int n = shared; n <= degree - shared; ++n) {
    Series f(n + 1);
    f[n] = std::sqrt(2.0L * n + 1);
    for (int k = 0; k < shared; ++k) f = integral_of(f);
    store(n, f, 1, 1);
  }
  return basis;
}

// In its own degree, P_n has the coefficients (-1)^(n - i) binomial(n, i).
Dense<double> bernstein_of_legendre(int degree, int raised) {
  Dense<double> matrix(raised + 1, degree + 1);
  for (int n = 0; n <= degree; ++n) {
    Series c{(n % 2 == 0 ? 1 : -1) * std::sqrt(2.0L * n + 1)};
    for (int i = 1; i <= n; ++i) c.push_back(-c.back() * (n + 1 - i) / i);
    for (int next = n + 1; next <= raised; ++next) {
      c.push_back(0);
      for (int i = next; i > 0; --i) c[i] = (i * c[i - 1] + (next - i) * c[i]) / next;
    }
    for (int i = 0; i <= raised; ++i) matrix(i, n) = static_cast<double>(c[i]);
  }
  return matrix;
}

}  // namespace ansatz::detail
