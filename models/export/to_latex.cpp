#include <ansatz/models/export/latex_formula.h>
#include <ansatz/models/export/statements.h>
#include <ansatz/models/product_spline/axis_splines.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

namespace ansatz::detail {
namespace {

// In nodes. A larger part gets a name of its own; a shared one does much sooner.
constexpr int kLargestPart = 40;
constexpr int kLargestSharedPart = 5;

// Each number is a formula of its own, so that the paragraph breaks between them.
std::string listed(const std::string& name, std::span<const double> values) {
  std::vector<std::string> items(values.size());
  std::ranges::transform(values, items.begin(), [](double value) { return "$" + latex_number(value) + "$"; });
  return fmt::format("\\par ${}$: {}.\n", name, wrapped_list(items, ""));
}

std::string definition(const DenseTable& table, int id) {
  Graph graph;
  std::string value = fmt::format(R"(\mathsf{{W}}^{{({0})}} \mathbf{{z}} + \mathsf{{b}}^{{({0})}})", id);
  std::string activation;
  if (table.activation) {
    value = "\\sigma(" + value + ")";
    activation =
        ", where $\\sigma(z) = " + latex_formula(activation_formula(*table.activation, graph.variable("z")), {}) + "$";
  }
  std::string text =
      fmt::format("\\par\\medskip $\\mathcal{{L}}_{{{}}}(\\mathbf{{z}}) = {}${}.\n", id, value, activation);
  for (std::size_t row = 0; row < table.bias.size(); ++row) {
    text += listed(fmt::format("\\mathsf{{W}}^{{({})}}_{{{},\\cdot}}", id, row + 1),
                   std::span(table.weights).subspan(row * table.inputs, table.inputs));
  }
  return text + listed(fmt::format("\\mathsf{{b}}^{{({})}}", id), table.bias);
}

std::string definition(const SplineTable& table, int id) {
  // In the order of SplineExtension.
  constexpr std::array kBeyond{"their end pieces go on", "their end tangents go on", "they fade to zero"};
  const PlainLayer& layer = table.layer;
  Graph graph;
  std::string text = fmt::format(
      R"(\par\medskip $\mathcal{{L}}_{{{}}}(\mathbf{{z}})_o = \mathsf{{b}}_o
+ \sum_i \bigl(\mathsf{{w}}_{{i,o}} \beta(z_i)
+ \sum_m \mathsf{{c}}_{{i,o,m}} B_{{i,m}}(z_i)\bigr)$, where $\beta(z) = {}$ and the $B_{{i,m}}$ are the B-splines of
degree {} on the knots $\mathsf{{t}}_i$. Beyond the {} inner intervals {}. Weights that are not listed are zero.
)",
      id, latex_formula(base_formula(table.style.base, graph.variable("z")), {}), layer.degree, layer.grid(),
      kBeyond.at(static_cast<std::size_t>(table.style.extension)));
  text += listed("\\mathsf{b}", layer.bias);
  for (int input = 0; input < layer.inputs(); ++input) {
    text += listed(fmt::format("\\mathsf{{t}}_{{{}}}", input + 1), layer.knots[input]);
    for (int output = 0; output < layer.outputs(); ++output) {
      const PlainEdge& edge = layer.edges[input][output];
      if (!edge.has_spline()) continue;
      text += listed(fmt::format("\\mathsf{{w}}_{{{},{}}}", input + 1, output + 1), {&edge.base_weight, 1});
      text += listed(fmt::format("\\mathsf{{c}}_{{{},{},\\cdot}}", input + 1, output + 1), edge.coefficients);
    }
  }
  return text;
}

std::string definition(const ProductTable& table, int id) {
  // In the order of SplineEnds.
  constexpr std::array kBeyond{"their end pieces go on", "they keep their end values", "they repeat"};
  std::string indices;
  std::string product;
  std::string axes;
  for (std::size_t a = 1; a <= table.orders.size(); ++a) {
    const AxisSplines axis(table.options.axes[a - 1]);
    const int order = table.orders[a - 1];
    indices += fmt::format("{}i_{}", a == 1 ? "" : ",", a);
    product += fmt::format(" B_{{{0},i_{0}}}{1}(z_{0})", a, order > 0 ? fmt::format("^{{({})}}", order) : "");
    axes += fmt::format(
                "\\par The $B_{{{},i}}$ are the {} B-splines of degree {} on these knots. Beyond ${}$ and ${}$ {}.\n",
                a, axis.size(), axis.degree(), latex_number(axis.low()), latex_number(axis.high()),
                kBeyond.at(static_cast<std::size_t>(axis.ends()))) +
            listed(fmt::format("\\mathsf{{t}}_{{{}}}", a), axis.knots());
  }
  std::string text = fmt::format(
      "\\par\\medskip $\\mathcal{{L}}_{{{0}}}(\\mathbf{{z}})_o = \\sum_{{{1}}} \\mathsf{{c}}_{{{1},o}}{2}$.\n{3}"
      "\\par The coefficients follow, with the last index varying fastest.\n",
      id, indices, product, axes);
  // TeX holds a whole paragraph in its memory.
  constexpr std::size_t kNumbersPerParagraph = 500;
  for (std::size_t first = 0; first < table.coefficients.size(); first += kNumbersPerParagraph) {
    const std::size_t count = std::min(kNumbersPerParagraph, table.coefficients.size() - first);
    text += listed(fmt::format("\\mathsf{{c}}[{} \\ldots {}]", first + 1, first + count),
                   std::span(table.coefficients).subspan(first, count));
  }
  return text;
}

class Equations {
 public:
  explicit Equations(const PortableModel& model) : model_(model) {
    std::map<Expr, int> uses = count_uses(model.output_values());
    std::map<Expr, int> sizes;
    for (const Expr e : nodes_below(model.output_values())) {
      int size = 1;
      if (e->op == Op::kCall) {
        name_call(e);
      } else if (e->op == Op::kOutput) {
        labels_[e] = fmt::format("\\mathsf{{h}}^{{({})}}_{{{}}}", calls_.at(e[0]), e->index + 1);
      } else {
        for (const Expr operand : e->operands) size += sizes[operand];
      }
      if (size > (uses[e] > 1 ? kLargestSharedPart : kLargestPart)) {
        name_part(e);
        size = 1;
      }
      sizes[e] = size;
    }
    for (const PortableModel::Port& output : model.outputs)
      add(latex_name(output.name), latex_formula(output.value, labels_));
  }

  [[nodiscard]] std::string text() const {
    std::string text = fmt::format("\\begin{{align*}}\n{}\n\\end{{align*}}\n", fmt::join(lines_, " \\\\\n"));
    if (tables_.empty()) return text;
    text += "\\begin{flushleft}\n";
    for (const int table : tables_)
      text += std::visit([&](const auto& kind) { return definition(kind, table + 1); }, model_.tables[table]);
    return text + "\\end{flushleft}\n";
  }

 private:
  void add(const std::string& name, const std::string& value) { lines_.push_back("  " + name + " &= " + value); }

  void name_part(Expr e) {
    const std::string name = fmt::format("\\mathsf{{s}}_{{{}}}", ++parts_);
    add(name, latex_formula(e, labels_));
    labels_[e] = name;
  }

  void name_call(Expr e) {
    std::vector<std::string> arguments;
    if (passes_whole_result(e, model_.tables)) {
      arguments.push_back(labels_[e[0][0]]);
    } else {
      for (const Expr operand : e->operands) arguments.push_back(latex_formula(operand, labels_));
    }
    calls_.emplace(e, calls_.size() + 1);
    tables_.insert(e->index);
    add(labels_[e] = fmt::format("\\mathsf{{h}}^{{({})}}", calls_[e]),
        fmt::format(R"(\mathcal{{L}}_{{{}}}\left({}\right))", e->index + 1, fmt::join(arguments, ",\\ ")));
  }

  const PortableModel& model_;
  Labels labels_;
  std::map<Expr, std::size_t> calls_;
  std::set<int> tables_;
  std::vector<std::string> lines_;
  int parts_ = 0;
};

}  // namespace

std::string to_latex(const PortableModel& model) {
  return "% A model exported by ansatz. It needs \\usepackage{amsmath}.\n%\n" +
         port_lines(model, "%   ", "input ", "output") + Equations(model).text();
}

}  // namespace ansatz::detail
