#include <ansatz/models/to_torch.h>

#include <ansatz/core/base64.h>
#include <ansatz/core/error.h>
#include <ansatz/models/export/statements.h>
#include <ansatz/models/export/torch_classes.h>
#include <ansatz/models/fno.h>
#include <ansatz/models/kan/layout.h>
#include <ansatz/models/kano.h>
#include <ansatz/models/module/option_names.h>
#include <ansatz/models/operator/gap.h>
#include <ansatz/models/product_spline/axis_splines.h>
#include <ansatz/models/spline.h>
#include <ansatz/models/symbolic/symbol_function.h>

#include <ATen/ATen.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

namespace ansatz {
namespace detail {
namespace {

std::string torch_function(Op op) {
  const std::string name(info(op).name);
  switch (op) {
    case Op::kLess: return "_compare(torch.lt, {}, {})";
    case Op::kLessEqual: return "_compare(torch.le, {}, {})";
    case Op::kEqual: return "_compare(torch.eq, {}, {})";
    case Op::kNotEqual: return "_compare(torch.ne, {}, {})";
    case Op::kPower: return "torch.pow({}, {})";
    case Op::kIf: return "_where({}, {}, {})";
    case Op::kMin: return "torch.minimum(*_tensors({}, {}))";
    case Op::kMax: return "torch.maximum(*_tensors({}, {}))";
    case Op::kSech: return "(1 / torch.cosh({}))";
    case Op::kGate: return "_gate({}, {})";
    case Op::kCbrt: return "_cbrt({})";
    case Op::kBesselJ: return "_besselj({}, {})";
    default: return "torch." + name + (info(op).arity == 2 ? "(*_tensors({}, {}))" : "({})");
  }
}

std::string torch_number(double value) {
  if (std::isnan(value)) return "math.nan";
  if (std::isinf(value)) return value < 0 ? "-math.inf" : "math.inf";
  return python_float(value);
}

constexpr Dialect kTorch{.function = torch_function,
                         .number = torch_number,
                         .assignment = "        {} = {}\n",
                         .list = "        {} = _columns(points, [{}])\n",
                         .call = "        {0} = self.part_{1}({2}).unbind(-1)\n"};

const char* python_bool(bool value) { return value ? "True" : "False"; }

const char* torch_activation(Activation activation) {
  switch (activation) {
    case Activation::kTanh: return "torch.tanh";
    case Activation::kSilu: return "F.silu";
    case Activation::kGelu: return "F.gelu";
    case Activation::kSine: return "torch.sin";
    case Activation::kRelu: break;
  }
  return "torch.relu";
}

std::string axis_source(const FnoAxis& axis) {
  const Continuation& continuation = axis.continuation;
  std::string text = fmt::format("FnoAxis({}, coordinate={}", axis.modes, python_bool(axis.coordinate));
  if (!continuation.is_periodic())
    text += fmt::format(", points={}, reference={}", continuation.points, std::max(axis.grid, 0));
  if (!continuation.is_periodic() && continuation.type != Continuation::Type::kZeros)
    text += fmt::format(", gap=[\n    {}]", wrapped_numbers(gap_matrix(continuation), kTorch));
  return text + ")";
}

/// A Python class, and the arguments that make one like a given module.
struct Construction {
  std::string name;
  std::vector<std::string> arguments;

  [[nodiscard]] std::string list() const { return fmt::format("{}", fmt::join(arguments, ",\n            ")); }
  [[nodiscard]] std::string call() const { return name + "(" + list() + ")"; }
};

// Collects what the text of a model needs around it.
class TorchSource {
 public:
  Construction construct(const torch::nn::Module& module) {
    if (const auto* layer = module.as<KanLayerImpl>()) return construct_layer(*layer);
    if (const auto* kan = module.as<KanImpl>()) return construct_kan(*kan);
    if (const auto* mlp = module.as<MlpImpl>()) return construct_mlp(mlp->options());
    if (const auto* spline = module.as<SplineImpl>()) return construct_spline(spline->options());
    if (const auto* fno = module.as<FnoImpl>()) return construct_fno(*fno);
    if (const auto* kano = module.as<KanoImpl>()) return construct_kano(*kano);
    throw InputError(fmt::format("to_torch takes a KanLayer, Kan, Mlp, Spline, Fno or Kano, not a {}", module.name()));
  }

  Construction construct(const GridOperation& operation) {
    const bool is_position = operation.type == GridOperation::Type::kPosition;
    parts_.insert(is_position ? TorchPart::kPosition : TorchPart::kMirror);
    return {is_position ? "Position" : "Mirror",
            {fmt::format("{}, {}", operation.axis, python_bool(operation.periodic))}};
  }

  Statements write(const std::vector<Expr>& results, const Labels& inputs, const Dialect& dialect) {
    Statements code = write_statements(results, inputs, dialect);
    if (!code.operations.empty()) parts_.insert(TorchPart::kTensors);
    if (code.operations.contains(Op::kBesselJ)) parts_.insert(TorchPart::kBessel);
    return code;
  }

  void use(TorchPart part) { parts_.insert(part); }

  /// The first module fixes the type of all.
  void add_weights(const torch::nn::Module& module, const std::string& prefix) {
    constexpr std::size_t kDigitsPerLine = 116;
    if (weights_.empty()) is_double_ = module.parameters().front().scalar_type() == at::kDouble;
    for (const auto& tensors : {module.named_parameters(), module.named_buffers()}) {
      for (const auto& entry : tensors) {
        const at::Tensor host = entry->detach().to(at::kCPU, is_double_ ? at::kDouble : at::kFloat).contiguous();
        const std::string digits = base64({static_cast<const char*>(host.const_data_ptr()), host.nbytes()});
        weights_ += fmt::format("    {}: \"\"\"\n", comment_text(prefix + entry.key()));
        for (std::size_t first = 0; first < digits.size(); first += kDigitsPerLine)
          weights_ += digits.substr(first, kDigitsPerLine) + '\n';
        weights_ += "\"\"\",\n";
      }
    }
  }

  /// `rest` holds what follows the constructor.
  [[nodiscard]] std::string text(const std::string& ports, const Construction& base, const std::string& members,
                                 const std::string& rest) const {
    return fmt::format(
        "# A model exported by ansatz. AnsatzModel() makes it, with its weights.\n{}{}{}\n\n"
        "class AnsatzModel({}):\n    def __init__(self):\n        super().__init__({})\n{}"
        "        _load(self, torch.float{}, _WEIGHTS)\n{}\n\n_WEIGHTS = {{\n{}}}\n",
        ports, torch_definitions(parts_), functions_, base.name, base.list(), members, is_double_ ? 64 : 32, rest,
        weights_);
  }

 private:
  Construction construct_layer(const KanLayerImpl& layer) {
    parts_.insert(TorchPart::kKanLayer);
    const KanLayerOptions& o = layer.options();
    return {"KanLayer",
            {fmt::format(R"({}, {}, grid={}, degree={}, extension="{}", base="{}", learn_spline_weight={})", o.inputs,
                         o.outputs, o.grid, o.degree, word_for(layer.spec().extension), word_for(o.edges.base),
                         python_bool(o.edges.learn_spline_weight))}};
  }

  std::string define_symbol(const std::string& function) {
    Graph graph;
    const Expr x = graph.variable("x");
    Dialect dialect = kTorch;
    dialect.assignment = "    {} = {}\n";
    const Statements code = write({apply_function(function, x)}, {{x, "x"}}, dialect);
    std::string name = fmt::format("_symbol_{}", symbols_++);
    functions_ += fmt::format("\n\ndef {}(x):\n{}    return {}\n", name, code.lines, code.results[0]);
    return name;
  }

  Construction construct_kan(const KanImpl& kan) {
    parts_.insert(TorchPart::kKan);
    const KanOptions options = kan.options();
    std::vector<std::string> layers;
    std::vector<std::string> products;
    for (const KanLayer& layer : kan.layers()) {
      layers.push_back(construct_layer(*layer).call());
      products.push_back(fmt::format("[{}]", fmt::join(options.shape[layers.size()].products, ", ")));
    }
    std::set<int> pruned;
    for (const KanEdgeIndex edge : options.removed) pruned.insert(edge.layer);
    std::vector<std::string> symbolic;
    symbolic.reserve(options.symbols.size());
    for (const auto& [edge, function] : options.symbols)
      symbolic.push_back(fmt::format("({}, {}, {}, {})", edge.layer, edge.input, edge.output, define_symbol(function)));
    const std::vector<std::int64_t> used =
        options.used_inputs.empty() ? std::vector<std::int64_t>() : input_positions(options);
    return {
        "Kan",
        {fmt::format("[\n                {}]", fmt::join(layers, ",\n                ")),
         fmt::format("products=[{}]", fmt::join(products, ", ")), fmt::format("pruned=[{}]", fmt::join(pruned, ", ")),
         fmt::format("symbolic=[{}]", wrapped_list(symbolic, "                ")),
         fmt::format("used_inputs=[{}]", fmt::join(used, ", "))}};
  }

  Construction construct_mlp(const MlpOptions& options) {
    parts_.insert(TorchPart::kMlp);
    std::vector<int> widths = options.hidden;
    widths.insert(widths.begin(), options.inputs);
    widths.push_back(options.outputs);
    return {"Mlp",
            {fmt::format("[{}], {}, fourier_features={}", fmt::join(widths, ", "), torch_activation(options.activation),
                         options.fourier_features)}};
  }

  Construction construct_spline(const SplineOptions& options) {
    parts_.insert(TorchPart::kSpline);
    Construction spline{"Spline", {std::to_string(options.outputs)}};
    for (const SplineAxis& axis : options.axes) {
      spline.arguments.push_back(fmt::format("({}, \"{}\", [\n    {}])", axis.degree, word_for(axis.ends),
                                             wrapped_numbers(AxisSplines(axis).knots(), kTorch)));
    }
    return spline;
  }

  Construction construct_fno(const FnoImpl& fno) {
    parts_.insert({TorchPart::kPosition, TorchPart::kFno});
    const FnoOptions& options = fno.options();
    std::vector<std::string> axes(options.axes.size());
    std::ranges::transform(options.axes, axes.begin(), axis_source);
    std::vector<std::string> shapes;
    for (const auto& entry : fno.named_parameters())
      shapes.push_back(fmt::format("{}: [{}]", comment_text(entry.key()), fmt::join(entry->sizes().vec(), ", ")));
    return {"Fno",
            {fmt::format("[{}]", fmt::join(axes, ", ")),
             fmt::format("layers={}, activation={}, scale_informed={}", options.layers,
                         torch_activation(options.activation), python_bool(options.scale_informed)),
             fmt::format("shapes={{{}}}", wrapped_list(shapes, "                "))}};
  }

  Construction construct_kano(const KanoImpl& kano) {
    parts_.insert(TorchPart::kKano);
    const auto children = kano.named_children();
    const auto part = [&](const char* name) {
      return children.contains(name) ? construct(*children[name]).call() : "None";
    };
    return {"Kano", {part("symbol"), part("activation"), "bandwidth=" + torch_number(kano.options().bandwidth)}};
  }

  std::set<TorchPart> parts_;
  std::string functions_;
  int symbols_ = 0;
  std::string weights_;
  bool is_double_ = true;
};

bool takes_scale(const Callee& callee) {
  const auto* module = std::get_if<SharedModule>(&callee);
  const FnoImpl* fno = module != nullptr ? (*module)->as<FnoImpl>() : nullptr;
  return fno != nullptr && fno->options().scale_informed;
}

}  // namespace

std::string to_torch(const PortableModel& model) {
  TorchSource source;
  source.use(TorchPart::kColumns);
  Labels inputs;
  std::string filling;
  for (std::size_t k = 0; k < model.inputs.size(); ++k) {
    inputs[model.inputs[k].value] = fmt::format("x[{}]", k);
    if (const auto value = model.inputs[k].if_missing)
      filling += fmt::format("        x[{0}] = x[{0}].masked_fill(x[{0}].isnan(), {1})\n", k, torch_number(*value));
  }
  const Statements code = source.write(model.output_values(), inputs, kTorch);
  std::string lines = code.lines;
  std::string members;
  bool has_scale = false;
  for (const int tag : code.tables) {
    const Callee& callee = model.callees.at(tag);
    const auto* module = std::get_if<SharedModule>(&callee);
    const Construction part =
        module != nullptr ? source.construct(**module) : source.construct(std::get<GridOperation>(callee));
    members += fmt::format("        self.part_{} = {}\n", tag, part.call());
    if (module != nullptr) source.add_weights(**module, fmt::format("part_{}.", tag));
    if (!takes_scale(callee)) continue;
    has_scale = true;
    lines.insert(lines.find(')', lines.find(fmt::format("self.part_{}(", tag))), ", scale");
  }
  const std::string forward = fmt::format(R"py(
    def forward(self, points{0}):
        """From a tensor of shape (..., {1}) to one of shape (..., {2})."""
        x = list(points.unbind(-1))
        if len(x) != {1}:
            raise ValueError(f"expected a last axis of length {1}, found the shape {{tuple(points.shape)}}")
{3}{4}        return _columns(points, [{5}])
)py",
                                          has_scale ? ", scale=None" : "", model.inputs.size(), model.outputs.size(),
                                          filling, lines, wrapped_list(code.results, "            "));
  return source.text("#\n" + port_lines(model, "#   ", "points[..., {}]", "result[..., {}]"), {"nn.Module", {}},
                     members, forward);
}

}  // namespace detail

std::string to_torch(const torch::nn::Module& module) {
  detail::TorchSource source;
  const detail::Construction base = source.construct(module);
  source.add_weights(module, "");
  return source.text("", base, "", "");
}

}  // namespace ansatz
