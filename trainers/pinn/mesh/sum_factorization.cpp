#include <ansatz/trainers/pinn/mesh/sum_factorization.h>

#include <ansatz/core/product_kernel.h>
#include <ansatz/core/threads.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

using Products = std::vector<const BasisProduct*>;
using MatrixView = Eigen::Map<Dense<double>>;
using ConstMatrixView = Eigen::Map<const Dense<double>>;

// With fewer entries, a block is summed sooner than threads wake.
constexpr Index kFewestSharedEntries = 100'000;

// Each step contracts the first axis and puts the new one last, so after all of them the axes are in order again.
void add_contraction(const PatchBasis& basis, Dense<double> BasisTable::* which, const double* source, double* target) {
  thread_local std::array<std::vector<double>, 2> buffers;
  Index size = 1;
  for (int a = 0; a < basis.axes; ++a) size *= (basis.tables[a]->*which).rows();
  for (int a = 0; a < basis.axes; ++a) {
    const Dense<double>& table = basis.tables[a]->*which;
    const Index rest = size / table.rows();
    size = rest * table.cols();
    const bool last = a + 1 == basis.axes;
    if (!last) buffers[a % 2].assign(size, 0);
    double* result = last ? target : buffers[a % 2].data();
    accumulate(
        {rest, table.cols(), table.rows(), 1, source, 1, rest, table.data(), table.cols(), result, table.cols()});
    source = result;
  }
}

// Row by row, the products of each entry of a with each of b.
Dense<double> row_products(const Dense<double>& a, const Dense<double>& b) {
  Dense<double> result(a.rows(), a.cols() * b.cols());
  for (Index i = 0; i < a.cols(); ++i) result.middleCols(i * b.cols(), b.cols()) = a.col(i).asDiagonal() * b;
  return result;
}

Dense<double> scattered_matrix(const PatchBasis& basis, int first_axis) {
  Dense<double> matrix = Dense<double>::Ones(basis.tables[0]->by_point.rows(), 1);
  for (int a = first_axis; a < basis.axes; ++a) matrix = row_products(matrix, basis.tables[a]->by_point);
  return matrix;
}

// Those that have the same two tables along the axis.
std::vector<Products> grouped(const Products& products, int axis) {
  std::vector<Products> groups;
  for (const BasisProduct* p : products) {
    const auto group = std::ranges::find_if(groups, [&](const Products& g) {
      return g[0]->left.tables[axis] == p->left.tables[axis] && g[0]->right.tables[axis] == p->right.tables[axis];
    });
    (group == groups.end() ? groups.emplace_back() : *group).push_back(p);
  }
  return groups;
}

// [point, pair of functions]
Dense<double> pair_table(const BasisProduct& product, int axis) {
  return row_products(product.left.tables[axis]->by_point, product.right.tables[axis]->by_point);
}

// Sums over the points of this axis and the later ones, for products that agree along the earlier ones. The result has
// a row for each of the `before` points of those, and a column for each pair of functions on each later axis.
Dense<double> sum_from(int axis, const Products& products, Index before) {  // NOLINT(misc-no-recursion)
  Dense<double> sum;
  if (axis == products[0]->left.axes) {
    sum.setZero(before, 1);
    for (const BasisProduct* p : products) {
      for (Index k = 0; k < before; ++k) sum(k, 0) += p->first[k] * (p->second != nullptr ? p->second[k] : 1);
    }
    return sum;
  }
  for (const Products& group : grouped(products, axis)) {
    const Dense<double> pairs = pair_table(*group[0], axis);
    const Dense<double> later = sum_from(axis + 1, group, before * pairs.rows());
    if (sum.size() == 0) sum.setZero(before, pairs.cols() * later.cols());
    if (later.cols() == 1) {
      add_product(sum, 1, ConstMatrixView(later.data(), before, pairs.rows()), pairs);
      continue;
    }
    for (Index k = 0; k < before; ++k) {
      add_product(MatrixView(&sum(k, 0), pairs.cols(), later.cols()), 1, pairs.transpose(),
                  later.middleRows(k * pairs.rows(), pairs.rows()));
    }
  }
  return sum;
}

// For each column of sum_from(1, ...), its function on the left and on the right.
std::vector<std::pair<int, int>> later_pairs(const BasisProduct& product) {
  std::vector<std::pair<int, int>> pairs{{0, 0}};
  for (int a = 1; a < product.left.axes; ++a) {
    const auto lefts = static_cast<int>(product.left.tables[a]->by_point.cols());
    const auto rights = static_cast<int>(product.right.tables[a]->by_point.cols());
    std::vector<std::pair<int, int>> longer;
    longer.reserve(pairs.size() * lefts * rights);
    for (const auto& [left, right] : pairs) {
      for (int i = 0; i < lefts; ++i) {
        for (int j = 0; j < rights; ++j) longer.emplace_back(left * lefts + i, right * rights + j);
      }
    }
    pairs = std::move(longer);
  }
  return pairs;
}

}  // namespace

Dense<double> PatchBasis::matrix() const {
  if (scattered) return scattered_matrix(*this, 0);
  Dense<double> matrix = tables[0]->by_point;
  for (int a = 1; a < axes; ++a) {
    const Dense<double>& table = tables[a]->by_point;
    Dense<double> larger(matrix.rows() * table.rows(), matrix.cols() * table.cols());
    for (Index i = 0; i < matrix.rows(); ++i) {
      for (Index j = 0; j < matrix.cols(); ++j)
        larger.block(i * table.rows(), j * table.cols(), table.rows(), table.cols()) = matrix(i, j) * table;
    }
    matrix = std::move(larger);
  }
  return matrix;
}

void PatchBasis::interpolate(const double* coefficients, double* values) const {
  const Dense<double>& first = tables[0]->by_point;
  if (scattered) {
    const Dense<double> later = scattered_matrix(*this, 1);
    const Dense<double> half = product(first, ConstMatrixView(coefficients, first.cols(), later.cols()));
    for (Index k = 0; k < first.rows(); ++k) values[k] = half.row(k).dot(later.row(k));
    return;
  }
  Index points = 1;
  for (int a = 0; a < axes; ++a) points *= tables[a]->by_point.rows();
  std::fill_n(values, points, 0.0);
  add_contraction(*this, &BasisTable::by_function, coefficients, values);
}

void PatchBasis::integrate(const double* values, double* coefficients) const {
  if (!scattered) return add_contraction(*this, &BasisTable::by_point, values, coefficients);
  Dense<double> later = scattered_matrix(*this, 1);
  for (Index k = 0; k < later.rows(); ++k) later.row(k) *= values[k];
  add_product(MatrixView(coefficients, tables[0]->by_function.rows(), later.cols()), 1, tables[0]->by_function, later);
}

void add_products(const std::vector<BasisProduct>& products, std::span<const int> rows, std::span<const int> columns,
                  Dense<double>& upper) {
  Products all(products.size());
  std::ranges::transform(products, all.begin(), [](const BasisProduct& p) { return &p; });
  const std::vector<Products> groups = grouped(all, 0);
  const bool large = std::ssize(rows) * std::ssize(columns) >= kFewestSharedEntries;
  const auto for_each = [large](Index count, const std::function<void(std::int64_t)>& body) {
    if (large) return parallel_each(count, body);
    for (Index k = 0; k < count; ++k) body(k);
  };
  std::vector<std::pair<Dense<double>, Dense<double>>> factors(groups.size());
  for_each(std::ssize(groups), [&](Index g) {
    factors[g].first = pair_table(*groups[g][0], 0);
    factors[g].second = sum_from(1, groups[g], factors[g].first.rows());
  });

  const bool symmetric = rows.data() == columns.data();
  const Index lefts = products[0].left.tables[0]->by_point.cols();
  const Index rights = products[0].right.tables[0]->by_point.cols();
  const std::vector<std::pair<int, int>> pairs = later_pairs(products[0]);
  for_each(lefts, [&](Index i) {
    const Index first = symmetric ? i : 0;
    Dense<double> sums = Dense<double>::Zero(rights - first, std::ssize(pairs));
    for (const auto& [table, later] : factors)
      add_product(sums, 1, table.middleCols(i * rights + first, rights - first).transpose(), later);
    const int* row_places = &rows[i * std::ssize(rows) / lefts];
    for (Index j = first; j < rights; ++j) {
      const int* column_places = &columns[j * std::ssize(columns) / rights];
      const double* entry = &sums(j - first, 0);
      // Only a block on the diagonal holds its own mirror image.
      const bool holds_mirror = symmetric && i == j;
      for (const auto& [left, right] : pairs) {
        const int row = row_places[left];
        const int column = column_places[right];
        if (row >= 0 && column >= 0 && !(holds_mirror && row > column))
          upper(std::min(row, column), std::max(row, column)) += *entry;
        ++entry;
      }
    }
  });
}

}  // namespace ansatz::detail
