// Solves for three sources in a rough medium, changes one cell, and solves again.
#include <ansatz/solvers/msfem.h>

#include <cmath>
#include <cstdio>

int main() {
  std::vector<double> coefficient(64 * 64);
  for (std::size_t k = 0; k < coefficient.size(); ++k) coefficient[k] = 2 + std::sin(static_cast<double>(k * k));
  const ansatz::msfem::Fields<double> sources = ansatz::msfem::Fields<double>::Random(64 * 64, 3).array() + 2;

  const ansatz::msfem::Mesh mesh{.coarse = {4, 4}, .fine = {64, 64}};
  ansatz::msfem::Solver<double> solver({.mesh = mesh, .coefficient = coefficient});
  ansatz::msfem::Solution<double> solution = solver.solve(sources, {.modes = 7});
  coefficient[100] = 50;
  solver.set_coefficient(coefficient);  // Rebuilds only the patches around that cell.
  solver.solve(sources, {.modes = 7}, solution);

  const double error = solver.norms(solution.values - solver.solve_fine(sources))[0].energy;
  const double relative = error / solver.norms(solution.values)[0].energy;
  std::printf("the relative energy error is %.1e\n", relative);
  return relative < 1e-3 ? 0 : 1;
}
