#include <ansatz/trainers/loop/edit/editor.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/models/kan/edit/growth.h>
#include <ansatz/models/symbolic/judge.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/loop/training.h>

#include <ATen/ATen.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// In parameters. An edit retrains many times, so its normal equations must be cheap.
constexpr std::int64_t kMostForGaussNewton = 1500;
// A retraining starts near a minimum, where little damping is needed.
constexpr double kRetrainingDamping = 1e-6;
// An energy's least value is unknown, so only this share of its own size can set a scale.
constexpr double kEnergyResolution = 1e-6;
// A loss below this is rounding in float32.
constexpr double kSingleRoundingLoss = 1e-11;

struct Apply {
  Editor& editor;
  std::uint64_t seed;

  void operator()(const SparsifyEdit& options) const { sparsify(editor, options); }
  void operator()(const PruneEdit& options) const { prune(editor, options); }
  void operator()(const SymbolicEdit& options) const { snap_edges(editor, options); }
  void operator()(const CorrectEdit& /*options*/) const {}

  void operator()(const FixEdit& options) const {
    NamedKan network = editor.network();
    const std::vector<EdgeFit> fits = suggest(network.kan, options.edge, network.samples, {{options.function}});
    if (fits.empty()) throw InputError(quote(options.function) + " is not finite over the range of this edge's input");
    fix_edge(network.kan, options.edge, fits.front());
    editor.replace(std::move(network.kan));
  }

  void operator()(const ReleaseEdit& options) const {
    NamedKan network = editor.network();
    for (const KanEdgeIndex edge : options.edge ? std::vector{*options.edge} : network.kan.edges()) {
      if (network.kan.edge(edge).symbol || options.edge) release_edge(network.kan, edge, network.samples, options.grid);
    }
    editor.replace(std::move(network.kan));
  }

  void operator()(const GrowEdit& options) const {
    NamedKan network = editor.network();
    const GrowthOptions growth{.grid = options.grid, .seed = seed};
    switch (options.kind) {
      case GrowEdit::Kind::kWiden: widen(network.kan, options.column, options.nodes, network.samples, growth); break;
      case GrowEdit::Kind::kDeepen: deepen(network.kan, network.samples, growth); break;
      case GrowEdit::Kind::kAddSplines: add_splines(network.kan, network.samples, growth); break;
    }
    editor.replace(std::move(network.kan));
  }
};

}  // namespace

void Editor::replace(PlainKan kan) {
  for (PlainLayer& layer : kan.layers) {
    if (!layer.has_splines()) regrid(layer, kan.style.extension, Columns(layer.inputs()), 1);
  }
  trainable_.replace_kan(index_, kan);
}

void Editor::move_to(const at::Tensor& x) { trainable_.adopt(trainable_.snapshot(x)); }

Editor::State Editor::state() const {
  const at::Tensor x = trainable_.point();
  const double loss = trainable_.fresh_loss(x);
  const bool finite = std::isfinite(loss) && std::isfinite(trainable_.training_loss(x));
  return {trainable_.snapshot(x), finite ? loss : std::numeric_limits<double>::infinity()};
}

void Editor::follow_activations() {
  NamedKan now = network();
  const KanTrace trace = now.kan.trace(now.samples);
  for (std::size_t l = 1; l < now.kan.layers.size(); ++l)
    regrid(now.kan.layers[l], now.kan.style.extension, trace.nodes[l], now.kan.layers[l].grid());
  replace(std::move(now.kan));
}

bool Editor::uses_gauss_newton() const {
  return trainable_.suits_gauss_newton() && trainable_.point().numel() <= kMostForGaussNewton;
}

Editor::State Editor::retrain(std::int64_t steps) {
  if (State before = state(); !std::isfinite(before.loss)) return before;
  const Stage stage =
      uses_gauss_newton()
          ? Stage{.optimizer = LevenbergMarquardtOptions{.damping = kRetrainingDamping},
                  .limits = {.steps = steps},
                  .patience = 8}
          : Stage{.optimizer = LbfgsOptions{}, .limits = {.steps = 20 * steps}, .patience = 200, .log_every = 10};
  const TrainingSummary summary = train(trainable_, {stage}, {.on_progress = [this](const Progress& progress) {
                                          report(progress.loss);
                                          return true;
                                        }});
  move_to(to_tensor(summary.best));
  return state();
}

bool Editor::within(double loss, double factor, double reference) const {
  if (!trainable_.tends_to_zero()) return loss <= reference + kEnergyResolution * factor * std::abs(reference);
  if (trainable_.point().scalar_type() != at::kDouble && loss <= kSingleRoundingLoss) return true;
  // A loss is the square of an error, and that of a scaled problem.
  return is_no_worse(std::sqrt(loss), std::sqrt(reference), std::sqrt(factor), /*size=*/1);
}

void Editor::report(double loss) const {
  if (!go_on_(loss)) throw EditInterrupted();
}

bool Edit::apply(Trainable& trainable, const std::function<bool(double)>& go_on) const {
  if (const auto* correction = std::get_if<CorrectEdit>(&action)) {
    trainable.correct(correction->frequency);
    return true;
  }
  const NamedTensors before = trainable.snapshot(trainable.point());
  try {
    const std::vector<NamedKan> networks = trainable.kans();
    for (std::size_t index = 0; index < networks.size(); ++index) {
      Editor editor(trainable, index, go_on);
      if (network.empty() || network == networks[index].name) std::visit(Apply{editor, seed}, action);
    }
    return true;
  } catch (const EditInterrupted&) {
    trainable.adopt(before);
    return false;
  } catch (const InputError& error) {
    trainable.adopt(before);
    throw InputError(where + ": " + error.what());
  }
}

}  // namespace ansatz::detail
