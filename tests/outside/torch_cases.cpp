// torch-cases FOLDER: writes NAME.py for each module below, and NAME.json with an input, the output, and the gradients
// of the sum of the output's sines.
#include <ansatz/core/files.h>
#include <ansatz/models/fno.h>
#include <ansatz/models/kano.h>
#include <ansatz/models/spline.h>
#include <ansatz/models/to_torch.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/trained_module.h>

#include <ATen/ATen.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

namespace {

std::string list_of(const at::Tensor& tensor) {
  return fmt::format("[{}]", fmt::join(ansatz::detail::to_vector(tensor.detach().to(at::kDouble).flatten()), ","));
}

template <class Holder>
void write_case(const std::filesystem::path& stem, Holder module, const std::vector<std::int64_t>& shape,
                double spread = 1) {
  // Biases, gates and the like start at values that would hide a mistake.
  for (const at::Tensor& parameter : module->parameters()) parameter.detach().add_(0.05 * at::randn_like(parameter));
  const at::Tensor x = (spread * at::randn(shape, module->parameters().front().options())).requires_grad_();
  const at::Tensor y = module->forward(x);
  y.sin().sum().backward();
  std::string gradients = R"("x":)" + list_of(x.grad());
  for (const auto& entry : module->named_parameters())
    gradients += fmt::format(R"(,"{}":{})", entry.key(), list_of(entry->grad()));
  ansatz::detail::write_atomically(stem.string() + ".py", ansatz::to_torch(*module));
  ansatz::detail::write_atomically(stem.string() + ".json",
                                   fmt::format(R"({{"shape":[{}],"x":{},"y":{},"gradients":{{{}}}}})",
                                               fmt::join(shape, ","), list_of(x), list_of(y), gradients));
}

}  // namespace

int main(int /*argc*/, char** argv) {
  using namespace ansatz;
  using enum Continuation::Type;
  const std::filesystem::path folder = argv[1];
  at::manual_seed(0);

  KanLayer uneven(
      KanLayerOptions{.inputs = 3, .outputs = 2, .degree = 5, .edges = {.extension = SplineExtension::kPolynomial}});
  uneven->regrid(at::randn({50, 3}, at::kDouble), {.uniformity = 0});
  write_case(folder / "layer", uneven, {2, 20, 3});
  write_case(folder / "kan", Kan(KanOptions{.shape = {3, 8, 2}, .dtype = at::kFloat}), {20, 3});
  write_case(
      folder / "kan_edited",
      Kan(KanOptions{
          .shape = {2, {1, {2, 3}}, 2},
          .grid = {4, 6},
          .degree = {1, 2},
          .edges = {.extension = SplineExtension::kZero, .base = KanBase::kIdentity, .learn_spline_weight = false},
          .removed = {{0, 0, 0}, {1, 2, 1}},
          .symbols = {{{0, 0, 0}, "sin(x)"}, {{1, 0, 1}, "if(x < 0.2, 2^x, max(x, 1))"}},
          .used_inputs = {true, false, true},
          .dtype = at::kFloat}),
      {20, 3});
  write_case(folder / "functions",
             Kan(KanOptions{.symbols = {{{0, 0, 0}, "besselj0(3*x) + cbrt(x) + atan2(x, 2) + hypot(1, x) + sech(x)"}}}),
             {20, 1});
  write_case(folder / "mlp", Mlp(MlpOptions{.inputs = 2, .activation = Activation::kGelu, .fourier_features = 3}),
             {20, 2});
  write_case(
      folder / "spline",
      Spline(SplineOptions{
          .axes = {{}, {2, {0, 0.6, 0.6, 0.8, 1}, SplineEnds::kPeriodic}, {1, {-1, 0, 1}, SplineEnds::kConstant}},
          .outputs = 2}),
      {4, 5, 3});
  write_case(folder / "fno",
             Fno(FnoOptions{.inputs = 2, .axes = {{.modes = 12}, {.modes = 4}}, .width = 3, .layers = 2}),
             {2, 8, 9, 2});
  write_case(folder / "fno_continued",
             Fno(FnoOptions{.axes = {{5, {kGram, 4, 20}, 17}, {4, {kZeros, 6, 4}, 0, false}, {3, {kLegendre, 2, 6}}},
                            .width = 2,
                            .layers = 1}),
             {2, 25, 6, 7, 1});
  write_case(folder / "fno_scaled",
             Fno(FnoOptions{.axes = {{.modes = 3}, {.modes = 4}}, .width = 3, .layers = 2, .scale_informed = true}),
             {2, 6, 8, 1});
  write_case(folder / "kano", Kano(KanoOptions{.activation = {{.shape = {2, 1}}}, .bandwidth = 4}), {3, 10, 1});
  // Far beyond its data, its polynomials reach millions, and the sine of those has few digits.
  write_case(folder / "trained", TrainedModule::from_run(ANSATZ_SOURCE_DIR "/tests/fixtures/fit-2"), {20, 2}, 0.4);
}
