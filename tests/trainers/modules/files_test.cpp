// A file carries its module's structure; one of version 0.1 does not.
#include <ansatz/models/fno.h>
#include <ansatz/models/kan_edits.h>
#include <ansatz/models/kano.h>
#include <support/errors.h>
#include <support/scratch_folder.h>
#include <trainers/modules/helpers.h>

#include <gmock/gmock.h>

#include <torch/nn/modules/container/sequential.h>
#include <torch/nn/modules/linear.h>

namespace ansatz::testing {
namespace {

using ::testing::HasSubstr;

TEST(SavedKan, IsRestoredWholeAfterAnyEdit) {
  const at::Tensor x = points(200);
  Kan kan = small_kan();
  kan->layers()[0]->base_weight.detach()[1].zero_();
  kan->layers()[0]->coefficients.detach()[1].zero_();
  const KanEdgeIndex edge{0, 0, 0};
  Kan fine(std::dynamic_pointer_cast<KanImpl>(kan->clone()));
  fine->regrid(x, {.grid = {7, 12}});
  // One module takes them all in turn, so its parts both come and go.
  Kan loaded(
      KanOptions{.shape = {4, 1}, .degree = {1}, .edges = {.base = KanBase::kNone, .learn_spline_weight = false}});
  for (Kan edited : {fix_edge(kan, edge, suggest_symbols(kan, edge, x).front(), x), deepen(kan, x), prune(kan, x),
                     widen(kan, 1, {1, {2}}, x), kan_from_formula({"x*exp(y)"}, {"x", "y"}), fine}) {
    load_bytes(loaded, bytes_of(edited));
    EXPECT_EQ(gap(loaded->forward(2 * x), edited->forward(2 * x)), 0);
    EXPECT_EQ(loaded->options().removed, edited->options().removed);
    EXPECT_EQ(loaded->options().symbols, edited->options().symbols);
    EXPECT_EQ(loaded->named_parameters().keys(), edited->named_parameters().keys());
    EXPECT_EQ(loaded->named_buffers().keys(), edited->named_buffers().keys());
  }
}

TEST(SavedOperator, BringsItsModesAndGrids) {
  Fno saved(FnoOptions{.axes = {{.modes = 12, .continuation = {Continuation::Type::kLegendre, 3, 10}}}, .width = 4});
  Fno loaded(FnoOptions{.axes = {{.modes = 6}}, .width = 4, .layers = 5});
  const at::Tensor x = at::rand({2, 32, 1}, at::kDouble);
  loaded->forward(x);
  load_bytes(loaded, bytes_of(saved));
  EXPECT_EQ(gap(loaded->forward(x), saved->forward(x)), 0);

  Kano kano(KanoOptions{});
  kano->named_children()["symbol"]->as<Kan>()->regrid(points(100), {.grid = {4}});
  Kano other(KanoOptions{.activation = {{.shape = {2, 1}}}, .bandwidth = 3});
  load_bytes(other, bytes_of(kano));
  EXPECT_EQ(gap(other->forward(x), kano->forward(x)), 0);
}

TEST(SavedKan, IsRestoredInsideAnotherModule) {
  const at::Tensor x = points(50);
  torch::nn::Sequential saved(torch::nn::Linear(2, 2), widen(small_kan(), 1, 2, x));
  torch::nn::Sequential loaded(torch::nn::Linear(2, 2), small_kan());
  saved->to(at::kDouble);
  loaded->to(at::kDouble);
  load_bytes(loaded, bytes_of(saved));
  EXPECT_EQ(gap(loaded->forward(x), saved->forward(x)), 0);
}

TEST(SavedKan, KeepsWhatTheUserRegistered) {
  Kan saved = deepen(small_kan(), points(50));
  Kan loaded = small_kan();
  saved->register_buffer("mean", at::full({2}, 4.0));
  const at::Tensor mean = loaded->register_buffer("mean", at::zeros({2}));
  load_bytes(loaded, bytes_of(saved));
  loaded->reset();
  EXPECT_EQ(mean.sum().item<double>(), 8);
  EXPECT_TRUE(loaded->named_buffers()["mean"].is_same(mean));

  mean.zero_();
  loaded->register_buffer("spread", at::ones({2}));
  EXPECT_THAT(input_error_of([&] { return load_bytes(loaded, bytes_of(saved)); }), HasSubstr("no tensor `spread`"));
  EXPECT_EQ(mean.sum().item<double>(), 0);
}

TEST(SavedKan, ErrorsNameTheFile) {
  const ScratchFolder folder;
  EXPECT_THAT(input_error_of([&] { return Kan::load(folder.path() / "absent.pt"); }), HasSubstr("absent.pt"));
  EXPECT_THAT(input_error_of([&] { return Kan::load(folder.write("text.pt", "x,y\n")); }),
              HasSubstr("text.pt is damaged"));
  EXPECT_THAT(input_error_of([&] { return Kan::load(folder.write("mlp.pt", bytes_of(Mlp(MlpOptions{})))); }),
              HasSubstr("mlp.pt: the saved module is an ansatz::Mlp, not an ansatz::Kan"));
}

class FirstVersion : public ::testing::Test {
 protected:
  FirstVersion() { torch::load(values_, fixture("module-0/values.pt").string()); }

  template <class Holder>
  static Holder loaded(Holder module, const std::string& name) {
    torch::load(module, fixture("module-0/" + name + ".pt").string());
    return module;
  }

  enum Value : std::uint8_t { kPoints, kFunctions, kOfLayer, kOfKan, kOfSnapped, kOfMlp, kOfFno, kOfKano };
  std::vector<at::Tensor> values_;
};

// The points reach beyond the grids, where the extension shows.
TEST_F(FirstVersion, FilesGetThatVersionsDefaults) {
  const at::Tensor& x = values_[kPoints];
  const KanOptions snapped{.shape = {2, 3, 1}, .removed = {{0, 0, 0}}, .symbols = {{{0, 0, 0}, "sin(x)"}}};
  EXPECT_LT(gap(loaded(KanLayer(KanLayerOptions{.inputs = 2, .outputs = 3}), "layer")->forward(x), values_[kOfLayer]),
            1e-12);
  EXPECT_LT(gap(loaded(small_kan(), "kan")->forward(x), values_[kOfKan]), 1e-9);
  EXPECT_LT(gap(loaded(Kan(snapped), "snapped")->forward(x), values_[kOfSnapped]), 1e-9);
  EXPECT_LT(gap(loaded(Mlp(MlpOptions{.inputs = 2, .hidden = {4}}), "mlp")->forward(x), values_[kOfMlp]), 1e-13);
  const at::Tensor& f = values_[kFunctions];
  EXPECT_LT(gap(loaded(Fno(FnoOptions{.axes = {{.modes = 12}}, .width = 2, .layers = 1}), "fno")->forward(f),
                values_[kOfFno]),
            1e-13);
  EXPECT_LT(gap(loaded(Kano(KanoOptions{.bandwidth = 4}), "kano")->forward(f), values_[kOfKano]), 1e-9);

  std::istringstream again(bytes_of(loaded(small_kan(), "kan")));
  EXPECT_LT(gap(Kan::load(again)->forward(x), values_[kOfKan]), 1e-9);
  const KanOptions chosen{.shape = {2, 3, 1}, .edges = {.extension = SplineExtension::kLinear}};
  EXPECT_EQ(loaded(Kan(chosen), "kan")->layers()[0]->spec().extension, SplineExtension::kLinear);
}

TEST_F(FirstVersion, ALayerLoadedIntoAKanChangesItsOptions) {
  Kan kan(KanOptions{.shape = {2, 3}});
  loaded(kan->layers()[0], "layer");
  std::istringstream file(bytes_of(kan));
  EXPECT_LT(gap(Kan::load(file)->forward(values_[kPoints]), values_[kOfLayer]), 1e-12);

  Kan mixed = small_kan();
  loaded(mixed->layers()[0], "layer");
  EXPECT_THAT(input_error_of([&] { return bytes_of(mixed); }), HasSubstr("differs from layer 0"));
}

TEST_F(FirstVersion, AMismatchIsAnError) {
  const auto error_of = [](auto module, const char* name) {
    const at::Tensor before = weights_of(*module);
    std::string message = input_error_of([&] { return loaded(module, name); });
    EXPECT_EQ(gap(weights_of(*module), before), 0);
    return message;
  };
  EXPECT_THAT(error_of(small_kan(), "snapped"), HasSubstr("has a tensor `kept_0`"));
  EXPECT_THAT(error_of(Kan(KanOptions{.shape = {2, 4, 1}}), "kan"), HasSubstr("the options that it was saved with"));
  EXPECT_THAT(error_of(Kan(KanOptions{.shape = {2, 3}}), "kan"), HasSubstr("layer_1"));
  EXPECT_THAT(error_of(Kan(KanOptions{.shape = {2, 3, 1}, .degree = {2}}), "kan"), HasSubstr("knots"));
  EXPECT_THAT(error_of(Kan(KanOptions{.shape = {2, 3, 1}, .edges = {.base = KanBase::kNone}}), "kan"),
              HasSubstr("no base"));
  EXPECT_THAT(
      error_of(Kan(KanOptions{.shape = {2, 3, 1}, .removed = {{0, 1, 0}}, .symbols = {{{0, 0, 0}, "x"}}}), "snapped"),
      HasSubstr("`removed`"));
  EXPECT_THAT(error_of(Fno(FnoOptions{.axes = {{.modes = 6}}, .width = 2, .layers = 1}), "fno"), HasSubstr("spectrum"));
  EXPECT_THAT(input_error_of([] { return Kan::load(fixture("module-0/kan.pt")); }), HasSubstr("use torch::load"));
}

// These were saved untrained, with that version's default seed of 0. Another libm may round their draws otherwise.
TEST_F(FirstVersion, AnExplicitSeedKeepsItsWeights) {
  const auto moved = [](auto module, const char* name) {
    const at::Tensor drawn = weights_of(*module);
    return gap(weights_of(*loaded(module, name)), drawn);
  };
  EXPECT_LT(moved(KanLayer(KanLayerOptions{.inputs = 2, .outputs = 3, .seed = 0}), "layer"), 1e-15);
  EXPECT_LT(moved(Mlp(MlpOptions{.inputs = 2, .hidden = {4}, .seed = 0}), "mlp"), 1e-15);
  EXPECT_LT(moved(Fno(FnoOptions{.axes = {{.modes = 12}}, .width = 2, .layers = 1, .seed = 0}), "fno"), 1e-15);
  KanoOptions kano{.bandwidth = 4};
  kano.symbol.seed = 0;
  EXPECT_LT(moved(Kano(kano), "kano"), 1e-15);
}

}  // namespace
}  // namespace ansatz::testing
