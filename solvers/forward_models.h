// Forward models for sample.h.
#pragma once

#include <ansatz/solvers/sample.h>

namespace ansatz::sample {

/// -div(a grad p) = source on the unit square with p = 0 around it, by bilinear elements. The unknowns are the
/// coefficients of log a = sum_l u_l (pi^2 |l|^2 + tau^2)^(-alpha/2) phi_l, where the phi_l are the orthonormal
/// products of cosines for l in {0, ..., modes - 1}^2 without the constant. The outputs are p at (i, j)/(sensors + 1).
struct Darcy {
  int cells = 32;
  int modes = 16;
  int sensors = 7;
  double tau = 3;
  double alpha = 2;
  double source = 20;

  /// For each unknown, the factor of u_l phi_l.
  [[nodiscard]] Eigen::VectorXd amplitudes() const;
  /// On the cells, as [y][x].
  [[nodiscard]] Eigen::MatrixXd log_permeability(const Eigen::VectorXd& unknowns) const;
};

/// With its Jacobian. Throws InputError.
Model make_model(const Darcy& darcy);

/// A program, run without a shell. It gets the unknowns on one line of its standard input, and prints the outputs, with
/// spaces, commas or line ends between them. It fails by an exit code other than 0, or by running out of time.
struct Command {
  std::vector<std::string> arguments;
  /// If a whole argument is "{NAME}" for one of these, it is replaced by that unknown's value.
  std::vector<std::string> names{};
  std::filesystem::path folder = ".";
  double seconds = 60;
};

/// Throws InputError if there is no such program.
Model make_model(const Command& command);

}  // namespace ansatz::sample
