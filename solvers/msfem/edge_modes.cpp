#include <ansatz/solvers/msfem/edge_modes.h>

#include <ansatz/solvers/linalg/decompositions.h>
#include <ansatz/solvers/linalg/elimination.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// Raises a diagonal above its rounding errors, so that no pivot of a semi-definite matrix vanishes.
constexpr double kDiagonalLift = 1e-13;
// Stands for a squared singular value that rounding made negative, whose mode a tolerance of 0 must still admit.
constexpr double kLeastSquare = 1e-300;

// The unknowns of a patch: its inner nodes, its outer nodes, and then one for each entry of the residue.
struct Patch {
  Patch(const Skeleton& skeleton, const Skeleton::Edge& of)
      : edge(of), inner(std::ssize(of.inner)), residues(of.interior()) {
    std::vector<int> others;
    for (const int element : edge.patch)
      std::ranges::set_difference(skeleton.elements[element].nodes, edge.inner, std::back_inserter(others));
    std::ranges::sort(others);
    others.erase(std::ranges::unique(others).begin(), others.end());
    outer = std::ssize(others);
    for (const int element : edge.patch) {
      std::vector<int>& own = places.emplace_back(skeleton.elements[element].nodes);
      for (int& node : own)
        node = std::ranges::binary_search(edge.inner, node)
                   ? inner_place(node)
                   : static_cast<int>(inner + (std::ranges::lower_bound(others, node) - others.begin()));
    }
  }

  [[nodiscard]] int inner_place(int node) const {
    return static_cast<int>(std::ranges::lower_bound(edge.inner, node) - edge.inner.begin());
  }

  const Skeleton::Edge& edge;
  Index inner;
  Index outer = 0;
  Index residues;
  std::vector<std::vector<int>> places;
};

template <class Scalar>
Dense<Scalar> assemble(const Patch& patch, const std::vector<const Dense<Scalar>*>& parts, Index extra) {
  Dense<Scalar> matrix = Dense<Scalar>::Zero(patch.inner + patch.outer + extra, patch.inner + patch.outer + extra);
  for (std::size_t k = 0; k < parts.size(); ++k) scatter_add(*parts[k], patch.places[k], matrix);
  return matrix;
}

// The Hermitian [G, B; B*, 0] as a real symmetric matrix, since `eliminate` does not conjugate. Returns B* G^-1 B.
Dense<Complex> inverse_form(const Dense<Complex>& matrix, Index count) {
  Dense<double> real(2 * matrix.rows(), 2 * matrix.rows());
  for (Index i = 0; i < matrix.rows(); ++i) {
    for (Index j = 0; j < matrix.rows(); ++j)
      real.block<2, 2>(2 * i, 2 * j) << matrix(i, j).real(), -matrix(i, j).imag(), matrix(i, j).imag(),
          matrix(i, j).real();
  }
  eliminate(real, 0, 2 * count);
  Dense<Complex> form(matrix.rows() - count, matrix.rows() - count);
  for (Index i = count; i < matrix.rows(); ++i) {
    for (Index j = count; j < matrix.rows(); ++j)
      form(i - count, j - count) = {-real(2 * i, 2 * j), i == j ? 0 : real(2 * i, 2 * j + 1)};
  }
  return form.selfadjointView<Eigen::Upper>();
}

Dense<double> inverse_form(Dense<double> matrix, Index count) {
  eliminate(matrix, 0, count);
  const Dense<double> form = -matrix.bottomRightCorner(matrix.rows() - count, matrix.rows() - count);
  return form.selfadjointView<Eigen::Upper>();
}

// `norms` is empty if they are the Schur complements.
template <class Scalar>
EdgeModes<Scalar> compute(const Patch& patch, const std::vector<const Dense<Scalar>*>& schurs,
                          const std::vector<const Dense<Scalar>*>& norms, bool floats) {
  const Index inner = patch.inner;
  const Index outer = patch.outer;
  const Index count = patch.residues;
  const std::vector<int>& nodes = patch.edge.nodes;
  Dense<Scalar> matrix = assemble(patch, schurs, count);
  const Dense<Scalar> whole_norm = norms.empty() ? Dense<Scalar>() : assemble(patch, norms, 0);
  std::vector<int> places(count);
  for (int k = 0; k < count; ++k) {
    const double along = (k + 1.0) / static_cast<double>(count + 1);
    matrix(places[k] = patch.inner_place(nodes[k + 1]), inner + outer + k) = 1;
    if (nodes.front() >= 0) matrix(patch.inner_place(nodes.front()), inner + outer + k) = along - 1;
    if (nodes.back() >= 0) matrix(patch.inner_place(nodes.back()), inner + outer + k) = -along;
  }
  const ColumnMajor<Scalar> edge_norm = (norms.empty() ? matrix : whole_norm)(places, places);
  const Vector<Scalar> diagonal = matrix.diagonal().head(inner);
  eliminate(matrix, 0, inner);

  EdgeModes<Scalar> result;
  result.bubble = solve_columns(matrix, inner, inner + outer, count);
  for (Index k = 0; k < inner; ++k)
    result.least_pivot = std::min(result.least_pivot, std::real(matrix(k, k)) / std::abs(diagonal[k]));
  Dense<Scalar> gram = matrix.bottomRightCorner(outer + count, outer + count).conjugate();
  gram.bottomRightCorner(count, count).setZero();
  if (!norms.empty())
    gram.topLeftCorner(outer, outer) = restrict_form(whole_norm, solve_columns(matrix, inner, inner, outer));
  // Constants have no residue, so it does not matter what energy they are given.
  gram.diagonal() *= 1 + kDiagonalLift;
  if (floats && outer > 0) gram(0, 0) *= 2;

  const Dense<Scalar> spread = inverse_form(std::move(gram), outer);
  const Cholesky<Scalar> cholesky(edge_norm);
  const Dense<Scalar> root = cholesky.upper();
  const auto spectrum = hermitian_spectrum<Scalar>(product(product(root, spread), Dense<Scalar>(root.adjoint())));
  result.modes = cholesky.solve_upper(spectrum.vectors.rowwise().reverse());
  result.singular_values = spectrum.values.reverse().cwiseMax(kLeastSquare).cwiseSqrt();
  return result;
}

}  // namespace

template <class Scalar>
EdgeModes<Scalar> edge_modes(const Elements<Scalar>& elements, const Skeleton::Edge& edge) {
  const Patch patch(elements.skeleton, edge);
  std::vector<const Dense<Scalar>*> schurs;
  std::vector<const Dense<Scalar>*> norms;
  bool floats = true;
  for (const int element : edge.patch) {
    schurs.push_back(&elements.condensed[element].factor.schur());
    norms.push_back(&elements.condensed[element].energy());
    floats = floats && elements.condensed[element].floats;
  }
  if (norms == schurs) norms.clear();
  if constexpr (std::is_same_v<Scalar, Complex>) {
    // Away from absorbing sides, a complex problem's patches are real.
    if (std::ranges::all_of(schurs, [](const Dense<Complex>* matrix) { return (matrix->imag().array() == 0).all(); })) {
      std::vector<Dense<double>> copies;
      copies.reserve(schurs.size() + norms.size());
      const auto real_parts = [&](const std::vector<const Dense<Complex>*>& matrices) {
        std::vector<const Dense<double>*> parts(matrices.size());
        std::ranges::transform(matrices, parts.begin(),
                               [&](const Dense<Complex>* matrix) { return &copies.emplace_back(matrix->real()); });
        return parts;
      };
      const EdgeModes<double> real = compute(patch, real_parts(schurs), real_parts(norms), floats);
      return {real.modes.cast<Complex>(), real.singular_values, real.bubble.cast<Complex>(), real.least_pivot};
    }
  }
  return compute(patch, schurs, norms, floats);
}

template EdgeModes<double> edge_modes(const Elements<double>&, const Skeleton::Edge&);
template EdgeModes<Complex> edge_modes(const Elements<Complex>&, const Skeleton::Edge&);

}  // namespace ansatz::detail
