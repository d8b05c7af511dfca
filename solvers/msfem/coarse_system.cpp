#include <ansatz/solvers/msfem/coarse_system.h>

#include <ansatz/core/threads.h>

#include <algorithm>
#include <map>
#include <numeric>

namespace ansatz::detail {
namespace {

Index place_in(const std::vector<int>& sorted, int value) {
  return std::ranges::lower_bound(sorted, value) - sorted.begin();
}

double hat(const Skeleton::Edge& edge, int end, int node) {
  const double along = node / (edge.interior() + 1.0);
  return end == 0 ? 1 - along : along;
}

}  // namespace

template <class Scalar>
CoarseSystem<Scalar>::CoarseSystem(const Elements<Scalar>& elements, std::vector<Dense<Scalar>> functions)
    : elements_(&elements),
      element_unknowns_(elements.condensed.size()),
      images_(elements.condensed.size()),
      matrices_(elements.condensed.size()) {
  const Skeleton& skeleton = elements.skeleton;
  std::map<int, int> numbers{{-1, -1}};
  for (const Skeleton::Edge& edge : skeleton.edges) {
    for (const int end : {edge.nodes.front(), edge.nodes.back()}) {
      if (numbers.emplace(end, vertices_.size()).second) vertices_.push_back(end);
    }
  }
  size_ = std::ssize(vertices_);
  for (std::size_t k = 0; k < functions.size(); ++k) {
    const Skeleton::Edge& edge = skeleton.edges[k];
    edge_unknowns_.push_back({numbers[edge.nodes.front()], numbers[edge.nodes.back()], static_cast<int>(size_)});
    std::vector<int> own(functions[k].cols());
    std::iota(own.begin(), own.end(), size_);
    size_ += functions[k].cols();
    std::copy_if(edge_unknowns_[k].begin(), edge_unknowns_[k].begin() + 2, std::back_inserter(own),
                 [](int unknown) { return unknown >= 0; });
    for (const int element : edge.elements)
      element_unknowns_[element].insert(element_unknowns_[element].end(), own.begin(), own.end());
  }
  for (std::vector<int>& unknowns : element_unknowns_) {
    std::ranges::sort(unknowns);
    unknowns.erase(std::ranges::unique(unknowns).begin(), unknowns.end());
  }
  plan_ = std::make_shared<Dissection>(std::vector{skeleton.mesh.coarse[0], skeleton.mesh.coarse[1]}, element_unknowns_,
                                       std::vector<bool>(size_), /*smallest=*/2);
  update(std::move(functions), std::vector(images_.size(), true));
}

template <class Scalar>
Dense<Scalar> CoarseSystem<Scalar>::basis_of(int element) const {
  const Skeleton::Element& place = elements_->skeleton.elements[element];
  const std::vector<int>& unknowns = element_unknowns_[element];
  Dense<Scalar> basis = Dense<Scalar>::Zero(std::ssize(place.nodes), std::ssize(unknowns));
  for (const int k : place.edges) {
    const Skeleton::Edge& edge = elements_->skeleton.edges[k];
    for (int node = 0; node < std::ssize(edge.nodes); ++node) {
      if (edge.nodes[node] < 0) continue;
      auto row = basis.row(place_in(place.nodes, edge.nodes[node]));
      for (const int end : {0, 1}) {
        if (edge_unknowns_[k][end] >= 0) row[place_in(unknowns, edge_unknowns_[k][end])] = hat(edge, end, node);
      }
      if (node > 0 && node <= edge.interior())
        row.segment(place_in(unknowns, edge_unknowns_[k][2]), functions_[k].cols()) = functions_[k].row(node - 1);
    }
  }
  return basis;
}

template <class Scalar>
void CoarseSystem<Scalar>::update(std::vector<Dense<Scalar>> functions, const std::vector<bool>& changed) {
  functions_ = std::move(functions);
  parallel_each(std::ssize(images_), [&](std::int64_t element) {
    if (!changed[element]) return;
    const Dense<Scalar> basis = basis_of(static_cast<int>(element));
    images_[element] = product(elements_->condensed[element].factor.schur(), basis);
    matrices_[element] = product(basis.transpose(), images_[element]);
  });
  factor_ = Frontal<Scalar>(plan_, [this](int element) -> const Dense<Scalar>& { return matrices_[element]; }, true);
}

template <class Scalar>
void CoarseSystem<Scalar>::correct(const Dense<Scalar>& loads, Dense<Scalar>& traces) const {
  const Skeleton& skeleton = elements_->skeleton;
  Dense<Scalar> x = Dense<Scalar>::Zero(size_, loads.cols());
  x.topRows(vertices_.size()) = gather_rows(loads, vertices_);
  for (std::size_t k = 0; k < functions_.size(); ++k) {
    const Skeleton::Edge& edge = skeleton.edges[k];
    const Dense<Scalar> own = gather_rows(loads, {edge.nodes.begin() + 1, edge.nodes.end() - 1});
    add_product(x.middleRows(edge_unknowns_[k][2], functions_[k].cols()), 1, functions_[k].transpose(), own);
    for (const int end : {0, 1}) {
      for (int node = 0; node < edge.interior() && edge_unknowns_[k][end] >= 0; ++node)
        x.row(edge_unknowns_[k][end]) += hat(edge, end, node + 1) * own.row(node);
    }
  }
  elements_->for_each_apart([&](int element) {
    const Dense<Scalar> known =
        product(images_[element].transpose(), gather_rows(traces, skeleton.elements[element].nodes));
    for (Index k = 0; k < known.rows(); ++k) x.row(element_unknowns_[element][k]) -= known.row(k);
  });
  x = factor_.solve(std::move(x));

  for (Index k = 0; k < std::ssize(vertices_); ++k) traces.row(vertices_[k]) += x.row(k);
  parallel_each(std::ssize(functions_), [&](std::int64_t k) {
    const Skeleton::Edge& edge = skeleton.edges[k];
    Dense<Scalar> own = product(functions_[k], x.middleRows(edge_unknowns_[k][2], functions_[k].cols()));
    for (int node = 0; node < edge.interior(); ++node) {
      for (const int end : {0, 1}) {
        if (edge_unknowns_[k][end] >= 0) own.row(node) += hat(edge, end, node + 1) * x.row(edge_unknowns_[k][end]);
      }
      traces.row(edge.nodes[node + 1]) += own.row(node);
    }
  });
}

template class CoarseSystem<double>;
template class CoarseSystem<Complex>;

}  // namespace ansatz::detail
