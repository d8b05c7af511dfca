#include <ansatz/trainers/optim/sparse_jacobian.h>

#include <ansatz/solvers/linalg/frontal.h>

#include <algorithm>
#include <bit>
#include <numeric>

namespace ansatz::detail {
namespace {

// A leaf has at least so many rows, and as many as its longest row has entries, so that its product is efficient.
constexpr std::size_t kLeastLeafRows = 64;

}  // namespace

DissectedJacobian::DissectedJacobian(SparseJacobian jacobian)
    : jacobian_(std::move(jacobian)), gradient_(jacobian_.columns), diagonal_(jacobian_.columns) {
  std::size_t leaf_rows = kLeastLeafRows;
  for (std::size_t i = 0; i < jacobian_.rows.size(); ++i) {
    leaf_rows = std::max(leaf_rows, jacobian_.rows[i].size());
    for (const auto& [column, value] : jacobian_.rows[i]) {
      gradient_[column] += value * jacobian_.residuals[i];
      diagonal_[column] += value * value;
    }
  }
  std::vector<std::int32_t> rows(jacobian_.rows.size());
  std::iota(rows.begin(), rows.end(), 0);
  bisect(rows, std::max(0, static_cast<int>(std::bit_width(rows.size() / leaf_rows)) - 1));

  // A parameter that no row touches is still eliminated, with the damping for its pivot.
  std::vector<bool> touched(jacobian_.columns);
  for (const std::vector<int>& columns : columns_) {
    for (const int column : columns) touched[column] = true;
  }
  for (int column = 0; column < jacobian_.columns; ++column) {
    if (!touched[column]) columns_[column % columns_.size()].push_back(column);
  }
  for (std::vector<int>& columns : columns_) std::ranges::sort(columns);
  plan_ = std::make_shared<Dissection>(std::vector{static_cast<int>(columns_.size())}, columns_,
                                       std::vector<bool>(jacobian_.columns), 1);
}

std::vector<int> DissectedJacobian::columns_of(std::span<const std::int32_t> rows) const {
  thread_local std::vector<bool> seen;
  seen.resize(jacobian_.columns);
  std::vector<int> columns;
  for (const std::int32_t row : rows) {
    for (const SparseJacobian::Entry& entry : jacobian_.rows[row]) {
      if (!seen[entry.column]) columns.push_back(entry.column);
      seen[entry.column] = true;
    }
  }
  for (const int column : columns) seen[column] = false;
  return columns;
}

// Along the axis on which the two halves share the fewest columns.
void DissectedJacobian::bisect(std::span<std::int32_t> rows, int depth) {  // NOLINT(misc-no-recursion)
  if (depth == 0) {
    rows_.emplace_back(rows.begin(), rows.end());
    columns_.push_back(columns_of(rows));
    return;
  }
  const std::size_t half = rows.size() / 2;
  const auto split = [&](const std::vector<double>& place) {
    std::ranges::nth_element(rows, rows.begin() + static_cast<std::ptrdiff_t>(half), {},
                             [&](std::int32_t row) { return std::pair(place[row], row); });
  };
  std::vector<std::size_t> sizes;
  for (const std::vector<double>& place : jacobian_.places) {
    split(place);
    sizes.push_back(columns_of(rows.first(half)).size() + columns_of(rows.subspan(half)).size());
  }
  split(jacobian_.places[std::ranges::min_element(sizes) - sizes.begin()]);
  bisect(rows.first(half), depth - 1);
  bisect(rows.subspan(half), depth - 1);
}

DissectedJacobian::Inverse DissectedJacobian::factor(double damping, bool by_rows) const {
  const auto rows_of = [this](int leaf) {
    thread_local std::vector<int> places;
    places.resize(jacobian_.columns);
    for (int k = 0; const int column : columns_[leaf]) places[column] = k++;
    Dense<double> rows = Dense<double>::Zero(std::ssize(rows_[leaf]), std::ssize(columns_[leaf]));
    for (Index i = 0; i < rows.rows(); ++i) {
      for (const auto& [column, value] : jacobian_.rows[rows_[leaf][i]]) rows(i, places[column]) += value;
    }
    return rows;
  };
  const auto add = [&](int leaf, const std::vector<int>& places, Dense<double>& front) {
    scatter_gram(rows_of(leaf), places, front);
  };
  const std::vector<double> diagonal(jacobian_.columns, damping);
  auto factor = std::make_shared<const Frontal<double>>(by_rows ? Frontal<double>::of_rows(plan_, rows_of, diagonal)
                                                                : Frontal<double>::of_sum(plan_, add, diagonal));
  if (!factor->is_positive()) return {};
  return [factor](std::span<const double> b) {
    const Dense<double> x = factor->solve(Eigen::Map<const Dense<double>>(b.data(), std::ssize(b), 1));
    return std::vector(x.data(), x.data() + x.size());
  };
}

}  // namespace ansatz::detail
