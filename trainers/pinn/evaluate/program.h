// Expressions of networks, compiled for either back end.
//
// Each distinct call of a network pushes forward just the derivatives that are used. What
// depends on the point alone is computed once for a point set, and what depends on the learned parameters alone, once
// for an evaluation. The remaining tapes take these as inputs, in this order: point values, uniform values, seeds.
#pragma once

#include <ansatz/core/expr/tape.h>
#include <ansatz/core/jets/jet_basis.h>
#include <ansatz/trainers/pinn/pose/ansatz.h>
#include <ansatz/trainers/pinn/pose/nonlocal_rule.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace ansatz::detail {

struct NonlocalProgram;

struct Program {
  enum class Use : std::uint8_t {
    kValues,   ///< Only `values` is compiled.
    kSum,      ///< The loss is the sum of the outputs: `gradient` too.
    kSquares,  ///< The loss is the sum of their squares: all four tapes.
  };

  struct NetworkCall {
    int network;
    JetBasis basis;
    int inputs;
    int outputs;
    /// Of the inputs' jets. A spline takes only their values, and its basis counts derivatives by them.
    int input_components;
  };

  /// What a tape's call does; its tag is a position in `actions`.
  struct Action {
    enum class Kind : std::uint8_t { kForward, kBackward, kBackwardRows };

    Kind kind = Kind::kForward;
    int network_call = 0;
    bool input_adjoint = false;
    /// For kBackwardRows: the output whose row it is, and whether an earlier action wrote that network's part of it.
    int row = 0;
    bool accumulate = false;
  };

  /// `results` are expanded expressions of the ansatz's coordinates and of `columns`.
  Program(Ansatz& ansatz, const std::vector<Expr>& results, const std::vector<Expr>& columns = {},
          Use how = Use::kValues);

  Use use;
  int coordinates;
  int outputs;
  int learned;
  /// As Ansatz::offset.
  std::vector<std::int64_t> offsets;
  std::vector<NetworkCall> network_calls;
  std::vector<Action> actions;
  /// The pairs (output, network) whose part of the Jacobian is zero.
  std::vector<std::pair<int, int>> untouched;

  Tape point_values;    ///< From the coordinates and `columns`.
  Tape uniform_values;  ///< From the learned parameters' free variables.

  // Each of these returns the outputs first.
  Tape values;
  Tape gradient;  ///< Then the loss's derivative by each learned parameter.
  Tape pullback;  ///< The same for the sum of seeds times outputs.
  Tape jacobian;  ///< Then each output's derivative by each learned parameter.

  /// If the results have nonlocal terms, this does the work, and `point_values` only passes its inputs on.
  std::shared_ptr<const NonlocalProgram> nonlocal;

  [[nodiscard]] int point_inputs() const { return static_cast<int>(point_values.output_registers.size()); }
  [[nodiscard]] int uniform_inputs() const { return static_cast<int>(uniform_values.output_registers.size()); }
};

struct NonlocalProgram {
  struct Term {
    NonlocalKind kind;
    std::size_t axis;
    Program operand;
  };

  Box box;
  double resolution;
  std::vector<Term> terms;
  /// The results, with a further column for each term; and their derivatives by those, as [term][result].
  Program local;
  std::optional<Program> slopes;
};

/// The same program with nonlocal rules of so many times the resolution.
Program refined(Program program, double factor);

}  // namespace ansatz::detail
