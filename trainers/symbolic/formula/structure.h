// Tests for structure in a function f, from its derivatives (KAN 2.0, Liu et al., 2024; AI Feynman, Udrescu and
// Tegmark, 2020). Each is an identity; its defect is the mean size of the difference over the mean size of the terms.
//
//   some variables act only through u:       f_i u_j = f_j u_i                  for i and j in u
//   ... through some function, yet unknown:  f_ik f_j = f_jk f_i                for i and j in it, and k outside
//   they act only through a factor u:        f_i u = f u_i                      for i in u
//   f scales:                                sum_j a_j x_j f_j = p f
//   f^p, or log f for p = 0, is a sum:       f f_ij + (p - 1) f_i f_j = 0       for i and j in different terms
#pragma once

#include <ansatz/trainers/symbolic/formula/surrogate.h>

#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

/// Positions of variables, increasing.
using VariableGroup = std::vector<std::size_t>;

/// f = factor * g(inputs), with fewer inputs than f has variables. All are formulas of those.
struct Reduction {
  std::vector<std::string> inputs;
  std::string factor = "1";
  double defect = 0;

  bool operator==(const Reduction& other) const { return inputs == other.inputs && factor == other.factor; }
};

/// Powers and other simple functions of one variable, and simple combinations of two.
std::vector<std::string> simple_pieces(const std::vector<std::string>& names);

/// The reductions through any part of these formulas, as an input or a factor; the smallest defect first.
std::vector<Reduction> reductions_through(const std::vector<std::string>& formulas, const Slopes& slopes,
                                          double tolerance);

/// Dimensional analysis without units: f = x^p g(other variables over powers of x).
std::optional<Reduction> find_scaling(const Slopes& slopes, double tolerance);

/// f^power is a function of one group plus a function of the other. A power of 0 stands for a product.
struct Separation {
  VariableGroup first;
  VariableGroup second;
  int power = 1;
};

std::optional<Separation> find_separation(const Slopes& slopes, double tolerance);

/// Two or more variables, but not all, that act only through one function of them.
std::optional<VariableGroup> find_symmetric_group(const Slopes& slopes, double tolerance);

}  // namespace ansatz::detail
