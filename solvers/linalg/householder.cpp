#include <ansatz/solvers/linalg/householder.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace ansatz::detail {
namespace {

// So many reflections are applied together, as I - V T V', in matrix products.
constexpr Index kReflections = 12;

// Each row of `panel` is a column. Turns them into the rows of V', writes R to `corner`, and returns T.
template <class Corner>
Dense<double> reflect_panel(Dense<double>& panel, Corner corner) {
  const Index count = std::min(panel.rows(), panel.cols());
  Dense<double> t = Dense<double>::Zero(panel.rows(), panel.rows());
  corner.setZero();
  for (Index k = 0; k < panel.rows(); ++k) {
    const Index done = std::min(k, count);
    corner.col(k).head(done) = panel.row(k).head(done).transpose();
    panel.row(k).head(done).setZero();
    auto v = panel.row(k).tail(panel.cols() - done);
    const double norm = v.norm();
    if (norm == 0) continue;
    const double pivot = corner(k, k) = -std::copysign(norm, v[0]);
    t(k, k) = (pivot - v[0]) / pivot;
    v /= v[0] - pivot;
    v[0] = 1;
    for (Index j = k + 1; j < panel.rows(); ++j) {
      auto column = panel.row(j).tail(v.size());
      column -= t(k, k) * v.dot(column) * v;
    }
    for (Index j = 0; j < k; ++j) {
      const double overlap = panel.row(j).tail(v.size()).dot(v);
      t.col(k).head(j + 1) -= t(k, k) * overlap * t.col(j).head(j + 1);
    }
  }
  return t;
}

}  // namespace

Dense<double> triangle_of(const Dense<double>& rows) {
  const Index columns = rows.cols();
  std::vector<std::pair<Index, Index>> starts;
  for (Index row = 0; row < rows.rows(); ++row) {
    const double* entries = rows.row(row).data();
    const Index start = std::find_if(entries, entries + columns, [](double v) { return v != 0; }) - entries;
    if (start < columns) starts.emplace_back(start, row);
  }
  std::ranges::sort(starts);
  Dense<double> a = Dense<double>::Zero(std::max(std::ssize(starts), columns), columns);
  for (Index k = 0; k < std::ssize(starts); ++k) a.row(k) = rows.row(starts[k].second);

  for (Index first = 0; first < std::min(columns, std::ssize(starts)); first += kReflections) {
    const Index end = std::min(first + kReflections, columns);
    const Index begun = std::ranges::lower_bound(starts, end, {}, &std::pair<Index, Index>::first) - starts.begin();
    const Index height = std::max(begun, end) - first;
    Dense<double> panel = a.block(first, first, height, end - first).transpose();
    const Dense<double> t = reflect_panel(panel, a.block(first, first, height, end - first));
    auto rest = a.block(first, end, height, columns - end);
    if (end < columns) add_product(rest, -1, panel.transpose(), product(t.transpose(), product(panel, rest)));
  }
  return a.topRows(columns);
}

}  // namespace ansatz::detail
