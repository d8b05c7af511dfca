// Inside the exported code, the first axis counts features and the second points.
#include <ansatz/models/export/statements.h>

#include <ansatz/models/module/option_names.h>
#include <ansatz/models/product_spline/axis_splines.h>

#include <fmt/format.h>

#include <cmath>

namespace ansatz::detail {
namespace {

std::string python_function(Op op) {
  const std::string name(info(op).name);
  if (is_comparison(op)) return "np.float64({} " + name + " {})";
  switch (op) {
    case Op::kPower: return "np.power({}, {})";
    case Op::kIf: return "np.where({} != 0, {}, {})";
    case Op::kMin: return "np.minimum({}, {})";
    case Op::kMax: return "np.maximum({}, {})";
    case Op::kRound: return "np.rint({})";
    case Op::kSech: return "(1 / np.cosh({}))";
    case Op::kGate: return "_gate({}, {})";
    case Op::kBesselJ: return "_besselj({}, {})";
    case Op::kErf:
    case Op::kErfc: return "np.vectorize(math." + name + ", otypes=[float])({})";
    case Op::kAtan2: return "np.arctan2({}, {})";
    case Op::kAsin:
    case Op::kAcos:
    case Op::kAtan:
    case Op::kAsinh:
    case Op::kAcosh:
    case Op::kAtanh: return "np.arc" + name.substr(1) + "({})";
    default: return "np." + name + (info(op).arity == 2 ? "({}, {})" : "({})");
  }
}

constexpr std::string_view kGate = R"(

def _gate(a, b):
    return np.where((a == 0) | (b == 0), 0.0, a * b)
)";

constexpr std::string_view kBessel = R"(

def _besselj(order, x):
    # The midpoint rule for Bessel's integral, whose error vanishes once there are more nodes than waves.
    nodes = int(np.max(np.abs(x), initial=0, where=np.isfinite(x)) + abs(order)) + 40
    return sum(np.cos(order * t - x * np.sin(t)) for t in (np.arange(nodes) + 0.5) * np.pi / nodes) / nodes
)";

constexpr std::string_view kSplines = R"(

def _splines(x, breaks, origins, scales, coefficients):
    total = 0
    for i, values in enumerate(x):
        piece = np.searchsorted(breaks[i, :-1], values, side="right")
        u = (values - origins[i, piece]) * scales[i, piece]
        total = total + np.polynomial.polynomial.polyval(u, coefficients[i, piece].T, tensor=False)
    return total
)";

constexpr std::string_view kProductSpline = R"py(

def _live_splines(x, knots, degree, order, ends, margin):
    """The first B-spline that is live at each x, and a derivative of it and the next, by de Boor's triangle."""
    low, high = knots[degree], knots[-degree - 1]
    outside = (x < low - margin) | (x > high + margin)
    if ends == "periodic":
        x = np.where(outside, low + (x - low) % (high - low), x)
    if ends == "constant":
        x = np.where(outside, np.clip(x, low, high), x)
    first = np.searchsorted(knots[(knots > low) & (knots < high)], x, side="right")
    around = knots[first + np.arange(1, 2 * degree + 1)[:, None]]
    values = np.where(outside & (ends == "constant") & (order > 0) | (order > degree), 0.0, 1.0)[None]
    for j in range(1, degree + 1):
        left, right = around[degree - j:degree], around[degree:degree + j]
        down, up = (-j, j) if j > degree - order else (right - x, x - left)
        weights = values / (right - left)
        values = np.pad(down * weights, ((0, 1), (0, 0))) + np.pad(up * weights, ((1, 0), (0, 0)))
    return first, values


def _product_spline(x, axes, coefficients):
    live = [_live_splines(row, *axis) for row, axis in zip(x, axes)]
    total = 0
    for offsets in np.ndindex(*(len(values) for _, values in live)):
        places = tuple((first + i) % size for (first, _), i, size in zip(live, offsets, coefficients.shape))
        total = total + np.prod([values[i] for (_, values), i in zip(live, offsets)], axis=0) * coefficients[places].T
    return total
)py";

std::string python_number(double value) {
  if (std::isnan(value)) return "np.nan";
  if (std::isinf(value)) return value < 0 ? "-np.inf" : "np.inf";
  return python_float(value);
}

constexpr Dialect kPython{.function = python_function,
                          .number = python_number,
                          .assignment = "    {} = {}\n",
                          .list = "    {} = np.stack(np.broadcast_arrays({}, x[0])[:-1])\n",
                          .call = "    {} = _layer_{}({})\n"};

std::string array(std::string_view name, int table, std::span<const double> values, const std::string& shape) {
  return fmt::format("_{}_{} = np.array([\n    {}]).reshape({})\n", name, table, wrapped_numbers(values, kPython),
                     shape);
}

template <class Function>
Statements of_x(const Function& f) {
  Graph graph;
  const Expr x = graph.variable("x");
  return write_statements({f(x)}, {{x, "x"}}, kPython);
}

std::string layer(const DenseTable& table, int id) {
  const Statements code = of_x([&](Expr x) { return table.activation ? activation_formula(*table.activation, x) : x; });
  return array("WEIGHTS", id, table.weights, fmt::format("-1, {}", table.inputs)) +
         array("BIAS", id, table.bias, "-1, 1") +
         fmt::format("\n\ndef _layer_{0}(x):\n    x = _WEIGHTS_{0} @ x + _BIAS_{0}\n{1}    return {2}\n", id,
                     code.lines, code.results[0]);
}

std::string layer(const SplineTable& splines, int id) {
  const PolynomialTable table(splines);
  const std::string by_input = fmt::format("{}, -1", table.inputs);
  const Statements code = of_x([&](Expr x) { return base_formula(splines.style.base, x); });
  const std::string base =
      splines.style.base == KanBase::kNone ? "" : fmt::format(" + _BASE_WEIGHTS_{}.T @ ({})", id, code.results[0]);
  return array("BIAS", id, splines.layer.bias, "-1, 1") + array("BASE_WEIGHTS", id, table.base_weights, by_input) +
         array("BREAKS", id, table.breaks, by_input) + array("ORIGINS", id, table.origins, by_input) +
         array("SCALES", id, table.scales, by_input) +
         array("COEFFICIENTS", id, table.coefficients,
               fmt::format("{}, {}, {}", by_input, table.outputs, table.terms)) +
         fmt::format(
             "\n\ndef _layer_{0}(x):\n{1}    return _BIAS_{0}{2} + _splines(\n"
             "        x, _BREAKS_{0}, _ORIGINS_{0}, _SCALES_{0}, _COEFFICIENTS_{0})\n",
             id, code.lines, base);
}

std::string layer(const ProductTable& table, int id) {
  std::string text;
  std::string axes;
  std::string shape;
  for (std::size_t a = 0; a < table.orders.size(); ++a) {
    const AxisSplines axis(table.options.axes[a]);
    text += array(fmt::format("KNOTS{}", a), id, axis.knots(), "-1");
    axes += fmt::format("        (_KNOTS{}_{}, {}, {}, \"{}\", {}),\n", a, id, axis.degree(), table.orders[a],
                        word_for(axis.ends()), python_number(axis.margin()));
    shape += fmt::format("{}, ", axis.size());
  }
  return text + array("COEFFICIENTS", id, table.coefficients, shape + "-1") +
         fmt::format(
             "\n\ndef _layer_{0}(x):\n    axes = [\n{1}    ]\n"
             "    return _product_spline(x, axes, _COEFFICIENTS_{0})\n",
             id, axes);
}

}  // namespace

std::string to_python(const PortableModel& model) {
  Labels inputs;
  std::string filling;
  for (std::size_t k = 0; k < model.inputs.size(); ++k) {
    inputs[model.inputs[k].value] = fmt::format("x[{}]", k);
    if (const auto value = model.inputs[k].if_missing)
      filling += fmt::format("    x[{0}, np.isnan(x[{0}])] = {1}\n", k, python_number(*value));
  }
  const Statements code = write_statements(model.output_values(), inputs, kPython, model.tables);
  std::string layers;
  bool has_splines = false;
  for (const int table : code.tables) {
    has_splines = has_splines || std::holds_alternative<SplineTable>(model.tables[table]);
    layers += "\n\n" + std::visit([&](const auto& kind) { return layer(kind, table); }, model.tables[table]);
  }
  const std::string model_function = fmt::format(R"py(

@np.errstate(all="ignore")  # A branch that is not taken may be undefined.
def ansatz_model(points):
    """From an array of shape (..., {0}) to one of shape (..., {1})."""
    points = np.array(points, dtype=float)
    if points.shape[-1:] != ({0},):
        raise ValueError(f"expected a last axis of length {0}, found the shape {{points.shape}}")
    x = points.reshape(-1, {0}).T
{2}{3}    y = np.broadcast_arrays({4}, x[0])[:-1]
    return np.stack(y, axis=-1).reshape(points.shape[:-1] + ({1},))
)py",
                                                 model.inputs.size(), model.outputs.size(), filling, code.lines,
                                                 wrapped_list(code.results, "        "));
  const std::string definitions =
      fmt::format("{}{}{}{}{}{}", code.operations.contains(Op::kGate) ? kGate : "",
                  code.operations.contains(Op::kBesselJ) ? kBessel : "", has_splines ? kSplines : "",
                  calls_product_table(code, model) ? kProductSpline : "", layers, model_function);
  return "# A model exported by ansatz.\n#\n" + port_lines(model, "#   ", "points[..., {}]", "result[..., {}]") +
         (definitions.find("math.") == std::string::npos ? "" : "import math\n\n") + "import numpy as np\n" +
         definitions;
}

}  // namespace ansatz::detail
