// Polynomials on a cell, whose variable u runs from -1 to 1. They are written in the Legendre polynomials
// phi_n = sqrt(2n + 1) P_n, whose mean square is one.
//
// B-splines of high degree are nearly dependent: at degree 20 a plane loses twelve digits to them. So the solver spans
// the same splines with another basis. With m functions shared at each break, a cell of degree p has
//
//   m Hermite polynomials at its left end,  the m-th integrals of phi_m ... phi_{p-m},  m Hermite polynomials at its
//   right.
//
// The middle ones vanish at both ends with m - 1 derivatives, and their m-th derivatives are orthonormal.
#pragma once

#include <ansatz/solvers/linalg/matrix.h>

#include <span>

namespace ansatz::detail {

/// [point, n]
Dense<double> legendre_values(std::span<const double> u, int degree);

/// Takes the coefficients of a polynomial to those of its derivative by u.
Dense<double> legendre_derivative(int degree);

/// [n, function]. The Hermite polynomials have unit derivatives by half_width * u.
Dense<double> cell_basis(int degree, int shared, double half_width);

/// [i, n]: the coefficients of phi_n, for n up to `degree`, in the Bernstein polynomials of the degree `raised`.
Dense<double> bernstein_of_legendre(int degree, int raised);

}  // namespace ansatz::detail
