#include <ansatz/solvers/msfem.h>

#include <ansatz/core/error.h>
#include <ansatz/core/memory.h>
#include <ansatz/core/text.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::msfem {
namespace {

constexpr std::array kSideNames{"left", "right", "bottom", "top"};
// An edge's matrices are dense, and their work grows like the cube of its cells.
constexpr int kMostCellsPerEdge = 256;
// Nodes are numbered by int.
constexpr Eigen::Index kMostNodes = 1'000'000'000;

template <class Scalar>
void require_values(const std::vector<Scalar>& values, Eigen::Index count, const std::string& name) {
  if (!values.empty() && std::ssize(values) != count)
    throw InputError(fmt::format("{} has {} values, but the mesh needs {}", name, values.size(), count));
  if (!std::ranges::all_of(values, [](Scalar value) { return std::isfinite(std::abs(value)); }))
    throw InputError(name + " is not finite everywhere");
}

template <class Scalar>
bool is_zero(const std::vector<Scalar>& values) {
  return std::ranges::all_of(values, [](Scalar value) { return value == 0.0; });
}

}  // namespace

double memory_estimate(const Mesh& mesh) {
  const double side = std::max(1.0 * mesh.fine[0] / mesh.coarse[0], 1.0 * mesh.fine[1] / mesh.coarse[1]);
  return 8 * (static_cast<double>(mesh.cells()) * (60 + 6 * std::log2(side)) + 3000 * side * side);
}

void validate(const Mesh& mesh) {
  if (!(mesh.x[0] < mesh.x[1] && mesh.y[0] < mesh.y[1] && std::isfinite(mesh.x[1] - mesh.x[0] + mesh.y[1] - mesh.y[0])))
    throw InputError("the domain must be a finite rectangle");
  for (std::size_t axis = 0; axis < 2; ++axis) {
    const int coarse = mesh.coarse.at(axis);
    const int fine = mesh.fine.at(axis);
    if (coarse < 1 || fine % coarse != 0 || fine / coarse < 2)
      throw InputError(fmt::format(
          "the meshes do not nest: {} fine cells must be a multiple of {} coarse ones, and at least twice as many",
          fine, coarse));
    if (fine / coarse > kMostCellsPerEdge)
      throw InputError(fmt::format("an element is {} cells wide, and the limit is {}; take more coarse ones",
                                   fine / coarse, kMostCellsPerEdge));
  }
  if (mesh.nodes() > kMostNodes || memory_estimate(mesh) > detail::usable_memory()) {
    throw InputError(fmt::format("the fine mesh needs about {} of memory, but there is {}",
                                 detail::format_bytes(memory_estimate(mesh)),
                                 detail::format_bytes(detail::usable_memory())));
  }
}

template <class Scalar>
void validate(const Problem<Scalar>& problem) {
  const Mesh& mesh = problem.mesh;
  validate(mesh);
  if (std::ssize(problem.coefficient) != mesh.cells())
    throw InputError(fmt::format("the coefficient has {} values, but there are {} fine cells",
                                 problem.coefficient.size(), mesh.cells()));
  const auto bad = std::ranges::find_if(problem.coefficient, [](double a) { return !(a > 0) || std::isinf(a); });
  if (bad != problem.coefficient.end()) {
    const auto [row, column] = std::div(static_cast<int>(bad - problem.coefficient.begin()), mesh.fine[0]);
    throw InputError(fmt::format("the coefficient must be positive and finite, but is {} at x = {:.6g}, y = {:.6g}",
                                 *bad, std::lerp(mesh.x[0], mesh.x[1], (column + 0.5) / mesh.fine[0]),
                                 std::lerp(mesh.y[0], mesh.y[1], (row + 0.5) / mesh.fine[1])));
  }
  require_values(problem.potential, mesh.cells(), "the potential");
  bool is_anchored = !is_zero(problem.potential);
  for (std::size_t k = 0; k < 4; ++k) {
    const Side<Scalar>& side = problem.sides.at(k);
    const int segments = mesh.fine.at(k < 2 ? 1 : 0);
    require_values(side.beta, segments, fmt::format("beta on the {}", kSideNames.at(k)));
    require_values(side.data, segments + (side.dirichlet ? 1 : 0),
                   fmt::format("the value on the {}", kSideNames.at(k)));
    is_anchored = is_anchored || side.dirichlet || !is_zero(side.beta);
  }
  if (!is_anchored) {
    throw InputError(
        "the problem is singular: with Neumann conditions on every side and no potential, any constant can be added; "
        "make a side Dirichlet or Robin");
  }
}

template void validate(const Problem<double>&);
template void validate(const Problem<std::complex<double>>&);

}  // namespace ansatz::msfem
