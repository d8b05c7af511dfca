// What `pinn` and `operator` experiments share: the names in which their equations are written.
#pragma once

#include <ansatz/core/expr/print.h>
#include <ansatz/trainers/problem/domain.h>
#include <ansatz/trainers/problem/symbols.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

/// Reads `define`, `parameters`, `domain`, `periodic` and `region`. A task adds its fields, and says what they are made
/// of.
///
/// In the scope a field is a symbol, so that equations keep their shape until they are expanded. A symbol is the output
/// of a call that bears its name. In expanded expressions, the calls whose tags are not negative are trained.
class Problem {
 public:
  Problem(const Problem&) = delete;
  Problem& operator=(const Problem&) = delete;
  virtual ~Problem() = default;

  [[nodiscard]] Graph& graph() { return graph_; }
  [[nodiscard]] Scope& scope() { return scope_; }

  [[nodiscard]] const std::vector<Coordinate>& coordinates() const { return coordinates_; }
  [[nodiscard]] std::vector<Expr> coordinate_variables() const;
  [[nodiscard]] Box box() const { return box_of(coordinates_); }
  [[nodiscard]] const NamedRegion& named_region() const { return region_; }
  /// Null for the whole box.
  [[nodiscard]] const Region* region() const { return region_.region.get(); }
  /// Makes the values NaN at those of the points that lie outside a region.
  void blank_outside(const Columns& points, Columns& values) const;

  /// The fixed and the learned ones; a family has only `ranged`.
  [[nodiscard]] const std::vector<Parameter>& parameters() const { return parameters_; }
  [[nodiscard]] const std::vector<Parameter>& learned() const { return learned_; }
  [[nodiscard]] const std::vector<RangedParameter>& ranged() const { return ranged_; }
  [[nodiscard]] std::vector<Expr> free_variables();
  /// The value at the start of training of an expression of the fixed and learned parameters alone.
  [[nodiscard]] std::optional<double> initial_value(Expr e);

  /// Replaces symbols, and their derivatives, by what they are made of.
  Expr expand(Expr e);
  /// The names of the parameters, fields and derivatives that have been expanded.
  [[nodiscard]] const Labels& labels() const { return labels_; }
  /// Whether training can change an expanded expression.
  [[nodiscard]] bool is_trainable(Expr e);
  /// Whether it can change the call with this tag.
  [[nodiscard]] virtual bool is_trained(int tag) const { return tag >= 0; }

 protected:
  /// What the parameters are that the file gives no number for.
  enum class OpenParameters : std::uint8_t { kLearned, kRanged };

  /// Throws InputError.
  Problem(const Config& document, OpenParameters open);

  /// Adds a function of all coordinates to the scope.
  Expr declare_symbol(const std::string& name, const std::string& where);

 private:
  /// An expanded expression.
  virtual Expr expansion_of(const std::string& symbol) = 0;

  Graph graph_;
  Scope scope_{graph_};
  std::vector<Coordinate> coordinates_;
  NamedRegion region_;
  std::vector<Parameter> parameters_;
  std::vector<Parameter> learned_;
  std::vector<RangedParameter> ranged_;
  Labels labels_;
};

/// Whether this is a symbol, or a derivative of one. Its name is then `e[0]->name`.
bool is_symbol(Expr e);
std::vector<Expr> symbols_in(Expr e);

}  // namespace ansatz::detail
