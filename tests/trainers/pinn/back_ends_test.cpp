// Random systems are written twice: as text for the engine, and as LibTorch calls for plain nested autograd.
#include <ansatz/models/jets/tensor_tape.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/optim/flat_parameters.h>
#include <ansatz/trainers/pinn/evaluate/objective.h>
#include <ansatz/trainers/pinn/train/experiment.h>
#include <core/expr_fixture.h>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gtest/gtest.h>
#include <torch/autograd.h>

namespace ansatz::detail {
namespace {

struct Context {
  std::vector<at::Tensor> coordinates;
  at::Tensor c;
  Networks networks;
  std::vector<at::Tensor> fields;
};

struct Twin {
  std::string text;
  std::function<at::Tensor(const Context&)> tensor;
};

at::Tensor slope(const at::Tensor& f, const at::Tensor& variable) {
  // Adding zero keeps both attached to the graph where f does not depend on the variable.
  const at::Tensor attached = f + 0 * variable.square();
  return torch::autograd::grad({attached.sum()}, {variable}, {}, true, true)[0];
}

at::Tensor call(const Context& context, int network, const std::vector<at::Tensor>& arguments, int output = 0) {
  return context.networks[network]->forward(at::stack(arguments, 1)).select(1, output);
}

class RandomSystem {
 public:
  explicit RandomSystem(int seed) : random_(seed), dimensions_(1 + seed % 3) {
    fields = {random_field(), random_field()};
    for (int i = 0; i <= seed % 2; ++i) {
      const Twin first = random_derivative(i);
      const Twin rest = random_expression(2);
      equations.push_back(
          {first.text + " = " + rest.text, [=](const Context& c) { return first.tensor(c) - rest.tensor(c); }});
    }
  }

  std::string document() {
    std::vector<std::string> sides;
    std::vector<std::string> texts;
    sides.reserve(dimensions_);
    texts.reserve(equations.size());
    for (int axis = 0; axis < dimensions_; ++axis) sides.push_back(fmt::format(R"("{}": [-1, 1])", kNames[axis]));
    for (const Twin& equation : equations) texts.push_back('"' + equation.text + '"');
    return fmt::format(R"({{"domain": {{{}}}, "parameters": {{"c": {{"initial": 0.6}}}},
                           "networks": {{"N": {{{}, "outputs": 2}}, "M": {{{}}}}}, "fields": {{"u": "{}", "v": "{}"}},
                           "conditions": [{{"at": "boundary", "equation": "u*v = 1"}}], "equations": [{}]}})",
                       fmt::join(sides, ","), random_network(), random_network(), fields[0].text, fields[1].text,
                       fmt::join(texts, ","));
  }

  std::vector<Twin> fields;
  std::vector<Twin> equations;

 private:
  static constexpr std::array kNames{"x", "y", "t"};

  std::string random_network() {
    constexpr std::array kActivations{"tanh", "silu", "gelu", "sine"};
    std::vector<int> hidden(1 + random_.below(2));
    for (int& width : hidden) width = 2 + random_.below(6);
    if (random_.below(3) == 0) {
      return fmt::format(R"("type": "kan", "inputs": 2, "hidden": [[{}, 1]], "degree": 4, "grid": 3)",
                         random_.below(3));
    }
    const char* activation = kActivations[random_.below(kActivations.size())];
    return fmt::format(R"("inputs": 2, "hidden": [{}], "activation": "{}", "frequency": 2, "fourier_features": {})",
                       fmt::join(hidden, ","), activation, random_.below(3) == 0 ? 3 : 0);
  }

  // Shared calls, mirrored calls, learned arguments and nested networks.
  Twin random_field() {
    const int last = dimensions_ - 1;
    const auto text = [&](const char* pattern) {
      return fmt::format(fmt::runtime(pattern), kNames[0], kNames[last], kNames[last / 2]);
    };
    using Formula = at::Tensor (*)(const Context&, const at::Tensor&, const at::Tensor&, const at::Tensor&);
    const auto twin = [&](const char* pattern, Formula f) {
      return Twin{text(pattern), [=](const Context& k) {
                    return f(k, k.coordinates[0], k.coordinates[last], k.coordinates[last / 2]);
                  }};
    };
    switch (random_.below(4)) {
      case 0:
        return twin("N({0}, {1})[1]*{2}",
                    [](const Context& k, auto& a, auto& b, auto& m) { return call(k, 0, {a, b}, 1) * m; });
      case 1:
        return twin("N({0}, {1}) - N(-{0}, {1}*{2})", [](const Context& k, auto& a, auto& b, auto& m) {
          return call(k, 0, {a, b}) - call(k, 0, {-a, b * m});
        });
      case 2:
        return twin("exp(M((2 + {0})^c, sin(c*{1} + {2})))", [](const Context& k, auto& a, auto& b, auto& m) {
          return call(k, 1, {(2 + a).pow(k.c), (k.c * b + m).sin()}).exp();
        });
      default:
        return twin("N(M({0}, {2})*{1}, c + {0})", [](const Context& k, auto& a, auto& b, auto& m) {
          return call(k, 0, {call(k, 1, {a, m}) * b, k.c + a});
        });
    }
  }

  Twin random_derivative(int field) {
    std::vector<int> axes(random_.below(4));
    std::string text = std::string(field == 0 ? "u" : "v") + (axes.empty() ? "" : "_");
    for (int& axis : axes) text += kNames[axis = random_.below(dimensions_)];
    return {text, [=](const Context& c) {
              at::Tensor result = c.fields[field];
              for (const int axis : axes) result = slope(result, c.coordinates[axis]);
              return result;
            }};
  }

  Twin random_expression(int depth) {
    if (depth == 0) return random_derivative(random_.below(2));
    const Twin a = random_expression(depth - 1);
    const Twin b = random_expression(random_.below(depth));
    const auto text = [&](const char* pattern) { return fmt::format(fmt::runtime(pattern), a.text, b.text); };
    switch (random_.below(5)) {
      case 0: return {text("({}*{})"), [=](const Context& c) { return a.tensor(c) * b.tensor(c); }};
      case 1:
        return {text("(c*{} + x*sin({}))"),
                [=](const Context& c) { return c.c * a.tensor(c) + c.coordinates[0] * b.tensor(c).sin(); }};
      case 2:
        return {text("({}/(1 + {}^2))"), [=](const Context& c) { return a.tensor(c) / (1 + b.tensor(c).square()); }};
      case 3:
        return {text("if(x < 0.2, {}, {})"),
                [=](const Context& c) { return at::where(c.coordinates[0] < 0.2, a.tensor(c), b.tensor(c)); }};
      default:
        return {text("(tanh({}) + diff(x*u, x)*{})"), [=](const Context& c) {
                  return a.tensor(c).tanh() + slope(c.coordinates[0] * c.fields[0], c.coordinates[0]) * b.tensor(c);
                }};
    }
  }

  RandomStream random_;
  int dimensions_;
};

double error_in_norm(const at::Tensor& actual, const at::Tensor& expected) {
  return ((actual.to(at::kDouble) - expected).norm() / expected.norm()).item<double>();
}

at::Tensor flat_gradient(const at::Tensor& scalar, const std::vector<at::Tensor>& parameters) {
  std::vector<at::Tensor> parts = torch::autograd::grad({scalar}, parameters, {}, true, false, true);
  for (std::size_t i = 0; i < parts.size(); ++i)
    parts[i] = parts[i].defined() ? parts[i] : at::zeros_like(parameters[i]);
  return flatten(parts);
}

// The weighted residuals in the engine's order, [block][equation][lane].
at::Tensor reference_rows(const RandomSystem& system, Context& context, const TermPoints& points) {
  for (const std::vector<double>& column : points.columns)
    context.coordinates.push_back(to_tensor(column).requires_grad_());
  for (const Twin& field : system.fields) context.fields.push_back(field.tensor(context));
  std::vector<at::Tensor> rows;
  rows.reserve(system.equations.size());
  for (const Twin& equation : system.equations)
    rows.push_back(equation.tensor(context) * to_tensor(points.weights).sqrt());
  const std::int64_t count = std::ssize(points.weights);
  return at::pad(at::stack(rows), {0, blocks_for(count) * kBlock - count})
      .unflatten(1, {-1, kBlock})
      .transpose(0, 1)
      .flatten();
}

class BackEnds : public ::testing::TestWithParam<int> {};

TEST_P(BackEnds, AgreeWithPlainAutograd) {
  RandomSystem system(GetParam());
  const std::string document = system.document();
  SCOPED_TRACE(document);
  const PinnExperiment experiment = read_pinn(Config::parse(document, "test"));
  RandomStream random(GetParam(), "points");
  // One case has enough points for several batches and visits.
  const TermPoints points =
      draw_points(experiment.terms[0], experiment.sampling, GetParam() == 1 ? 2500 : 1 + random.below(90), random);

  Context context{.c = at::scalar_tensor(0.6, at::kDouble).requires_grad_(), .networks = experiment.model->networks()};
  std::vector<at::Tensor> parameters;
  for (const auto& network : context.networks)
    std::ranges::copy(network->module().parameters(), std::back_inserter(parameters));
  parameters.push_back(context.c);
  const at::Tensor rows = reference_rows(system, context, points);
  const at::Tensor gradient = flat_gradient(rows.square().sum(), parameters);
  // A row that is wrong, or in the wrong place, changes its product with random weights.
  const at::Tensor weights = at::empty_like(rows);
  std::generate_n(weights.data_ptr<double>(), weights.numel(), [&] { return random.normal(); });
  const at::Tensor pulled = flat_gradient(rows.dot(weights), parameters);
  const std::int64_t some_row = random.below(std::min<int>(kBlock, static_cast<int>(points.weights.size())));

  const std::vector<Program> programs = compile_terms({experiment.terms[0]}, experiment.model->ansatz());
  for (const Compute& compute :
       {Compute{}, Compute{.fused = false}, Compute{.fused = false, .single_precision = true}}) {
    const double tolerance = compute.single_precision ? 1e-3 : 1e-11;
    PinnObjective objective(programs, context.networks, compute);
    objective.set_points({points});
    const at::Tensor x = flatten(parameters).to(compute.tensor_options());
    at::Tensor actual = at::empty_like(x);
    EXPECT_NEAR(objective.value_and_gradient(x, actual) / rows.square().sum().item<double>(), 1, tolerance);
    EXPECT_LT(error_in_norm(actual, gradient), tolerance);
    EXPECT_LT(error_in_norm(objective.residuals(x), rows), tolerance);
    EXPECT_LT(error_in_norm(objective.pullback(x, weights.to(x.options())), pulled), tolerance);

    std::vector<at::Tensor> blocks;
    std::vector<at::Tensor> residuals;
    objective.visit_jacobian(x, [&](const at::Tensor& block, const at::Tensor& r) {
      blocks.push_back(block.to(at::kDouble).clone());
      residuals.push_back(r.clone());
    });
    const at::Tensor transposed = at::cat(blocks, 1);
    EXPECT_LT(error_in_norm(at::cat(residuals), rows), tolerance);
    EXPECT_LT(error_in_norm(transposed.mv(weights), pulled), tolerance);
    EXPECT_LT(error_in_norm(transposed.select(1, some_row), flat_gradient(rows[some_row], parameters)), tolerance);
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, BackEnds, ::testing::Range(0, 30));

TEST(BackEnds, AgreeWithAutogradOnAnEnergy) {
  const PinnExperiment experiment =
      read_pinn(Config::parse(R"json({"domain": {"x": [0, 2]}, "networks": {"N": {"hidden": [5]}},
      "fields": {"u": "x*N(x)"}, "energy": "u_x^2/2 - cos(u)"})json",
                              "test"));
  RandomStream random(0);
  const TermPoints points = draw_points(experiment.terms[0], experiment.sampling, 50, random);
  const Context context{.networks = experiment.model->networks()};
  const at::Tensor x = to_tensor(points.columns[0]).requires_grad_();
  const at::Tensor u = x * call(context, 0, {x});
  const at::Tensor energy = (slope(u, x).square() / 2 - u.cos()).dot(to_tensor(points.weights));
  const std::vector<at::Tensor> parameters = context.networks[0]->module().parameters();

  const std::vector<Program> programs = compile_terms(experiment.terms, experiment.model->ansatz());
  for (const bool fused : {true, false}) {
    PinnObjective objective(programs, context.networks, {.fused = fused});
    objective.set_points({points});
    at::Tensor gradient = flatten(parameters);
    EXPECT_NEAR(objective.value_and_gradient(flatten(parameters), gradient), energy.item<double>(), 1e-13);
    EXPECT_NEAR(objective.value(flatten(parameters)), energy.item<double>(), 1e-13);
    EXPECT_LT(error_in_norm(gradient, flat_gradient(energy, parameters)), 1e-11);
  }
}

using TensorTapes = testing::Formulas;

TEST_F(TensorTapes, ComputeEveryOperationAsTheFusedTapeDoes) {
  const Columns points{{-1234.5, -0.7, 0, 0.3, 1.5, 27, 799, 801, 1e6}, {2, 0.4, INFINITY, 0.3, -2, 3, 0, 1, -1}};
  for (int code = static_cast<int>(Op::kAdd); code <= static_cast<int>(Op::kErfc); ++code) {
    const auto op = static_cast<Op>(code);
    std::vector<Expr> operands = op == Op::kBesselJ ? std::vector{graph.constant(3), x} : std::vector{x, y, -x};
    operands.resize(info(op).arity);
    const Tape tape({x, y}, {graph.apply(op, operands)});
    const at::Tensor actual = TensorTape(tape, at::kDouble).run(to_tensor(points).unbind(), 1)[0];
    EXPECT_TRUE(actual.allclose(to_tensor(evaluate(tape, points, std::ssize(points[0]))[0]), 1e-14, 1e-13, true))
        << info(op).name;
  }
}

}  // namespace
}  // namespace ansatz::detail
