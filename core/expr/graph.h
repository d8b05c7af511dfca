// Expressions as one graph in which equal sub-expressions are the same node. A node is always younger than its
// operands, so every pass is a loop in order of age, and no formula is too deep for the stack.
#pragma once

#include <ansatz/core/expr/op.h>

#include <compare>
#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

namespace ansatz::detail {

class Graph;
struct Node;

/// A handle to a node; cheap to copy, and valid as long as its graph.
class Expr {
 public:
  Expr() = default;
  Expr(Graph* graph, int id) : graph_(graph), id_(id) {}

  [[nodiscard]] Graph& graph() const { return *graph_; }
  [[nodiscard]] int id() const { return id_; }
  const Node* operator->() const;
  /// An operand.
  Expr operator[](std::size_t position) const;

  /// The value, if this is a constant.
  [[nodiscard]] std::optional<double> constant() const;
  [[nodiscard]] bool is(double value) const { return constant() == value; }

  bool operator==(const Expr& other) const { return id_ == other.id_; }
  std::strong_ordering operator<=>(const Expr& other) const { return id_ <=> other.id_; }

 private:
  Graph* graph_ = nullptr;
  int id_ = -1;
};

struct Node {
  Op op = Op::kConstant;
  std::vector<Expr> operands;
  double value = 0;              ///< Of a constant.
  std::string name;              ///< Of a variable or a call.
  int index = 0;                 ///< Of an output, its position. Of a call, a tag for the caller's use.
  std::vector<Expr> directions;  ///< The variables by which an output is differentiated, sorted.

  bool operator==(const Node&) const = default;
};

class Graph {
 public:
  /// Far above real equations; it stops a formula that explodes when differentiated.
  static constexpr int kMostNodes = 2'000'000;

  Graph() = default;
  Graph(const Graph&) = delete;
  Graph& operator=(const Graph&) = delete;

  Expr constant(double value);
  Expr variable(std::string name);
  Expr call(std::string name, std::vector<Expr> arguments, int tag = 0);
  Expr output(Expr call, int position = 0, std::vector<Expr> directions = {});
  /// Folds constants and drops neutral elements.
  Expr apply(Op op, std::vector<Expr> operands);

  [[nodiscard]] const Node& node(int id) const { return nodes_[id]; }
  [[nodiscard]] int size() const { return static_cast<int>(nodes_.size()); }

 private:
  [[nodiscard]] std::optional<int> find(const Node& node) const;
  Expr intern(Node node);

  std::deque<Node> nodes_;
  std::unordered_multimap<std::size_t, int> ids_by_hash_;
};

inline const Node* Expr::operator->() const { return &graph_->node(id_); }
inline Expr Expr::operator[](std::size_t position) const { return (*this)->operands[position]; }

inline Expr apply(Op op, Expr a) { return a.graph().apply(op, {a}); }
inline Expr apply(Op op, Expr a, Expr b) { return a.graph().apply(op, {a, b}); }
inline Expr apply(Op op, Expr a, Expr b, Expr c) { return a.graph().apply(op, {a, b, c}); }
inline Expr operator+(Expr a, Expr b) { return apply(Op::kAdd, a, b); }
inline Expr operator-(Expr a, Expr b) { return apply(Op::kSubtract, a, b); }
inline Expr operator*(Expr a, Expr b) { return apply(Op::kMultiply, a, b); }
inline Expr operator/(Expr a, Expr b) { return apply(Op::kDivide, a, b); }
inline Expr operator-(Expr a) { return apply(Op::kNegate, a); }
inline Expr operator+(double a, Expr b) { return b.graph().constant(a) + b; }
inline Expr operator-(double a, Expr b) { return b.graph().constant(a) - b; }
inline Expr operator*(double a, Expr b) { return b.graph().constant(a) * b; }
inline Expr operator/(double a, Expr b) { return b.graph().constant(a) / b; }
inline Expr operator-(Expr a, double b) { return a - a.graph().constant(b); }
inline Expr operator/(Expr a, double b) { return a / a.graph().constant(b); }
inline Expr power(Expr a, double b) { return apply(Op::kPower, a, a.graph().constant(b)); }
inline Expr gate(Expr a, Expr b) { return apply(Op::kGate, a, b); }

/// The roots and all below them, operands first. The walk includes the nodes in `leaves` but does not enter them.
std::vector<Expr> nodes_below(const std::vector<Expr>& roots, const std::vector<Expr>& leaves = {});

std::vector<Expr> images_of(std::vector<Expr> originals, const std::map<Expr, Expr>& image);

/// The roots with some nodes replaced. Replacements are not searched again.
std::vector<Expr> substitute(const std::vector<Expr>& roots, const std::map<Expr, Expr>& replacements);

/// The roots, built again in another graph. `image` holds the counterparts that are known, and gains the rest.
/// `image_of_leaf` gives that of a variable or of a call's output, whose arguments have theirs by then.
std::vector<Expr> transplant(const std::vector<Expr>& roots, Graph& graph, std::map<Expr, Expr>& image,
                             const std::function<Expr(Expr)>& image_of_leaf);

/// The summands of a sum or difference, without their signs.
std::vector<Expr> summands(Expr sum);

}  // namespace ansatz::detail
