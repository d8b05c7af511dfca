// A model without its library: expressions in which a call applies a table of weights, named by the call's tag.
#pragma once

#include <ansatz/core/expr/graph.h>
#include <ansatz/models/kan/edit/plain_kan.h>
#include <ansatz/models/mlp_options.h>
#include <ansatz/models/spline_options.h>

#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace torch::nn {
class Module;
}  // namespace torch::nn

namespace ansatz {
class Network;
}  // namespace ansatz

namespace ansatz::detail {

/// y = activation(W x + b)
struct DenseTable {
  int inputs = 0;
  /// [output][input]
  std::vector<double> weights;
  std::vector<double> bias;
  std::optional<Activation> activation;
};

/// y_o = bias_o + sum_i [ base_weight_io base(x_i) + spline_io(x_i) ]; the layer's symbols and products are left out.
struct SplineTable {
  PlainLayer layer;
  KanEdgeOptions style;
};

/// A tensor-product spline, differentiated to these orders by its inputs.
struct ProductTable {
  SplineOptions options;
  std::vector<double> coefficients;
  std::vector<int> orders;
};

using WeightTable = std::variant<DenseTable, SplineTable, ProductTable>;

int output_count(const WeightTable& table);

/// A spline table as polynomials in u = (x - origin) * scale. Piece j lies between the breaks j - 1 and j.
struct PolynomialTable {
  explicit PolynomialTable(const SplineTable& table);

  int inputs;
  int outputs;
  int pieces = 0;
  int terms;
  /// [input][piece]; each input's last break is a filler.
  std::vector<double> breaks;
  std::vector<double> origins;
  std::vector<double> scales;
  /// [input][piece][output][power]
  std::vector<double> coefficients;
  /// [input][output]
  std::vector<double> base_weights;
};

Expr activation_formula(Activation activation, Expr x);
Expr base_formula(KanBase base, Expr x);

/// For functions on a grid: of no argument, the position along an axis, from 0 to 1; and of one, its mirror image.
struct GridOperation {
  enum class Type : std::uint8_t { kPosition, kMirror };

  Type type;
  int axis;
  bool periodic;
};

using SharedModule = std::shared_ptr<const torch::nn::Module>;
using Callee = std::variant<SharedModule, GridOperation>;

struct PortableModel {
  struct Port {
    /// The user's text, and what else a caller must know of it.
    std::string name;
    std::string note;
    /// For an input, a variable with a valid name.
    Expr value;
    /// For an input, what takes the place of a NaN.
    std::optional<double> if_missing{};
  };

  Graph graph;
  std::vector<Port> inputs;
  std::vector<Port> outputs;
  std::vector<WeightTable> tables;
  /// Set before the model is filled, for PyTorch, which has whole modules. A call's tag then names one of `callees`.
  bool calls_modules = false;
  std::vector<Callee> callees;

  /// The first `count` results.
  std::vector<Expr> call(int tag, const std::vector<Expr>& arguments, int count);
  int add_callee(const Callee& callee);
  [[nodiscard]] std::vector<Expr> output_values() const;
};

/// A network whose weights have been put among a model's tables.
class PortableNetwork {
 public:
  PortableNetwork(const Network& network, PortableModel& model);

  /// The outputs, by calls to the tables or to the module.
  [[nodiscard]] std::vector<Expr> called(const std::vector<Expr>& inputs) const;
  /// The same with every weight written out, so that they can be differentiated.
  [[nodiscard]] std::vector<Expr> unrolled(const std::vector<Expr>& inputs) const { return outputs(inputs, true); }
  /// A spline is not written out. These are its derivatives by its inputs, from a table of their own.
  [[nodiscard]] std::vector<Expr> differentiated(const std::vector<Expr>& inputs, std::vector<int> orders);

 private:
  [[nodiscard]] std::vector<Expr> outputs(const std::vector<Expr>& inputs, bool unroll) const;
  [[nodiscard]] std::vector<Expr> through(int table, const std::vector<Expr>& inputs, bool unroll) const;

  PortableModel* model_;
  int first_table_;
  int tables_ = 0;
  int callee_ = 0;
  int outputs_;
  std::optional<PlainKan> kan_;
  bool has_fourier_features_ = false;
  std::map<std::vector<int>, int> derivative_tables_;
};

/// `void ansatz_model(const double* in, double* out)`, which needs only libm.
std::string to_c(const PortableModel& model);
/// `ansatz_model(x)`, which acts on the last axis of a NumPy array.
std::string to_python(const PortableModel& model);
/// The trainable torch.nn.Module `AnsatzModel`, which acts on the last axis. The model must call modules.
std::string to_torch(const PortableModel& model);
/// Equations for a document with amsmath.
std::string to_latex(const PortableModel& model);

}  // namespace ansatz::detail
