// Expressions of a mesh's unknown functions, compiled as functions of their derivatives at a point.
#pragma once

#include <ansatz/core/expr/tape.h>
#include <ansatz/core/jets/jet_basis.h>
#include <ansatz/trainers/pinn/pose/nonlocal_rule.h>

#include <functional>
#include <vector>

namespace ansatz::detail {

/// From the columns of a point set to the values of some expressions that hold no unknown.
using KnownValues = std::function<Columns(const Columns& points)>;

struct FormSymbols {
  std::vector<Expr> coordinates;
  /// For each function of the mesh: a call of the coordinates along which it varies, or a variable.
  std::vector<Expr> unknowns;
  std::function<KnownValues(const std::vector<Expr>& known)> compile_known;
  /// On a wall between pieces: the same functions in the outer one.
  std::vector<Expr> outer_unknowns{};
};

struct JetForm {
  /// A derivative of an unknown by the coordinates.
  struct Jet {
    int function;
    MultiIndex orders;
    bool is_outer;
  };

  /// A derivative that is not zero. The inputs are the jets, and then the nonlocal terms.
  struct Slope {
    int row;
    int input;
  };

  JetForm() = default;
  JetForm(const std::vector<Expr>& expressions, const FormSymbols& symbols) : JetForm(expressions, symbols, false) {}
  /// Its rows are the density's derivatives by the jets, and last the density, which has no slopes.
  static JetForm of_energy(Expr density, const FormSymbols& symbols) { return {{density}, symbols, true}; }

  int rows = 0;
  bool is_energy = false;
  /// Whether no slope depends on the unknowns.
  bool is_linear = true;
  std::vector<Jet> jets;
  /// The operands of the nonlocal terms, and what is done to each.
  std::vector<JetForm> nonlocal;
  std::vector<NonlocalKind> nonlocal_kinds;
  std::vector<Slope> slopes;
  KnownValues known;
  // These take the inputs and then the known values. The second gives the slopes after the rows.
  Tape values;
  Tape linearization;

  /// Raises each entry to the highest order along its axis, here and in the nonlocal terms.
  void note_orders(std::vector<int>& orders) const;

 private:
  JetForm(const std::vector<Expr>& expressions, const FormSymbols& symbols, bool energy);
};

}  // namespace ansatz::detail
