#include <ansatz/solvers/linalg/frontal.h>

#include <ansatz/core/threads.h>
#include <ansatz/solvers/linalg/elimination.h>
#include <ansatz/solvers/linalg/householder.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace ansatz::detail {
namespace {

template <class Scalar>
Eigen::Map<Dense<Scalar>> scratch(int which, Index rows, Index columns) {
  thread_local std::array<std::vector<Scalar>, 2> buffers;
  std::vector<Scalar>& buffer = buffers.at(which);
  buffer.resize(std::max<std::size_t>(buffer.size(), rows * columns));
  return {buffer.data(), rows, columns};
}

// Inverting more pivots at once would cost as much as eliminating them.
constexpr Index kMostPivots = 96;

template <class Scalar>
void scatter_upper(const Dense<Scalar>& part, const std::vector<int>& places, Dense<Scalar>& whole) {
  for (Index i = 0; i < part.rows(); ++i) {
    for (Index j = i; j < part.cols(); ++j)
      whole(std::min(places[i], places[j]), std::max(places[i], places[j])) += part(i, j);
  }
}

// The product kernel is vectorised along the rows of b and c, so a single column is left to Eigen.
template <class C, class A, class B>
void add_to_columns(C&& c, double factor, const A& a, const B& b) {
  using Column = Vector<typename A::Scalar>;
  if (b.cols() > 1) return add_product(c, factor, a, b);
  Eigen::Map<Column>(c.data(), c.rows()).noalias() += factor * a * Eigen::Map<const Column>(b.data(), b.rows());
}

}  // namespace

// Columns that are absent or zero are left out, and the rest is multiplied in strips, to skip most of the lower
// triangle.
void scatter_gram(const Dense<double>& rows, const std::vector<int>& places, Dense<double>& upper) {
  const Eigen::RowVectorXd sizes = rows.cwiseAbs().colwise().sum();
  std::vector<Index> used;
  for (Index k = 0; k < rows.cols(); ++k) {
    if (places[k] >= 0 && sizes[k] != 0) used.push_back(k);
  }
  const Dense<double> dense = rows(Eigen::all, used);
  for (Index first = 0; first < dense.cols(); first += kMostPivots) {
    const Dense<double> strip =
        product(dense.middleCols(first, std::min(kMostPivots, dense.cols() - first)).transpose(),
                dense.rightCols(dense.cols() - first));
    for (Index i = 0; i < strip.rows(); ++i) {
      for (Index j = i; j < strip.cols(); ++j) {
        const auto [row, column] = std::minmax(places[used[first + i]], places[used[first + j]]);
        upper(row, column) += strip(i, j);
      }
    }
  }
}

template <class Scalar>
Frontal<Scalar>::Frontal(std::shared_ptr<const Dissection> plan)
    : plan_(std::move(plan)), factors_(plan_->fronts().size()) {}

template <class Scalar>
Frontal<Scalar>::Frontal(std::shared_ptr<const Dissection> plan, const Leaves& leaves, bool threaded)
    : Frontal(std::move(plan)) {
  const AddLeaf add = [&](int leaf, const std::vector<int>& places, Dense<Scalar>& front) {
    scatter_add(leaves(leaf), places, front);
  };
  for_each_front(threaded, [&](std::size_t front) { factor(front, add, {}); });
  Dense<Scalar>& schur = factors_.back().schur;
  for (Index i = 0; i < schur.rows(); ++i) schur.row(i).head(i) = schur.col(i).head(i).transpose();
}

template <class Scalar>
Frontal<Scalar> Frontal<Scalar>::of_sum(std::shared_ptr<const Dissection> plan, const AddLeaf& add,
                                        std::span<const double> diagonal) {
  Frontal result(std::move(plan));
  result.for_each_front(true, [&](std::size_t front) { result.factor(front, add, diagonal); });
  return result;
}

template <class Scalar>
Frontal<Scalar> Frontal<Scalar>::of_rows(std::shared_ptr<const Dissection> plan, const LeafRows& rows,
                                         std::span<const double> diagonal)
  requires std::is_same_v<Scalar, double>
{
  Frontal result(std::move(plan));
  result.for_each_front(true, [&](std::size_t index) {
    const Dissection::Front& front = result.plan_->fronts()[index];
    std::vector<Dense<double>> parts;
    Index height = front.inner;
    for (const Dissection::Member& member : front.members) {
      parts.push_back(member.is_leaf ? rows(member.index) : std::move(result.factors_[member.index].schur));
      height += parts.back().rows();
    }
    Dense<double> matrix = Dense<double>::Zero(height, front.size());
    Index row = 0;
    for (; row < front.inner; ++row) matrix(row, row) = std::sqrt(diagonal[front.unknowns[row]]);
    for (std::size_t m = 0; m < parts.size(); ++m) {
      const std::vector<int>& places = front.members[m].places;
      for (Index i = 0; i < parts[m].rows(); ++i, ++row) {
        for (Index j = 0; j < parts[m].cols(); ++j) {
          if (places[j] >= 0) matrix(row, places[j]) += parts[m](i, j);
        }
      }
    }
    matrix = triangle_of(matrix);
    for (Index i = 0; i < front.inner; ++i) matrix.row(i) *= double{matrix(i, i)};
    Factor& f = result.factors_[index];
    for (Index first = 0; first < front.inner; first += kMostPivots)
      f.panels.push_back(panel_of(matrix, first, std::min(kMostPivots, front.inner - first)));
    f.schur = matrix.bottomRightCorner(front.outer(), front.outer());
  });
  return result;
}

// A level of one front leaves the threads to its elimination.
template <class Scalar>
void Frontal<Scalar>::for_each_front(bool threaded, const std::function<void(std::size_t)>& body) {
  if (!threaded) {
    for (std::size_t front = 0; front < factors_.size(); ++front) body(front);
    return;
  }
  std::vector<std::vector<std::size_t>> levels(plan_->fronts().back().height + 1);
  for (std::size_t front = 0; front < factors_.size(); ++front) levels[plan_->fronts()[front].height].push_back(front);
  for (const std::vector<std::size_t>& level : levels)
    parallel_each(std::ssize(level), [&](std::int64_t k) { body(level[k]); });
}

template <class Scalar>
void Frontal<Scalar>::factor(std::size_t front, const AddLeaf& add, std::span<const double> diagonal) {
  const Dissection::Front& plan = plan_->fronts()[front];
  Dense<Scalar> matrix = Dense<Scalar>::Zero(plan.size(), plan.size());
  for (const Dissection::Member& member : plan.members) {
    if (member.is_leaf) {
      add(member.index, member.places, matrix);
    } else {
      scatter_upper(std::exchange(factors_[member.index].schur, {}), member.places, matrix);
    }
  }
  for (Index k = 0; k < plan.inner && !diagonal.empty(); ++k) matrix(k, k) += diagonal[plan.unknowns[k]];
  Factor& f = factors_[front];
  for (Index first = 0; first < plan.inner; first += kMostPivots) {
    const Index count = std::min(kMostPivots, plan.inner - first);
    eliminate(matrix, first, first + count);
    f.panels.push_back(panel_of(matrix, first, count));
  }
  f.schur = matrix.bottomRightCorner(plan.outer(), plan.outer());
}

template <class Scalar>
auto Frontal<Scalar>::panel_of(const Dense<Scalar>& matrix, Index first, Index count) -> Panel {
  Panel p{.inverse = Dense<Scalar>::Identity(count, count),
          .reciprocals = matrix.diagonal().segment(first, count).cwiseInverse()};
  p.coupling = p.reciprocals.asDiagonal() * matrix.block(first, first + count, count, matrix.cols() - first - count);
  Dense<Scalar> multipliers(1, count);
  for (Index i = 0; i < count; ++i) {
    multipliers.leftCols(i) = matrix.col(first + i).segment(first, i).cwiseProduct(p.reciprocals.head(i)).transpose();
    add_product(p.inverse.block(i, 0, 1, i), -1, multipliers.leftCols(i), p.inverse.topLeftCorner(i, i));
  }
  return p;
}

template <class Scalar>
bool Frontal<Scalar>::is_positive() const {
  return std::ranges::all_of(factors_, [](const Factor& f) {
    return std::ranges::all_of(f.panels, [](const Panel& p) {
      return std::ranges::all_of(p.reciprocals,
                                 [](Scalar r) { return std::real(r) > 0 && std::isfinite(std::real(r)); });
    });
  });
}

template <class Scalar>
Dense<Scalar> Frontal<Scalar>::restrict(const Leaves& leaves) const {
  std::vector<Dense<Scalar>> forms(factors_.size());
  for (std::size_t front = 0; front < factors_.size(); ++front) {
    const Dissection::Front& plan = plan_->fronts()[front];
    Dense<Scalar>& form = forms[front] = Dense<Scalar>::Zero(plan.size(), plan.size());
    for (const Dissection::Member& member : plan.members)
      scatter_add(member.is_leaf ? leaves(member.index) : forms[member.index], member.places, form);
    for (const Panel& p : factors_[front].panels)
      form = restrict_form(form, product(p.inverse.transpose(), p.coupling));
  }
  return forms.back();
}

template <class Scalar>
void Frontal<Scalar>::forward(Dense<Scalar>& x) const {
  for (std::size_t front = 0; front < factors_.size(); ++front) {
    const Dissection::Front& plan = plan_->fronts()[front];
    auto loads = scratch<Scalar>(0, plan.size(), x.cols());
    for (int k = 0; k < plan.size(); ++k) loads.row(k) = x.row(plan.unknowns[k]);
    Index first = 0;
    for (const Panel& p : factors_[front].panels) {
      auto y = scratch<Scalar>(1, p.inverse.rows(), x.cols());
      y.setZero();
      add_to_columns(y, 1, p.inverse, loads.middleRows(first, y.rows()));
      add_to_columns(loads.bottomRows(p.coupling.cols()), -1, p.coupling.transpose(), y);
      for (Index k = 0; k < y.rows(); ++k) x.row(plan.unknowns[first++]) = p.reciprocals[k] * y.row(k);
    }
    for (int k = plan.inner; k < plan.size(); ++k) x.row(plan.unknowns[k]) = loads.row(k);
  }
}

template <class Scalar>
void Frontal<Scalar>::backward(Dense<Scalar>& x) const {
  for (std::size_t front = factors_.size(); front-- > 0;) {
    const Dissection::Front& plan = plan_->fronts()[front];
    auto values = scratch<Scalar>(0, plan.size(), x.cols());
    for (int k = 0; k < plan.size(); ++k) values.row(k) = x.row(plan.unknowns[k]);
    for (auto p = factors_[front].panels.rbegin(); p != factors_[front].panels.rend(); ++p) {
      auto y = scratch<Scalar>(1, p->inverse.rows(), x.cols());
      auto own = values.middleRows(plan.size() - p->coupling.cols() - y.rows(), y.rows());
      y = own;
      add_to_columns(y, -1, p->coupling, values.bottomRows(p->coupling.cols()));
      own.setZero();
      add_to_columns(own, 1, p->inverse.transpose(), y);
    }
    for (int k = 0; k < plan.inner; ++k) x.row(plan.unknowns[k]) = values.row(k);
  }
}

template class Frontal<double>;
template class Frontal<Complex>;

}  // namespace ansatz::detail
