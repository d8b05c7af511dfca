#include <ansatz/solvers/linalg/frontal.h>

#include <ansatz/core/threads.h>
#include <ansatz/solvers/linalg/elimination.h>

#include <algorithm>
#include <array>

namespace ansatz::detail {
namespace {

template <class Scalar>
Eigen::Map<Dense<Scalar>> scratch(int which, Index rows, Index columns) {
  thread_local std::array<std::vector<Scalar>, 2> buffers;
  std::vector<Scalar>& buffer = buffers.at(which);
  buffer.resize(std::max<std::size_t>(buffer.size(), rows * columns));
  return {buffer.data(), rows, columns};
}

}  // namespace

template <class Scalar>
Frontal<Scalar>::Frontal(std::shared_ptr<const Dissection> plan, const Leaves& leaves, bool threaded)
    : plan_(std::move(plan)), factors_(plan_->fronts().size()) {
  if (!threaded) {
    for (std::size_t front = 0; front < factors_.size(); ++front) factor(front, leaves);
    return;
  }
  std::vector<std::vector<std::size_t>> levels(plan_->fronts().back().height + 1);
  for (std::size_t front = 0; front < factors_.size(); ++front) levels[plan_->fronts()[front].height].push_back(front);
  for (const std::vector<std::size_t>& level : levels)
    parallel_each(std::ssize(level), [&](std::int64_t k) { factor(level[k], leaves); });
}

template <class Scalar>
void Frontal<Scalar>::factor(std::size_t front, const Leaves& leaves) {
  const Dissection::Front& plan = plan_->fronts()[front];
  const Index inner = plan.inner;
  Dense<Scalar> matrix = Dense<Scalar>::Zero(plan.size(), plan.size());
  for (const Dissection::Member& member : plan.members) {
    scatter_add(member.is_leaf ? leaves(member.index) : factors_[member.index].schur, member.places, matrix);
    if (!member.is_leaf) factors_[member.index].schur.resize(0, 0);
  }
  eliminate(matrix, 0, inner);

  Factor& f = factors_[front];
  f.reciprocals = matrix.diagonal().head(inner).cwiseInverse();
  f.coupling = f.reciprocals.asDiagonal() * matrix.topRightCorner(inner, plan.outer());
  f.schur = matrix.bottomRightCorner(plan.outer(), plan.outer());
  for (Index i = 0; i < plan.outer(); ++i) f.schur.row(i).head(i) = f.schur.col(i).head(i).transpose();
  f.inverse = Dense<Scalar>::Identity(inner, inner);
  Dense<Scalar> multipliers(1, inner);
  for (Index i = 0; i < inner; ++i) {
    multipliers.leftCols(i) = matrix.col(i).head(i).cwiseProduct(f.reciprocals.head(i)).transpose();
    add_product(f.inverse.block(i, 0, 1, i), -1, multipliers.leftCols(i), f.inverse.topLeftCorner(i, i));
  }
}

template <class Scalar>
Dense<Scalar> Frontal<Scalar>::restrict(const Leaves& leaves) const {
  std::vector<Dense<Scalar>> forms(factors_.size());
  for (std::size_t front = 0; front < factors_.size(); ++front) {
    const Dissection::Front& plan = plan_->fronts()[front];
    Dense<Scalar> form = Dense<Scalar>::Zero(plan.size(), plan.size());
    for (const Dissection::Member& member : plan.members)
      scatter_add(member.is_leaf ? leaves(member.index) : forms[member.index], member.places, form);
    forms[front] = restrict_form(form, product(factors_[front].inverse.transpose(), factors_[front].coupling));
  }
  return forms.back();
}

template <class Scalar>
void Frontal<Scalar>::forward(Dense<Scalar>& x) const {
  for (std::size_t front = 0; front < factors_.size(); ++front) {
    const Dissection::Front& plan = plan_->fronts()[front];
    const Factor& f = factors_[front];
    auto loads = scratch<Scalar>(0, plan.inner, x.cols());
    auto y = scratch<Scalar>(1, plan.size(), x.cols());
    for (int k = 0; k < plan.inner; ++k) loads.row(k) = x.row(plan.unknowns[k]);
    y.setZero();
    add_product(y.topRows(plan.inner), 1, f.inverse, loads);
    add_product(y.bottomRows(plan.outer()), -1, f.coupling.transpose(), y.topRows(plan.inner));
    for (int k = 0; k < plan.inner; ++k) x.row(plan.unknowns[k]) = f.reciprocals[k] * y.row(k);
    for (int k = plan.inner; k < plan.size(); ++k) x.row(plan.unknowns[k]) += y.row(k);
  }
}

template <class Scalar>
void Frontal<Scalar>::backward(Dense<Scalar>& x) const {
  for (std::size_t front = factors_.size(); front-- > 0;) {
    const Dissection::Front& plan = plan_->fronts()[front];
    const Factor& f = factors_[front];
    auto values = scratch<Scalar>(0, plan.inner, x.cols());
    auto y = scratch<Scalar>(1, plan.size(), x.cols());
    for (int k = 0; k < plan.size(); ++k) y.row(k) = x.row(plan.unknowns[k]);
    add_product(y.topRows(plan.inner), -1, f.coupling, y.bottomRows(plan.outer()));
    values.setZero();
    add_product(values, 1, f.inverse.transpose(), y.topRows(plan.inner));
    for (int k = 0; k < plan.inner; ++k) x.row(plan.unknowns[k]) = values.row(k);
  }
}

template class Frontal<double>;
template class Frontal<Complex>;

}  // namespace ansatz::detail
