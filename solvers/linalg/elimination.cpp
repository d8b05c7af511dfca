#include <ansatz/solvers/linalg/elimination.h>

#include <ansatz/core/threads.h>

#include <algorithm>
#include <vector>

namespace ansatz::detail {
namespace {

// Rows are updated in panels and strips, which are whole numbers of the product kernel's tiles.
constexpr Index kPanel = 24;
constexpr Index kStrip = 6;
// With more pivot rows than this, taller panels spare passes over them.
constexpr Index kManyPivots = 90;
// Fewer rows are updated sooner than threads wake.
constexpr Index kFewestSharedRows = 200;

// Subtracts from `count` rows what the finished rows from `first` to `end` contribute.
template <class Scalar>
void update_rows(Dense<Scalar>& matrix, Index row, Index count, Index first, Index end) {
  if (first == end) return;
  thread_local std::vector<Scalar> buffer;
  buffer.resize(std::max<std::size_t>(buffer.size(), (end - first) * count));
  Eigen::Map<Dense<Scalar>> multipliers(buffer.data(), end - first, count);
  for (Index k = first; k < end; ++k)
    multipliers.row(k - first) = matrix.row(k).segment(row, count) * (1.0 / matrix(k, k));
  const Index width = matrix.cols() - row;
  add_product(matrix.block(row, row, count, width), -1, multipliers.transpose(),
              matrix.block(first, row, end - first, width));
}

}  // namespace

template <class Scalar>
void eliminate(Dense<Scalar>& matrix, Index first, Index end) {
  for (Index panel = first; panel < end; panel += kPanel) {
    const Index panel_end = std::min(panel + kPanel, end);
    update_rows(matrix, panel, panel_end - panel, first, panel);
    for (Index strip = panel; strip < panel_end; strip += kStrip) {
      const Index strip_end = std::min(strip + kStrip, panel_end);
      update_rows(matrix, strip, strip_end - strip, panel, strip);
      for (Index row = strip + 1; row < strip_end; ++row) update_rows(matrix, row, 1, strip, row);
    }
  }
  const Index height = end - first > kManyPivots ? 2 * kPanel : kPanel;
  const Index rest = matrix.rows() - end;
  const auto update = [&](Index k) {
    update_rows(matrix, end + k * height, std::min(height, rest - k * height), first, end);
  };
  const Index panels = (rest + height - 1) / height;
  if (rest >= kFewestSharedRows) return parallel_each(panels, update);
  for (Index k = 0; k < panels; ++k) update(k);
}

template <class Scalar>
Dense<Scalar> solve_columns(const Dense<Scalar>& matrix, Index end, Index column, Index columns) {
  Dense<Scalar> x = matrix.block(0, column, end, columns);
  for (Index last = end; last > 0; last -= 2 * kStrip) {
    const Index top = std::max<Index>(0, last - 2 * kStrip);
    add_product(x.middleRows(top, last - top), -1, matrix.block(top, last, last - top, end - last),
                x.bottomRows(end - last));
    for (Index row = last - 1; row >= top; --row) {
      add_product(x.middleRows(row, 1), -1, matrix.block(row, row + 1, 1, last - row - 1),
                  x.middleRows(row + 1, last - row - 1));
      x.row(row) *= 1.0 / matrix(row, row);
    }
  }
  return x;
}

template <class Scalar>
Dense<Scalar> restrict_form(const Dense<Scalar>& form, const Dense<Scalar>& response) {
  Dense<Scalar> half = form.rightCols(response.cols());
  add_product(half, -1, form.leftCols(response.rows()), response);
  Dense<Scalar> restricted = half.bottomRows(response.cols());
  const Dense<Scalar>& conjugate = response.conjugate();
  add_product(restricted, -1, conjugate.transpose(), half.topRows(response.rows()));
  return restricted;
}

template Dense<double> restrict_form(const Dense<double>&, const Dense<double>&);
template Dense<Complex> restrict_form(const Dense<Complex>&, const Dense<Complex>&);
template void eliminate(Dense<double>&, Index, Index);
template void eliminate(Dense<Complex>&, Index, Index);
template Dense<double> solve_columns(const Dense<double>&, Index, Index, Index);
template Dense<Complex> solve_columns(const Dense<Complex>&, Index, Index, Index);

}  // namespace ansatz::detail
