#include <ansatz/trainers/pinn/finish/mesh_problem.h>

namespace ansatz::detail {

PointSet points_of(const MeshTerm& term, Sites& sites) {
  if (term.role == MeshTerm::Role::kData) return sites.scattered(term.data);
  return term.stretch ? sites.walls(*term.stretch) : sites.grid(term.box);
}

bool MeshProblem::is_linear() const {
  return std::ranges::all_of(terms, [](const MeshTerm& term) { return term.form.is_linear; });
}

std::shared_ptr<const Mesh> MeshProblem::mesh_on(MeshAxes axes) const {
  if (partition && !(cuts && cuts->serves(axes))) cuts = std::make_shared<MeshCuts>(partition, charts, axes);
  return std::make_shared<Mesh>(std::move(axes), extents, is_nonlocal, cuts, split);
}

MeshFunctions MeshProblem::start() const {
  MeshFunctions zero{mesh_on(first_mesh), {}};
  zero.x.setZero(zero.mesh->size());
  std::ranges::copy(first_parameters, zero.x.end() - std::ssize(first_parameters));
  return zero;
}

}  // namespace ansatz::detail
