#include <ansatz/solvers/certify/enclosure.h>

#include <ansatz/core/error.h>
#include <ansatz/solvers/certify/decimal.h>

#include <fmt/format.h>
#include <boost/numeric/interval.hpp>

#include <algorithm>
#include <cmath>
#include <vector>

namespace ansatz {
namespace {

// From here on, several whole numbers round to one double.
constexpr double kExactIntegers = 0x1p53;
// The entries' denominators grow like the fourth power of the mode, and must stay below kExactIntegers.
constexpr int kMostModes = 4000;

using Eigen::Index;
// The rounding mode is set once by a Rounding, and not by each operation.
using Rounding = boost::numeric::interval<double>::traits_type::rounding;
using Enclosure = boost::numeric::interval_lib::unprotect<boost::numeric::interval<double>>::type;

Enclosure entry(const certify::IntervalMatrix& matrix, Index i, Index j) {
  return {matrix.lower(i, j), matrix.upper(i, j)};
}
Enclosure ratio(double numerator, double denominator) { return Enclosure(numerator) / denominator; }

}  // namespace

double detail::prove_lower_bound(const certify::IntervalMatrix& matrix, double shift, const Eigen::MatrixXd& factor) {
  const Rounding rounding;
  std::vector<Enclosure> row_sums(factor.rows(), 0.0);
  for (Index j = 0; j < factor.rows(); ++j) {
    for (Index i = 0; i <= j; ++i) {
      Enclosure defect = hull(entry(matrix, i, j), entry(matrix, j, i)) - (i == j ? shift : 0.0);
      for (Index k = 0; k <= i; ++k) defect -= Enclosure(factor(k, i)) * factor(k, j);
      row_sums[i] += norm(defect);
      if (i != j) row_sums[j] += norm(defect);
    }
  }
  double least = shift;
  for (const Enclosure& sum : row_sums) least = std::min(least, (shift - sum).lower());
  return least;
}

double detail::prove_upper_bound(const certify::IntervalMatrix& matrix, const Eigen::VectorXd& x) {
  const Rounding rounding;
  Enclosure form = 0.0;
  Enclosure length = 0.0;
  for (Index j = 0; j < x.size(); ++j) {
    Enclosure image = 0.0;
    for (Index i = 0; i < x.size(); ++i) image += entry(matrix, i, j) * x[i];
    form += image * x[j];
    length += square(Enclosure(x[j]));
  }
  return (form / length).upper();
}

certify::Bounds certify::enclose(double value) {
  if (std::abs(value) < kExactIntegers && value == std::floor(value)) return {value, value};
  return detail::enclose_rounded(value);
}

certify::Bounds certify::enclose(Bounds numerator, Bounds denominator) {
  if (denominator.lower <= 0 && denominator.upper >= 0) throw InputError("a denominator is zero");
  const Rounding rounding;
  const Enclosure quotient =
      Enclosure(numerator.lower, numerator.upper) / Enclosure(denominator.lower, denominator.upper);
  return {quotient.lower(), quotient.upper()};
}

// The entries as the thesis prints them. Every numerator and denominator is a whole number below 2^53, and so exact.
certify::IntervalMatrix certify::hou_li_damping(int modes, Bounds damping) {
  if (modes < 1 || modes > kMostModes)
    throw InputError(fmt::format("there are {} modes; there must be from 1 to {}", modes, kMostModes));
  const Index size = 2 * Index{modes};
  IntervalMatrix matrix{Eigen::MatrixXd::Zero(size, size), Eigen::MatrixXd::Zero(size, size)};
  const Rounding rounding;
  const auto set = [&](Index i, Index j, const Enclosure& value) {
    matrix.lower(i, j) = matrix.lower(j, i) = value.lower();
    matrix.upper(i, j) = matrix.upper(j, i) = value.upper();
  };
  const auto step = [](double j) { return ratio(1, j * j) - (j == 1 ? Enclosure(0.0) : ratio(1, (j - 1) * (j - 1))); };
  const Enclosure diagonal = 1.0 - Enclosure(damping.lower, damping.upper);
  for (Index a = 0; a < modes; ++a) {
    const Index c = modes + a;
    const auto k = static_cast<double>(a + 1);
    set(a, a, diagonal + step(k));
    set(c, c, diagonal + ratio(1, k * (k + 1)));
    set(a, c, ratio(1 + 2 * k - k * k, 2 * k * k * (k + 1)));
    if (a + 1 < modes) set(a + 1, c, ratio(k * k - k - 1, 2 * k * k * (k + 1) * (k + 1)));
    if (a + 2 < modes) set(a + 2, c, ratio(-(k + 2), 2 * (k + 1) * (k + 1)));
    for (Index b = a + 1; b < modes; ++b) {
      const auto j = static_cast<double>(b + 1);
      set(a, b, b == a + 1 ? ratio(1, j * j) : step(j));
      set(a, modes + b, ratio(1, j * (j + 1)));
    }
  }
  return matrix;
}

}  // namespace ansatz
