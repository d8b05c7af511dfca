#include <ansatz/trainers/loop/edit/editor.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/models/kan/edit/growth.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/loop/training.h>

#include <ATen/ATen.h>

#include <cmath>

namespace ansatz::detail {
namespace {

constexpr std::int64_t kMostForGaussNewton = 1500;

struct Apply {
  Editor& editor;
  std::uint64_t seed;

  void operator()(const SparsifyEdit& options) const { sparsify(editor, options); }
  void operator()(const PruneEdit& options) const { prune(editor, options); }
  void operator()(const SymbolicEdit& options) const { snap_edges(editor, options); }
  void operator()(const CorrectEdit& /*options*/) const {}

  void operator()(const FixEdit& options) const {
    KanSite site = editor.site();
    const std::vector<EdgeFit> fits = suggest(site.kan, options.edge, site.samples, {{options.function}});
    if (fits.empty()) throw InputError(quote(options.function) + " is not finite over the range of this edge's input");
    fix_edge(site.kan, options.edge, fits.front());
    editor.replace(std::move(site.kan));
  }

  void operator()(const ReleaseEdit& options) const {
    KanSite site = editor.site();
    for (const KanEdgeIndex edge : options.edge ? std::vector{*options.edge} : site.kan.edges()) {
      if (site.kan.edge(edge).symbol || options.edge) release_edge(site.kan, edge, site.samples, options.grid);
    }
    editor.replace(std::move(site.kan));
  }

  void operator()(const GrowEdit& options) const {
    KanSite site = editor.site();
    const GrowthOptions growth{.grid = options.grid, .seed = seed};
    switch (options.kind) {
      case GrowEdit::Kind::kWiden: widen(site.kan, options.column, options.nodes, site.samples, growth); break;
      case GrowEdit::Kind::kDeepen: deepen(site.kan, site.samples, growth); break;
      case GrowEdit::Kind::kAddSplines: add_splines(site.kan, site.samples, growth); break;
    }
    editor.replace(std::move(site.kan));
  }
};

}  // namespace

void Editor::replace(PlainKan kan) {
  for (PlainLayer& layer : kan.layers) {
    const auto has_splines = [](const auto& edges) { return std::ranges::any_of(edges, &PlainEdge::has_spline); };
    if (std::ranges::none_of(layer.edges, has_splines)) regrid(layer, kan.style.extension, Columns(layer.inputs()), 1);
  }
  trainee_.replace_kan(site_, kan);
}

void Editor::move_to(const at::Tensor& x) { trainee_.adopt(trainee_.snapshot(x)); }

Editor::State Editor::state() const {
  const at::Tensor x = trainee_.point();
  const double loss = trainee_.fresh_loss(x);
  const bool finite = std::isfinite(loss) && std::isfinite(trainee_.training_loss(x));
  return {trainee_.snapshot(x), finite ? loss : std::numeric_limits<double>::infinity()};
}

void Editor::follow_activations() {
  KanSite now = site();
  const KanTrace trace = now.kan.trace(now.samples);
  for (std::size_t l = 1; l < now.kan.layers.size(); ++l)
    regrid(now.kan.layers[l], now.kan.style.extension, trace.nodes[l], now.kan.layers[l].grid());
  replace(std::move(now.kan));
}

bool Editor::uses_gauss_newton() const {
  return trainee_.suits_gauss_newton() && trainee_.point().numel() <= kMostForGaussNewton;
}

Editor::State Editor::retrain(std::int64_t steps) {
  if (State before = state(); !std::isfinite(before.loss)) return before;
  const Stage stage =
      uses_gauss_newton()
          ? Stage{.optimizer = LevenbergMarquardtOptions{.damping = 1e-6}, .limits = {.steps = steps}, .patience = 8}
          : Stage{.optimizer = LbfgsOptions{}, .limits = {.steps = 20 * steps}, .patience = 200, .log_every = 10};
  const TrainingSummary summary = train(trainee_, {stage}, {.on_progress = [this](const Progress& progress) {
                                          report(progress.loss);
                                          return true;
                                        }});
  move_to(to_tensor(summary.best));
  return state();
}

bool Editor::within(double loss, double factor, double reference) const {
  // An energy's least value is unknown, so only its own size can set a scale.
  if (!trainee_.tends_to_zero()) return loss <= reference + 1e-6 * factor * std::abs(reference);
  const double rounding = trainee_.point().scalar_type() == at::kDouble ? 1e-26 : 1e-11;
  return loss <= std::max(factor * reference, rounding);
}

void Editor::report(double loss) const {
  if (!go_on_(loss)) throw EditInterrupted();
}

bool apply_edit(const Edit& edit, Trainee& trainee, const std::function<bool(double)>& go_on) {
  if (const auto* correction = std::get_if<CorrectEdit>(&edit.action)) {
    trainee.correct(correction->frequency);
    return true;
  }
  const NamedTensors before = trainee.snapshot(trainee.point());
  try {
    const std::vector<KanSite> sites = trainee.kans();
    for (std::size_t site = 0; site < sites.size(); ++site) {
      Editor editor(trainee, site, go_on);
      if (edit.network.empty() || edit.network == sites[site].name) std::visit(Apply{editor, edit.seed}, edit.action);
    }
    return true;
  } catch (const EditInterrupted&) {
    trainee.adopt(before);
    return false;
  } catch (const InputError& error) {
    trainee.adopt(before);
    throw InputError(edit.where + ": " + error.what());
  }
}

}  // namespace ansatz::detail
