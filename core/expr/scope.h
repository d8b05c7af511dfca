#pragma once

#include <ansatz/core/expr/complex.h>
#include <ansatz/core/expr/graph.h>
#include <ansatz/core/expr/syntax.h>

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace ansatz::detail {

/// The names that formulas may use, and the step from text to a graph.
///
/// Values and functions have separate names, and the user's hide the built-in ones; so a new built-in function never
/// changes what an existing file means. `f_xy` is the derivative of the value `f`, unless it is a name itself.
class Scope {
 public:
  /// Receives the arguments and the position in square brackets, or -1. It throws InputError without a place.
  using Function = std::function<Expr(const std::vector<Expr>& arguments, int output)>;

  explicit Scope(Graph& graph) : graph_(&graph) {}

  // Each of these throws InputError, at `where`, for a name that is malformed or taken.
  void bind(const std::string& name, Expr value, const std::string& where = {});
  /// A variable by which formulas may differentiate.
  Expr add_coordinate(const std::string& name, const std::string& where = {});
  void add_function(const std::string& name, Function function, const std::string& where = {});
  [[nodiscard]] bool has_value(const std::string& name) const {
    return values_.contains(name) || defined_values_.contains(name);
  }
  [[nodiscard]] bool has_function(const std::string& name) const {
    return functions_.contains(name) || defined_functions_.contains(name);
  }
  /// `head` is "name" or "name(a, b)". Definitions may use each other in any order.
  void define(const std::string& head, const Formula& body);

  /// Adds `i`, `re`, `im` and `conj`, unless those names are taken, and lets `abs` take complex numbers.
  void allow_complex();

  /// Coordinates, each with the component along it.
  using Direction = std::vector<std::pair<Expr, Expr>>;
  /// A copy in which `u_n` and `diff(e, n)` differentiate along this. A coordinate n wins.
  [[nodiscard]] Scope with_normal(Direction normal) const;
  /// A copy whose derivatives are formal.
  [[nodiscard]] Scope formal() const;

  // These two throw InputError for a complex value.
  Expr expression(const Formula& formula) { return real_value(formula, Form::kExpression); }
  /// Left side minus right side.
  Expr equation(const Formula& formula) { return real_value(formula, Form::kEquation); }
  ComplexParts parts(const Formula& formula, Form form);
  /// The value of a formula that must be a finite constant.
  double number(const Formula& formula);

  /// Evaluates every named value, so that a fault in one that nothing uses is reported too.
  void check_definitions();

  [[nodiscard]] Graph& graph() const { return *graph_; }

 private:
  struct Definition {
    std::vector<std::string> arguments;
    Formula body;
    std::vector<Word> words;
  };
  using Locals = std::map<std::string, Expr>;

  void claim(const std::string& name, bool is_function, const std::string& where) const;
  Expr real_value(const Formula& formula, Form form);
  [[nodiscard]] Expr along(Expr e, const Direction& direction) const;
  Expr evaluate(const Formula& formula, const std::vector<Word>& words, const Locals& locals);
  std::optional<Expr> value_named(const std::string& name, const Locals& locals);
  Expr value_or_derivative(const std::string& name, const Locals& locals);
  [[nodiscard]] std::optional<std::vector<Direction>> directions_in(std::string_view suffix) const;
  Expr call(const Word& word, const std::vector<Expr>& arguments, const Locals& locals);
  Expr differentiate(const std::vector<Expr>& arguments) const;
  Expr expand(const std::string& name, const Definition& definition, const std::vector<Expr>& arguments);
  [[nodiscard]] std::vector<std::string> value_names(const Locals& locals) const;
  [[nodiscard]] std::vector<std::string> direction_names() const;

  Graph* graph_;
  bool is_complex_ = false;
  bool is_formal_ = false;
  std::map<std::string, Expr> values_;
  std::map<std::string, Direction> directions_;
  std::map<std::string, Function> functions_;
  std::map<std::string, Definition> defined_values_;
  std::map<std::string, Definition> defined_functions_;
  std::map<std::pair<std::string, std::vector<Expr>>, Expr> expansions_;
  std::vector<std::string> expanding_;
};

}  // namespace ansatz::detail
