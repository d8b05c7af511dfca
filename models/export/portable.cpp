#include <ansatz/models/export/portable.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/piecewise.h>
#include <ansatz/models/kan/edit/kan_formula.h>
#include <ansatz/models/spline/pieces.h>

#include <algorithm>
#include <numbers>

namespace ansatz::detail {
namespace {

std::vector<Expr> write_out(const DenseTable& table, const std::vector<Expr>& x) {
  std::vector<Expr> y(table.bias.size());
  for (std::size_t output = 0; output < y.size(); ++output) {
    Expr sum = x[0].graph().constant(table.bias[output]);
    for (std::size_t input = 0; input < x.size(); ++input)
      sum = sum + table.weights[output * x.size() + input] * x[input];
    y[output] = table.activation ? activation_formula(*table.activation, sum) : sum;
  }
  return y;
}

std::vector<Expr> write_out(const SplineTable& splines, const std::vector<Expr>& x) {
  const PolynomialTable table(splines);
  std::vector<Expr> y;
  std::vector<Expr> pieces(table.pieces);
  for (std::size_t output = 0; output < splines.layer.bias.size(); ++output) {
    Expr sum = x[0].graph().constant(splines.layer.bias[output]);
    for (std::size_t input = 0; input < x.size(); ++input) {
      const std::size_t first = input * table.pieces;
      for (std::size_t j = first; j < first + table.pieces; ++j) {
        pieces[j - first] =
            polynomial(table.scales[j] * (x[input] - table.origins[j]),
                       std::span(table.coefficients).subspan((j * table.outputs + output) * table.terms, table.terms));
      }
      sum = sum + table.base_weights[input * table.outputs + output] * base_formula(splines.style.base, x[input]) +
            piecewise(x[input], std::span(table.breaks).subspan(first, table.pieces - 1), pieces);
    }
    y.push_back(sum);
  }
  return y;
}

std::vector<Expr> write_out(const ProductTable& /*table*/, const std::vector<Expr>& /*x*/) {
  throw InputError("a derivative of a network that is called with a spline cannot be exported; use `predict` for it");
}

bool has_splines(const PlainLayer& layer) {
  return std::ranges::any_of(layer.edges,
                             [](const auto& edges) { return std::ranges::any_of(edges, &PlainEdge::has_spline); });
}

}  // namespace

int output_count(const WeightTable& table) {
  if (const auto* product = std::get_if<ProductTable>(&table)) return product->options.outputs;
  const auto* dense = std::get_if<DenseTable>(&table);
  return dense != nullptr ? static_cast<int>(dense->bias.size()) : std::get<SplineTable>(table).layer.outputs();
}

PolynomialTable::PolynomialTable(const SplineTable& table)
    : inputs(table.layer.inputs()), outputs(table.layer.outputs()), terms(table.layer.degree + 1) {
  for (int input = 0; input < inputs; ++input) {
    const SplinePieces basis(table.layer.knots[input], table.layer.degree, table.style.extension);
    pieces = basis.count();
    breaks.insert(breaks.end(), basis.breaks().begin(), basis.breaks().end());
    breaks.push_back(0);
    for (const PlainEdge& edge : table.layer.edges[input]) base_weights.push_back(edge.base_weight);
    for (int piece = 0; piece < pieces; ++piece) {
      origins.push_back(basis.piece(piece).origin);
      scales.push_back(basis.piece(piece).scale);
      for (const PlainEdge& edge : table.layer.edges[input]) {
        for (int power = 0; power < terms; ++power) {
          double& sum = coefficients.emplace_back(0);
          for (int m = 0; m < terms && edge.has_spline(); ++m)
            sum += edge.coefficients[basis.piece(piece).first + m] * basis.table(piece)[power * terms + m];
        }
      }
    }
  }
}

Expr activation_formula(Activation activation, Expr x) {
  const Expr zero = x.graph().constant(0);
  switch (activation) {
    case Activation::kTanh: return apply(Op::kTanh, x);
    // Through tanh, neither it nor its derivatives overflow.
    case Activation::kSilu: return 0.5 * x * (1 + apply(Op::kTanh, 0.5 * x));
    case Activation::kGelu: return 0.5 * x * (1 + apply(Op::kErf, x / std::numbers::sqrt2));
    case Activation::kSine: return apply(Op::kSin, x);
    case Activation::kRelu: break;
  }
  return apply(Op::kMax, x, zero);
}

Expr base_formula(KanBase base, Expr x) {
  if (base == KanBase::kNone) return x.graph().constant(0);
  return base == KanBase::kIdentity ? x : activation_formula(Activation::kSilu, x);
}

std::vector<Expr> PortableModel::call(int tag, const std::vector<Expr>& arguments, int count) {
  const Expr whole = graph.call("layer", arguments, tag);
  std::vector<Expr> results(count);
  for (int k = 0; k < count; ++k) results[k] = graph.output(whole, k);
  return results;
}

int PortableModel::add_callee(const Callee& callee) {
  callees.push_back(callee);
  return static_cast<int>(callees.size()) - 1;
}

std::vector<Expr> PortableModel::output_values() const {
  std::vector<Expr> values(outputs.size());
  std::ranges::transform(outputs, values.begin(), &Port::value);
  return values;
}

std::vector<Expr> PortableNetwork::through(int table, const std::vector<Expr>& inputs, bool unroll) const {
  const WeightTable& weights = model_->tables[first_table_ + table];
  if (unroll) return std::visit([&](const auto& kind) { return write_out(kind, inputs); }, weights);
  return model_->call(first_table_ + table, inputs, output_count(weights));
}

std::vector<Expr> PortableNetwork::called(const std::vector<Expr>& inputs) const {
  return model_->calls_modules ? model_->call(callee_, inputs, outputs_) : outputs(inputs, false);
}

std::vector<Expr> PortableNetwork::differentiated(const std::vector<Expr>& inputs, std::vector<int> orders) {
  if (model_->calls_modules) throw InputError("export the spline's values to PyTorch, and differentiate them there");
  std::vector<WeightTable>& tables = model_->tables;
  ProductTable wanted = std::get<ProductTable>(tables[first_table_]);
  wanted.orders = std::move(orders);
  const auto [entry, is_new] = derivative_tables_.try_emplace(wanted.orders, tables.size());
  if (is_new) tables.emplace_back(std::move(wanted));
  return model_->call(entry->second, inputs, outputs_);
}

std::vector<Expr> PortableNetwork::outputs(const std::vector<Expr>& inputs, bool unroll) const {
  if (kan_) {
    return kan_formulas(*kan_, inputs, [&](int layer, const std::vector<Expr>& nodes) {
      return through(layer, nodes, unroll || !has_splines(kan_->layers[layer]));
    });
  }
  std::vector<Expr> values = inputs;
  for (int table = 0; table < tables_; ++table) {
    values = through(table, values, unroll);
    if (table > 0 || !has_fourier_features_) continue;
    const std::size_t count = values.size();
    for (std::size_t k = 0; k < count; ++k) values.push_back(apply(Op::kCos, values[k]));
    for (std::size_t k = 0; k < count; ++k) values[k] = apply(Op::kSin, values[k]);
  }
  return values;
}

}  // namespace ansatz::detail
