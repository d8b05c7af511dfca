#include <ansatz/models/export/statements.h>

#include <ansatz/models/product_spline/axis_splines.h>

#include <fmt/format.h>

#include <cmath>

namespace ansatz::detail {
namespace {

std::string c_function(Op op) {
  const std::string name(info(op).name);
  if (is_comparison(op)) return "(double)({} " + name + " {})";
  switch (op) {
    case Op::kPower: return "pow({}, {})";
    case Op::kIf: return "({} != 0.0 ? {} : {})";
    case Op::kAbs: return "fabs({})";
    case Op::kRound: return "nearbyint({})";
    case Op::kSech: return "(1.0 / cosh({}))";
    case Op::kBesselJ: return "jn((int){}, {})";
    case Op::kGate: return "ansatz_gate({}, {})";
    case Op::kMin:
    case Op::kMax: return "ansatz_" + name + "({}, {})";
    case Op::kSign: return "ansatz_sign({})";
    default: return name + (info(op).arity == 2 ? "({}, {})" : "({})");
  }
}

std::string_view helper(Op op) {
  switch (op) {
    case Op::kBesselJ: return "double jn(int, double); /* In libm, but POSIX rather than C99. */\n";
    case Op::kGate: return "static double ansatz_gate(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }\n";
    case Op::kMin: return "static double ansatz_min(double a, double b) { return a < b || isnan(a) ? a : b; }\n";
    case Op::kMax: return "static double ansatz_max(double a, double b) { return a > b || isnan(a) ? a : b; }\n";
    case Op::kSign: return "static double ansatz_sign(double a) { return a == 0 || isnan(a) ? a : copysign(1, a); }\n";
    default: return "";
  }
}

std::string c_number(double value) {
  if (std::isnan(value)) return "NAN";
  if (std::isinf(value)) return value < 0 ? "-HUGE_VAL" : "HUGE_VAL";
  const std::string digits = fmt::format("{}", value);
  return digits.find_first_of(".e") == std::string::npos ? digits + ".0" : digits;
}

constexpr Dialect kC{.function = c_function,
                     .number = c_number,
                     .assignment = "  const double {} = {};\n",
                     .list = "  const double {}[] = {{{}}};\n",
                     .call = "  double {0}[{3}];\n  ansatz_layer_{1}({2}, {0});\n"};

std::string array(std::string_view name, std::span<const double> values) {
  return fmt::format("  static const double {}[] = {{\n    {}}};\n", name, wrapped_numbers(values, kC));
}

// Statements that end in `target` = f(`argument`).
template <class Function>
std::string assign(std::string_view target, const std::string& argument, const Function& f, std::set<Op>& operations) {
  Graph graph;
  const Expr x = graph.variable("x");
  const Statements code = write_statements({f(x)}, {{x, argument}}, kC);
  operations.insert(code.operations.begin(), code.operations.end());
  return fmt::format("{}    {} = {};\n", code.lines, target, code.results[0]);
}

std::string body(const DenseTable& table, std::set<Op>& operations) {
  const auto activate = [&](Expr x) { return table.activation ? activation_formula(*table.activation, x) : x; };
  return array("weights", table.weights) + array("bias", table.bias) +
         fmt::format(R"(  for (int o = 0; o < {0}; ++o) {{
    double sum = bias[o];
    for (int i = 0; i < {1}; ++i) sum += weights[o * {1} + i] * x[i];
{2}  }}
)",
                     table.bias.size(), table.inputs, assign("y[o]", "sum", activate, operations));
}

std::string body(const SplineTable& splines, std::set<Op>& operations) {
  const PolynomialTable table(splines);
  const auto base = [&](Expr x) { return base_formula(splines.style.base, x); };
  return array("bias", splines.layer.bias) + array("base_weights", table.base_weights) + array("breaks", table.breaks) +
         array("origins", table.origins) + array("scales", table.scales) + array("coefficients", table.coefficients) +
         fmt::format(R"(  for (int o = 0; o < {1}; ++o) y[o] = bias[o];
  for (int i = 0; i < {0}; ++i) {{
    long piece = i * {2}L;
    for (int left = {2}; left > 1; left -= left / 2)
      if (x[i] >= breaks[piece + left / 2 - 1]) piece += left / 2;
    const double u = (x[i] - origins[piece]) * scales[piece];
{4}    for (int o = 0; o < {1}; ++o) {{
      double value = 0;
      for (int power = {3} - 1; power >= 0; --power) value = value * u + coefficients[(piece * {1} + o) * {3} + power];
      y[o] += base_weights[i * {1} + o] * base + value;
    }}
  }}
)",
                     table.inputs, table.outputs, table.pieces, table.terms,
                     assign("const double base", "x[i]", base, operations));
}

constexpr std::string_view kLiveSplines = R"(
/* A derivative of the B-splines that are live at x, by de Boor's triangle. Returns the number of the first. */
static long ansatz_splines(const double* knots, long last, int degree, int order, double x, double* values) {
  long first = 0;
  while (first < last) {
    const long middle = (first + last + 1) / 2;
    if (x < knots[degree + middle]) last = middle - 1; else first = middle;
  }
  values[0] = order <= degree;
  for (int j = 1; j <= degree; ++j) {
    double carry = 0;
    for (int r = 0; r < j; ++r) {
      const double low = knots[first + degree + r + 1 - j], high = knots[first + degree + r + 1];
      const double weight = values[r] / (high - low);
      values[r] = carry + (j > degree - order ? -j : high - x) * weight;
      carry = (j > degree - order ? j : x - low) * weight;
    }
    values[j] = carry;
  }
  return first;
}
)";

std::string body(const ProductTable& table, std::set<Op>& /*operations*/) {
  std::string text = array("coefficients", table.coefficients);
  text += fmt::format("  for (int o = 0; o < {}; ++o) y[o] = 0;\n", table.options.outputs);
  std::string loops;
  std::string weight;
  std::string place = "0";
  for (std::size_t a = 0; a < table.orders.size(); ++a) {
    const AxisSplines axis(table.options.axes[a]);
    text += array(fmt::format("knots{}", a), axis.knots());
    text += fmt::format("  double at{0} = x[{0}], values{0}[{1}];\n", a, axis.degree() + 1);
    if (axis.ends() == SplineEnds::kPeriodic) {
      text += fmt::format("  if (at{0} < {1} || at{0} > {2}) at{0} -= {3} * floor((at{0} - {1}) / {3});\n", a,
                          c_number(axis.low()), c_number(axis.high()), c_number(axis.high() - axis.low()));
    } else if (axis.ends() == SplineEnds::kConstant) {
      const std::string clamp =
          fmt::format("at{0} = fmin(fmax(at{0}, {1}), {2})", a, c_number(axis.low()), c_number(axis.high()));
      text += fmt::format("  if (at{0} < {1} || at{0} > {2}) {3};\n", a, c_number(axis.low() - axis.margin()),
                          c_number(axis.high() + axis.margin()), table.orders[a] > 0 ? "return" : clamp);
    }
    text += fmt::format("  const long first{0} = ansatz_splines(knots{0}, {1}, {2}, {3}, at{0}, values{0});\n", a,
                        axis.last_interval(), axis.degree(), table.orders[a]);
    loops += fmt::format("  for (int i{0} = 0; i{0} <= {1}; ++i{0})\n", a, axis.degree());
    weight += fmt::format("values{0}[i{0}] * ", a);
    place = fmt::format("({0}) * {1} + (first{2} + i{2}) % {1}", place, axis.size(), a);
  }
  return text + loops +
         fmt::format("  for (int o = 0; o < {0}; ++o)\n    y[o] += {1}coefficients[({2}) * {0} + o];\n",
                     table.options.outputs, weight, place);
}

}  // namespace

std::string to_c(const PortableModel& model) {
  const std::map<Expr, int> uses = count_uses(model.output_values());
  Labels inputs;
  std::string reading;
  for (std::size_t k = 0; k < model.inputs.size(); ++k) {
    const PortableModel::Port& input = model.inputs[k];
    if (!uses.contains(input.value)) continue;
    inputs[input.value] = fmt::format("x{}", k);
    const std::string filling =
        input.if_missing ? fmt::format("isnan(in[{}]) ? {} : ", k, c_number(*input.if_missing)) : "";
    reading += fmt::format("  const double x{0} = {1}in[{0}];\n", k, filling);
  }
  Statements code = write_statements(model.output_values(), inputs, kC, model.tables);
  std::string layers(calls_product_table(code, model) ? kLiveSplines : "");
  for (const int table : code.tables) {
    layers +=
        fmt::format("\nstatic void ansatz_layer_{}(const double* x, double* y) {{\n{}}}\n", table,
                    std::visit([&](const auto& kind) { return body(kind, code.operations); }, model.tables[table]));
  }

  std::string text = "// A model exported by ansatz, in C99. Link with -lm.\n//\n" +
                     port_lines(model, "//   ", "in[{}] ", "out[{}]") + "#include <math.h>\n";
  for (const Op op : code.operations) text += helper(op);
  text += layers + "\nvoid ansatz_model(const double* in, double* out) {\n" +
          (reading.empty() ? "  (void)in;\n" : reading) + code.lines;
  for (std::size_t k = 0; k < code.results.size(); ++k) text += fmt::format("  out[{}] = {};\n", k, code.results[k]);
  return text + "}\n";
}

}  // namespace ansatz::detail
