// What a LibTorch programmer does with any module. torch::nn::Linear is the control: it shows that the habit is one.
#include <ansatz/models/fno.h>
#include <ansatz/models/kan_edits.h>
#include <ansatz/models/kano.h>
#include <ansatz/models/spline.h>
#include <ansatz/trainers/trained_module.h>
#include <support/errors.h>
#include <trainers/modules/helpers.h>

#include <gmock/gmock.h>

#include <ATen/autocast_mode.h>
#include <torch/csrc/jit/frontend/tracer.h>
#include <torch/csrc/jit/runtime/graph_executor.h>
#include <torch/nn/modules/container/sequential.h>
#include <torch/nn/modules/linear.h>
#include <torch/nn/utils/convert_parameters.h>
#include <torch/optim/adam.h>

namespace ansatz::testing {
namespace {

using ::testing::HasSubstr;

using torch::nn::AnyModule;
using torch::nn::Module;

struct Subject {
  std::string name;
  /// Of an input, after the batch.
  std::vector<std::int64_t> shape;
  /// Part of what it prints.
  std::string sizes;
  std::function<AnyModule()> make;
  void (*reset)(Module&);
  void (*reset_parameters)(Module&);
  /// Null for the control.
  AnyModule (*from_file)(std::istream&);
};

std::ostream& operator<<(std::ostream& stream, const Subject& subject) { return stream << subject.name; }

template <class Make>
Subject subject(std::string name, std::vector<std::int64_t> shape, std::string sizes, Make make) {
  using Holder = decltype(make());
  using Impl = Holder::ContainedType;
  Subject made{std::move(name),
               std::move(shape),
               std::move(sizes),
               [make] { return AnyModule(make()); },
               [](Module& module) { module.as<Impl>()->reset(); },
               [](Module& module) { module.as<Impl>()->reset_parameters(); },
               nullptr};
  if constexpr (requires { Impl::kKind; })
    made.from_file = [](std::istream& file) { return AnyModule(Holder::load(file)); };
  return made;
}

Kan edited_kan() {
  return Kan(KanOptions{.shape = {2, {1, {2}}, 1},
                        .removed = {{0, 0, 0}, {0, 1, 2}},
                        .symbols = {{{0, 0, 0}, "sin(2*x) + 0.5"}},
                        .used_inputs = {true, false, true}});
}

// With weights that follow LibTorch's generator, as those of a new module do.
TrainedModule shaken(const char* run) {
  TrainedModule module = TrainedModule::from_run(fixture(run));
  for (const at::Tensor& parameter : module->parameters()) parameter.detach().add_(0.01 * at::randn_like(parameter));
  return module;
}

// A new module needs one line here.
const std::vector<Subject> kSubjects{
    subject("Linear", {3}, "in_features=3", [] { return torch::nn::Linear(3, 2); }),
    subject("KanLayer", {3}, "inputs=3", [] { return KanLayer(KanLayerOptions{.inputs = 3, .outputs = 2}); }),
    subject("Kan", {2}, "outputs=3", small_kan),
    subject("EditedKan", {3}, "symbols=1", edited_kan),
    subject("Mlp", {3}, "hidden=[7, 5]",
            [] { return Mlp(MlpOptions{.inputs = 3, .hidden = {7, 5}, .fourier_features = 2}); }),
    subject("Spline", {2}, "degree=[3, 2]",
            [] {
              return Spline(
                  SplineOptions{.axes = {{}, {2, {0, 0.6, 0.6, 0.8, 1}, SplineEnds::kPeriodic}}, .outputs = 2});
            }),
    subject("Fno", {12, 1}, "width=5", [] { return Fno(FnoOptions{.axes = {{.modes = 4}}, .width = 5, .layers = 2}); }),
    subject("Kano", {8, 1}, "grid=10",
            [] { return Kano(KanoOptions{.activation = {{.shape = {2, 1}}}, .bandwidth = 4}); }),
    subject("TrainedFit", {2}, "inputs=[x, y]", [] { return shaken("fit-2"); }),
    subject("TrainedOperator", {21, 1}, "outputs=[u]", [] { return shaken("operator-1"); }),
};

class Habit : public ::testing::TestWithParam<Subject> {
 protected:
  Habit() { at::manual_seed(3); }

  static AnyModule make(at::ScalarType type = at::kDouble) {
    AnyModule module = GetParam().make();
    module.ptr()->to(type);
    return module;
  }

  static at::Tensor input(std::int64_t batch = 6) {
    std::vector<std::int64_t> shape = GetParam().shape;
    shape.insert(shape.begin(), batch);
    return 0.5 + 0.4 * at::rand(shape, at::kDouble);
  }

  static bool is_control() { return GetParam().from_file == nullptr; }

  // The share of the loss that is left after some steps towards another output.
  static double train(AnyModule& module, torch::optim::Optimizer& optimizer, const at::Tensor& x) {
    const at::Tensor y = module.forward(x).detach() + 0.3;
    for (int step = 0; step < 40; ++step) {
      optimizer.zero_grad();
      at::mse_loss(module.forward(x), y).backward();
      optimizer.step();
    }
    return at::mse_loss(module.forward(x), y).item<double>() / (0.3 * 0.3);
  }

  static double train(AnyModule& module, const at::Tensor& x) {
    torch::optim::Adam adam(module.ptr()->parameters(), 0.02);
    return train(module, adam, x);
  }
};

TEST_P(Habit, TrainsInASequential) {
  AnyModule module = make(at::kFloat);
  torch::nn::Sequential net;
  net->push_back(module);
  const at::Tensor x = input().to(at::kFloat);
  EXPECT_LT(train(module, x), 0.5);
  EXPECT_EQ(gap(net->forward(x), module.forward(x)), 0);
}

TEST_P(Habit, FollowsTheManualSeed) {
  at::manual_seed(5);
  const at::Tensor first = weights_of(*make().ptr());
  EXPECT_GT(gap(weights_of(*make().ptr()), first), 0);
  at::manual_seed(5);
  EXPECT_EQ(gap(weights_of(*make().ptr()), first), 0);
}

TEST_P(Habit, LoadsWhatWasSavedAndKeepsItsOptimizer) {
  AnyModule saved = make();
  AnyModule loaded = make();
  const std::shared_ptr<Module> module = loaded.ptr();
  module->parameters().front().set_requires_grad(false);
  module->eval();
  torch::optim::Adam adam(module->parameters(), 0.02);
  const std::string bytes = bytes_of(saved.ptr());
  const at::Tensor x = input();

  at::manual_seed(1);
  load_bytes(module, bytes);
  const at::Tensor next = at::rand({1});
  at::manual_seed(1);
  EXPECT_TRUE(next.equal(at::rand({1})));
  EXPECT_EQ(gap(loaded.forward(x), saved.forward(x)), 0);
  EXPECT_FALSE(module->parameters().front().requires_grad());
  EXPECT_FALSE(module->is_training());
  if (module->parameters().size() == 1) module->parameters().front().set_requires_grad(true);
  EXPECT_LT(train(loaded, adam, x), 0.6);
}

TEST_P(Habit, ACloneIsEqualAndApart) {
  AnyModule original = make(at::kFloat);
  AnyModule copy = original.clone();
  const at::Tensor x = input().to(at::kFloat);
  const at::Tensor before = original.forward(x);
  EXPECT_EQ(gap(copy.forward(x), before), 0);
  EXPECT_LT(train(copy, x), 0.5);
  EXPECT_EQ(gap(original.forward(x), before), 0);
}

TEST_P(Habit, TakesAnEmptyBatch) {
  AnyModule module = make();
  const at::Tensor y = module.forward(input(0));
  EXPECT_EQ(y.size(0), 0);
  EXPECT_EQ(y.sizes().slice(1), module.forward(input()).sizes().slice(1));
  y.sum().backward();
  EXPECT_EQ(module.ptr()->parameters().back().grad().abs().sum().item<double>(), 0);
}

TEST_P(Habit, WorksAtEveryOffsetOfAFlatVector) {
  AnyModule module = make();
  const at::Tensor x = input();
  const at::Tensor expected = module.forward(x);
  for (const int offset : {0, 1}) {
    const at::Tensor flat = at::cat({at::zeros({offset}, at::kDouble), weights_of(*module.ptr())});
    torch::nn::utils::vector_to_parameters(flat.slice(0, offset), module.ptr()->parameters());
    EXPECT_LT(gap(module.forward(x), expected), 1e-14);
  }
}

TEST_P(Habit, DrawsItsWeightsAgainInPlace) {
  AnyModule module = make(at::kFloat);
  const at::Tensor x = input().to(at::kFloat);
  torch::optim::Adam adam(module.ptr()->parameters(), 0.02);
  // The control refuses a second reset().
  for (const auto reset :
       {GetParam().reset_parameters, is_control() ? GetParam().reset_parameters : GetParam().reset}) {
    const at::Tensor before = weights_of(*module.ptr());
    reset(*module.ptr());
    EXPECT_GT(gap(weights_of(*module.ptr()), before), 0.01);
    EXPECT_LT(train(module, adam, x), 0.5);
  }
}

TEST_P(Habit, RunsUnderAutocast) {
  AnyModule module = make(at::kFloat);
  const at::Tensor x = input().to(at::kBFloat16);
  const at::Tensor expected = module.forward(x.to(at::kFloat));
  at::autocast::set_autocast_enabled(at::kCPU, true);
  const at::Tensor y = module.forward(x);
  at::autocast::set_autocast_enabled(at::kCPU, false);
  at::autocast::clear_cache();
  const bool is_linear = is_control() || GetParam().name == "Mlp";
  EXPECT_LE(gap(y, expected), is_linear ? 0.03 : 0);
  y.sum().backward();
  EXPECT_EQ(module.ptr()->parameters().front().grad().scalar_type(), at::kFloat);
}

TEST_P(Habit, RunsInSixteenBits) {
  for (const auto& [type, rounding] : {std::pair(at::kHalf, 0.01), std::pair(at::kBFloat16, 0.08)}) {
    AnyModule module = make();
    const at::Tensor x = input().to(type);
    const at::Tensor expected = module.forward(x.to(at::kDouble));
    module.ptr()->to(type);
    const at::Tensor y = module.forward(x);
    EXPECT_EQ(y.scalar_type(), type);
    EXPECT_LT(gap(y, expected), rounding * std::max(1.0, expected.abs().max().item<double>()));
    y.sum().backward();
    EXPECT_TRUE(module.ptr()->parameters().front().grad().isfinite().all().item<bool>());
  }
}

TEST_P(Habit, TrainsAfterInference) {
  AnyModule module = make();
  const at::Tensor x = input();
  {
    const c10::InferenceMode inference;
    module.forward(x);
  }
  EXPECT_LT(train(module, x), 0.5);
}

TEST_P(Habit, PrintsItsSizes) { EXPECT_THAT(c10::str(*make().ptr()), HasSubstr(GetParam().sizes)); }

TEST_P(Habit, IsTracedOnItsFirstCallInOperatorsOfLibTorch) {
  AnyModule module = make();
  for (const at::Tensor& parameter : module.ptr()->parameters()) parameter.set_requires_grad(false);
  const auto forward = [&](const torch::jit::Stack& in) { return torch::jit::Stack{module.forward(in[0].toTensor())}; };
  const auto graph = torch::jit::tracer::trace({input()}, forward, [](const auto&) { return ""; }).first->graph;
  EXPECT_THAT(graph->toString(/*print_source_locations=*/false), ::testing::Not(HasSubstr("ansatz")));

  const at::Tensor x = 3 * input();
  torch::jit::Stack stack{x};
  torch::jit::GraphExecutor(graph, "traced").run(stack);
  EXPECT_LT(gap(stack[0].toTensor(), module.forward(x)), 1e-11 * (1 + module.forward(x).abs().max().item<double>()));
}

INSTANTIATE_TEST_SUITE_P(Modules, Habit, ::testing::ValuesIn(kSubjects),
                         [](const auto& test) { return test.param.name; });

// What ours do beyond the control.
class OwnHabit : public Habit {};

TEST_P(OwnHabit, IsMadeFromItsFileAlone) {
  for (const at::ScalarType type : {at::kDouble, at::kFloat, at::kBFloat16}) {
    AnyModule saved = make(type);
    saved.ptr()->parameters().back().set_requires_grad(false);
    std::istringstream file(bytes_of(saved.ptr()));
    AnyModule loaded = GetParam().from_file(file);
    const at::Tensor x = input().to(type);
    EXPECT_EQ(gap(loaded.forward(x), saved.forward(x)), 0);
    EXPECT_EQ(loaded.ptr()->parameters().front().requires_grad(), saved.ptr()->parameters().front().requires_grad());
    EXPECT_FALSE(loaded.ptr()->parameters().back().requires_grad());
  }
}

TEST_P(OwnHabit, ConvertsAFileOfAnotherType) {
  AnyModule saved = make();
  AnyModule loaded = make(at::kFloat);
  const std::shared_ptr<Module> module = loaded.ptr();
  load_bytes(module, bytes_of(saved.ptr()));
  const at::Tensor x = input();
  EXPECT_LT(gap(loaded.forward(x.to(at::kFloat)), saved.forward(x)), 1e-4);
}

TEST_P(OwnHabit, RefusesAnotherKindAndStaysAsItWas) {
  AnyModule loaded = make();
  const std::shared_ptr<Module> module = loaded.ptr();
  const at::Tensor x = input();
  const at::Tensor before = loaded.forward(x);
  for (const Subject& other : kSubjects) {
    const std::shared_ptr<Module> saved = other.make().ptr();
    if (saved->name() == module->name()) continue;
    EXPECT_THAT(input_error_of([&] { return load_bytes(module, bytes_of(saved)); }), HasSubstr("the saved module"));
  }
  EXPECT_EQ(gap(loaded.forward(x), before), 0);
}

TEST_P(OwnHabit, RefusesAChangedWeightAndStaysAsItWas) {
  AnyModule saved = make();
  const at::Tensor last = saved.ptr()->parameters().back().detach().fill_(0.123456789);
  std::string bytes = bytes_of(saved.ptr());
  bytes.at(bytes.rfind(std::string(static_cast<const char*>(last.const_data_ptr()), sizeof(double)))) ^= 1;
  const std::shared_ptr<Module> module = make().ptr();
  const at::Tensor before = weights_of(*module);
  EXPECT_THAT(input_error_of([&] { return load_bytes(module, bytes); }), HasSubstr("damaged"));
  EXPECT_EQ(gap(weights_of(*module), before), 0);

  std::istringstream cut(bytes.substr(0, bytes.size() / 2));
  EXPECT_THAT(input_error_of([&] { return GetParam().from_file(cut); }), HasSubstr("damaged"));
}

INSTANTIATE_TEST_SUITE_P(Modules, OwnHabit, ::testing::ValuesIn(kSubjects.begin() + 1, kSubjects.end()),
                         [](const auto& test) { return test.param.name; });

}  // namespace
}  // namespace ansatz::testing
