#include <ansatz/trainers/symbolic/relations/contrast.h>

#include <ansatz/core/random.h>
#include <ansatz/core/statistics.h>
#include <ansatz/models/kan/knots.h>
#include <ansatz/models/spline/pieces.h>
#include <ansatz/solvers/linalg/decompositions.h>
#include <ansatz/trainers/symbolic/relations/held_out.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

namespace ansatz::detail {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

// From the smoothest. A rougher fit must lower the held-out error by the factor, and a richer form by the next.
constexpr std::array kSmoothings{1e-3, 1e-5, 1e-7, 1e-10};
constexpr double kBetterIfRougher = 0.8;
constexpr double kBetterIfRicher = 0.6;
// A part is dropped or straightened if the error grows by no more than this factor.
constexpr double kSimplerSlack = 1.15;
// Where there are no held-out rows to choose by.
constexpr double kSmoothingOfShares = 1e-6;
// Products grow as the square of the columns, and many of them could fit anything.
constexpr int kMostColumnsWithProducts = 40;
constexpr std::size_t kLargestSetWithProducts = 6;
// Solving for each column costs a fit each. Without products, only sets of up to this size are worth that.
constexpr std::size_t kLargestSetToSolve = 3;
// With no more values than a usual grid has intervals, a column's spline has no slope to speak of.
constexpr std::size_t kMostDiscreteValues = 12;
// Knots follow the quantiles, with just enough evenness to keep them apart.
constexpr double kKnotUniformity = 0.02;
// A column in [-1, 1] that varies less is constant but for rounding.
constexpr double kLeastColumnDeviation = 1e-12;
// An exact relation makes the covariance singular. The first shift outweighs its usual rounding, and the second any.
constexpr double kLeastShift = 1e-13;
constexpr double kSafeShift = 1e-8;
// Inverse iteration ends once the unit vector moves by less than this, or after so many steps.
constexpr double kSettledVector = 1e-10;
constexpr int kMostInverseSteps = 40;
constexpr double kUnfit = std::numeric_limits<double>::infinity();

MatrixXd splines_at(const SplinePieces& pieces, int count, const std::vector<double>& x) {
  MatrixXd values = MatrixXd::Zero(std::ssize(x), count);
  std::array<double, kRelationDegree + 1> live{};
  for (int row = 0; row < values.rows(); ++row) {
    const int first = pieces.evaluate(x[row], 0, live.data());
    for (int m = 0; m <= kRelationDegree; ++m) values(row, first + m) = live[m];
  }
  return values;
}

// The coefficients of the function x.
VectorXd greville_points(const std::vector<double>& knots, int count) {
  VectorXd points(count);
  for (int m = 0; m < count; ++m) points[m] = (knots[m + 1] + knots[m + 2] + knots[m + 3]) / 3;
  return points;
}

// Second differences that vanish for straight lines on any knots.
MatrixXd bends(const VectorXd& points) {
  MatrixXd rows = MatrixXd::Zero(points.size() - 2, points.size());
  for (int m = 0; m < rows.rows(); ++m) {
    const double left = points[m + 1] - points[m];
    const double right = points[m + 2] - points[m + 1];
    rows(m, m) = 2 * right / (left + right);
    rows(m, m + 1) = -2;
    rows(m, m + 2) = 2 * left / (left + right);
  }
  return rows;
}

// One column's splines, combined to have mean 0 and covariance I, by increasing roughness. The first is straight.
struct Basis {
  std::vector<double> knots;
  MatrixXd coefficients;
  VectorXd roughness;
  double mean = 0;
  double deviation = 0;
  bool discrete = false;
  /// Of its features, among all.
  int first = 0;

  [[nodiscard]] int size() const { return static_cast<int>(coefficients.cols()); }
  [[nodiscard]] MatrixXd at(const std::vector<double>& x) const {
    const SplinePieces pieces(knots, kRelationDegree, SplineExtension::kLinear);
    return splines_at(pieces, static_cast<int>(coefficients.rows()), x) * coefficients;
  }
};

// Covariance C and roughness R are diagonalised together through C + a R, which stays definite however few values
// the column takes. An eigenvalue is then the share of variance in that sum.
Basis basis_of(const std::vector<double>& training, std::vector<double> values, int grid) {
  constexpr double kMix = 1e-2;
  // A spline with a smaller share varies only where there are no rows.
  constexpr double kUnobserved = 1e-6;
  values.insert(values.end(), training.begin(), training.end());
  std::ranges::sort(values);
  values.erase(std::ranges::unique(values).begin(), values.end());
  Basis basis{.knots = place_knots(values, {.grid = grid, .degree = kRelationDegree, .uniformity = kKnotUniformity}),
              .discrete = values.size() <= kMostDiscreteValues};
  const int count = grid + kRelationDegree;
  const auto rows = static_cast<double>(training.size());
  MatrixXd splines = splines_at(SplinePieces(basis.knots, kRelationDegree, SplineExtension::kLinear), count, training);
  const Eigen::RowVectorXd means = splines.colwise().mean();
  splines.rowwise() -= means;
  const MatrixXd covariance = splines.transpose() * splines / rows;
  const VectorXd points = greville_points(basis.knots, count);
  basis.mean = means.dot(points);
  const VectorXd line = splines * points;
  basis.deviation = root_mean_square({line.data(), training.size()});
  if (basis.deviation < kLeastColumnDeviation) {
    basis.coefficients.resize(count, 0);
    return basis;
  }

  const MatrixXd bend = bends(points);
  MatrixXd both = covariance + kMix * (bend.transpose() * bend);
  both.array() += 1.0 / count;
  const MatrixXd inverse_root = Cholesky<double>(both).solve_upper(MatrixXd::Identity(count, count)).transpose();
  const MatrixXd reduced = inverse_root * covariance * inverse_root.transpose();
  const HermitianSpectrum<double> spectrum = hermitian_spectrum(reduced);
  const auto size = static_cast<int>((spectrum.values.array() > kUnobserved).count());
  basis.coefficients.resize(count, size);
  basis.roughness.resize(size);
  for (int k = 0; k < size; ++k) {
    const double share = spectrum.values[count - 1 - k];
    VectorXd spline = points / basis.deviation;
    if (k > 0) spline = inverse_root.transpose() * spectrum.vectors.col(count - 1 - k) / std::sqrt(share);
    basis.coefficients.col(k) = spline.array() - means.dot(spline);
    basis.roughness[k] = k == 0 ? 0 : (1 - share) / (kMix * share);
  }
  return basis;
}

// Which features of some columns a relation may use.
struct Form {
  std::vector<int> columns;
  std::vector<bool> straight;
  /// Positions in `columns`.
  std::vector<std::pair<int, int>> products;
};

struct Fit {
  Form form;
  VectorXd weights;
  double error = kUnfit;
};

}  // namespace

class Contrast::Features {
 public:
  Features(const Columns& training, const Columns& held_out, int grid) : grid_(grid) {
    const auto columns = static_cast<int>(training.size());
    for (int j = 0; j < columns; ++j) {
      Basis& basis = bases_.emplace_back(basis_of(training[j], held_out[j], grid));
      orders_.push_back(distinct_order(held_out[j]));
      basis.first = first_product_;
      first_product_ += basis.size();
    }
    const int total = first_product_ + (has_products(2) ? columns * (columns - 1) / 2 : 0);
    MatrixXd values = at(training, total);
    means_ = values.colwise().mean().transpose();
    values.rowwise() -= means_.transpose();
    covariance_ = values.transpose() * values / static_cast<double>(values.rows());
    held_out_ = at(held_out, first_product_);
    roughness_ = VectorXd::Zero(total);
    for (const Basis& basis : bases_) roughness_.segment(basis.first, basis.size()) = basis.roughness;
  }

  [[nodiscard]] int grid() const { return grid_; }
  [[nodiscard]] bool varies(int column) const { return bases_[column].size() > 0; }
  [[nodiscard]] bool has_products(std::size_t columns) const {
    return bases_.size() <= kMostColumnsWithProducts && columns <= kLargestSetWithProducts;
  }

  [[nodiscard]] Form form(const std::vector<int>& columns, bool straight, bool products) const {
    Form result{.columns = columns, .straight = std::vector<bool>(columns.size(), straight)};
    for (int j = 0; products && has_products(columns.size()) && j < std::ssize(columns); ++j) {
      for (int i = 0; i < j; ++i) result.products.emplace_back(i, j);
    }
    return result;
  }

  /// Of the covariance and the roughness, with `shift` on the diagonal.
  [[nodiscard]] Cholesky<double> factor(const Form& form, double smoothing, double shift) const {
    const std::vector<int> chosen = positions(form);
    MatrixXd matrix = covariance_(chosen, chosen);
    for (int k = 0; k < matrix.rows(); ++k) matrix(k, k) += smoothing * roughness_[chosen[k]] + shift;
    return Cholesky<double>(matrix);
  }

  // Inverse iteration is slow only between eigenvalues so close that either vector serves.
  [[nodiscard]] VectorXd lowest(const Form& form, double smoothing) const {
    Cholesky<double> root = factor(form, smoothing, kLeastShift);
    if (!root.is_positive_definite()) root = factor(form, smoothing, kSafeShift);
    RandomStream random(0, "eigenvector");
    VectorXd vector(root.upper().rows());
    for (double& value : vector) value = random.uniform(-1, 1);
    for (int step = 0; step < kMostInverseSteps; ++step) {
      const VectorXd before = vector;
      vector = root.solve(before);
      vector.normalize();
      if ((vector - before).norm() < kSettledVector) break;
    }
    return vector;
  }

  [[nodiscard]] int width(const Form& form, std::size_t position) const {
    return std::min(bases_[form.columns[position]].size(), form.straight[position] ? 1 : grid_ + kRelationDegree);
  }

  /// With the smoothing that the held-out rows ask for.
  [[nodiscard]] Fit fit(const Form& form) const {
    Fit best{.form = form};
    for (const double smoothing : kSmoothings) {
      VectorXd weights = lowest(form, smoothing);
      if (const double error = judge(form, weights); error < kBetterIfRougher * best.error)
        best = {form, std::move(weights), error};
      if (best.error < kRelationResolution || std::ranges::count(form.straight, false) == 0) break;
    }
    return best;
  }

  [[nodiscard]] Relation relation(const Fit& fit) const {
    Relation result{.constant = constant(fit.form, fit.weights), .error = fit.error};
    int next = 0;
    for (std::size_t k = 0; k < fit.form.columns.size(); ++k) {
      const Basis& basis = bases_[fit.form.columns[k]];
      const VectorXd weights = fit.weights.segment(next, width(fit.form, k));
      const VectorXd spline = basis.coefficients.leftCols(weights.size()) * weights;
      result.terms.push_back({.column = fit.form.columns[k],
                              .knots = basis.knots,
                              .coefficients = {spline.begin(), spline.end()},
                              .mean = basis.mean,
                              .slope = weights.size() == 1 ? std::optional(weights[0] / basis.deviation) : std::nullopt,
                              .deviation = weights.norm(),
                              .discrete = basis.discrete});
      next += static_cast<int>(weights.size());
    }
    for (const auto& [i, j] : fit.form.products) {
      const double scale = bases_[fit.form.columns[i]].deviation * bases_[fit.form.columns[j]].deviation;
      result.products.push_back({i, j, fit.weights[next++] / scale});
    }
    return result;
  }

 private:
  [[nodiscard]] int product_position(int i, int j) const { return first_product_ + j * (j - 1) / 2 + i; }

  [[nodiscard]] MatrixXd at(const Columns& x, int features) const {
    MatrixXd values = MatrixXd::Zero(std::ssize(x[0]), features);
    for (int j = 0; j < std::ssize(x); ++j) {
      values.middleCols(bases_[j].first, bases_[j].size()) = bases_[j].at(x[j]);
      for (int i = 0; features > first_product_ && i < j; ++i) {
        if (varies(i) && varies(j))
          values.col(product_position(i, j)) = values.col(bases_[i].first).cwiseProduct(values.col(bases_[j].first));
      }
    }
    return values;
  }

  [[nodiscard]] std::vector<int> positions(const Form& form) const {
    std::vector<int> chosen;
    chosen.reserve(form.columns.size() * (grid_ + kRelationDegree) + form.products.size());
    for (std::size_t k = 0; k < form.columns.size(); ++k) {
      for (int m = 0; m < width(form, k); ++m) chosen.push_back(bases_[form.columns[k]].first + m);
    }
    for (const auto& [i, j] : form.products) chosen.push_back(product_position(form.columns[i], form.columns[j]));
    return chosen;
  }

  [[nodiscard]] double constant(const Form& form, const VectorXd& weights) const {
    return -weights.dot(means_(positions(form)));
  }

  [[nodiscard]] double judge(const Form& form, const VectorXd& weights) const {
    HeldOutTest test{.constant = constant(form, weights)};
    int next = 0;
    for (std::size_t k = 0; k < form.columns.size(); next += width(form, k++)) {
      const Basis& basis = bases_[form.columns[k]];
      const VectorXd values = held_out_.middleCols(basis.first, width(form, k)) * weights.segment(next, width(form, k));
      test.columns.push_back({{values.begin(), values.end()},
                              {held_out_.col(basis.first).data(), static_cast<std::size_t>(held_out_.rows())},
                              basis.discrete ? std::span<const int>() : std::span(orders_[form.columns[k]])});
    }
    for (const auto& [i, j] : form.products) test.products.push_back({i, j, weights[next++]});
    return test.error();
  }

  int grid_;
  std::vector<Basis> bases_;
  int first_product_ = 0;
  VectorXd means_;
  VectorXd roughness_;
  MatrixXd covariance_;
  /// Without the products.
  MatrixXd held_out_;
  std::vector<std::vector<int>> orders_;
};

Contrast::Contrast(const Columns& training, const Columns& held_out, int grid)
    : features_(std::make_unique<Features>(training, held_out, grid)) {}

Contrast::~Contrast() = default;

bool Contrast::admits(const std::vector<int>& columns, double error) const {
  if (!std::ranges::all_of(columns, [&](int column) { return features_->varies(column); })) return false;
  // The factorisation fails exactly if an eigenvalue lies below the shift.
  return !features_->factor(features_->form(columns, false, true), kSmoothings.back(), -error * error)
              .is_positive_definite();
}

double Contrast::cost(int columns) const {
  const double size = columns * (features_->grid() + kRelationDegree);
  // Beside Cholesky's n^3/3, gathering an entry takes about as long as so many operations.
  constexpr double kPerEntry = 30;
  return size * size * (size / 3 + kPerEntry);
}

std::optional<Relation> Contrast::best(const std::vector<int>& columns) const {
  Fit best;
  const auto offer = [&](const std::vector<Form>& forms) {
    const double bar = best.error < kRelationResolution ? 0 : kBetterIfRicher * best.error;
    for (std::size_t k = 0; bar > 0 && k < forms.size(); ++k) {
      if (Fit fit = features_->fit(forms[k]); fit.error < std::min(bar, best.error)) best = std::move(fit);
    }
  };
  const bool products = features_->has_products(columns.size());
  offer({features_->form(columns, true, false)});
  if (products) offer({features_->form(columns, true, true)});
  // A straight term solves the relation for its column.
  std::vector<Form> solved(products || columns.size() <= kLargestSetToSolve ? columns.size() : 0,
                           features_->form(columns, false, false));
  for (std::size_t k = 0; k < solved.size(); ++k) solved[k].straight[k] = true;
  offer(solved);
  offer({features_->form(columns, false, false)});
  if (products) offer({features_->form(columns, false, true)});
  if (best.error == kUnfit) return std::nullopt;

  const double allowed = kSimplerSlack * best.error + kRelationResolution;
  const auto simplify = [&](const Form& form) {
    if (Fit fit = features_->fit(form); fit.error <= allowed) best = std::move(fit);
  };
  for (std::size_t k = best.form.products.size(); k-- > 0;) {
    Form form = best.form;
    form.products.erase(form.products.begin() + static_cast<std::ptrdiff_t>(k));
    simplify(form);
  }
  for (std::size_t k = 0; k < columns.size(); ++k) {
    if (best.form.straight[k]) continue;
    Form form = best.form;
    form.straight[k] = true;
    simplify(form);
  }
  return features_->relation(best);
}

std::vector<double> Contrast::shares(const std::vector<int>& columns, bool straight) const {
  const Form form = features_->form(columns, straight, false);
  const VectorXd weights = features_->lowest(form, kSmoothingOfShares);
  std::vector<double> result(columns.size());
  for (int k = 0, next = 0; k < std::ssize(columns); next += features_->width(form, k++))
    result[k] = weights.segment(next, features_->width(form, k)).squaredNorm();
  return result;
}

}  // namespace ansatz::detail
