#include <ansatz/tools/tasks/msfem/msfem_experiment.h>

#include <ansatz/core/stopwatch.h>
#include <ansatz/core/text.h>
#include <ansatz/data/grid_file.h>
#include <ansatz/data/grid_function.h>
#include <ansatz/data/tables/csv.h>
#include <ansatz/tools/report/plot.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

using Eigen::Index;

// An error in energy beyond this share is visible in a picture of the solution, and fails the check.
constexpr double kLargestEnergyError = 0.01;
// Beyond this contrast, a linear scale would show only the coefficient's highest values.
constexpr double kLargestLinearContrast = 30;
// These keep the report small.
constexpr std::size_t kMostMaps = 4;
constexpr int kMostPixels = 512;

// Of cells or of nodes, thinned to the size of a picture.
Figure map_of(const std::string& name, const std::string& caption, const msfem::Mesh& mesh,
              const std::vector<double>& values, Scale scale) {
  const int extra = std::ssize(values) == mesh.nodes() ? 1 : 0;
  HeatMap map{name,
              {"x"},
              {"y"},
              mesh.x,
              mesh.y,
              std::min(mesh.fine[0], kMostPixels),
              std::min(mesh.fine[1], kMostPixels),
              {},
              {name, scale}};
  for (Index j = 0; j < map.rows; ++j) {
    for (Index i = 0; i < map.columns; ++i)
      map.values.push_back(
          values[j * mesh.fine[1] / map.rows * (mesh.fine[0] + extra) + i * mesh.fine[0] / map.columns]);
  }
  return {name, caption, to_svg(map)};
}

template <class Scalar>
GridFunction model_of(const msfem::Mesh& mesh, const msfem::Fields<Scalar>& values) {
  GridFunction model{.axes = {{"x", {}}, {"y", {}}}};
  for (std::size_t axis = 0; axis < 2; ++axis) {
    const std::array<double, 2>& side = axis == 0 ? mesh.x : mesh.y;
    for (int k = 0; k <= mesh.fine.at(axis); ++k)
      model.axes[axis].nodes.push_back(std::lerp(side[0], side[1], 1.0 * k / mesh.fine.at(axis)));
  }
  for (Index k = 0; k < values.cols(); ++k) {
    const std::string name = values.cols() == 1 ? "u" : fmt::format("u{}", k + 1);
    const auto add = [&](const std::string& part, const Eigen::VectorXd& column) {
      model.fields.push_back({name + part, {column.begin(), column.end()}});
    };
    add(std::is_same_v<Scalar, double> ? "" : "_re", values.col(k).real());
    if (!std::is_same_v<Scalar, double>) add("_im", values.col(k).imag());
  }
  return model;
}

class MsfemTask : public Task {
 public:
  explicit MsfemTask(const Config& document) : experiment_(read_msfem(document)) {}

  [[nodiscard]] std::vector<Property> describe() const override {
    const msfem::Mesh mesh = std::visit([](const auto& data) { return data.problem.mesh; }, experiment_.data);
    return {{"fine nodes", std::to_string(mesh.nodes())},
            {"memory", "about " + format_bytes(memory_estimate(mesh) * (experiment_.data.index() == 0 ? 1 : 2))}};
  }

  Outcome run(RunContext& context) override {
    outcome_.summary = {{"parameters", experiment_.parameters},
                        {"metrics", Json::object()},
                        {"formulas", Json::object()},
                        {"device", "cpu"}};
    std::visit([&](const auto& data) { solve(data, context); }, experiment_.data);
    std::vector<std::string> names;
    std::vector<std::vector<double>> columns;
    for (const auto& [name, values] : curves_) {
      outcome_.summary["metrics"][names.emplace_back(name)] = columns.emplace_back(values);
    }
    context.keep_history(table_of(names, columns));
    report_errors();
    return outcome_;
  }

 private:
  template <class Scalar>
  void solve(const MsfemData<Scalar>& data, RunContext& context) {
    int stage = 0;
    const auto go_on = [&](std::string_view activity) {
      const int stages = static_cast<int>(experiment_.options.size()) + (experiment_.reference ? 2 : 1);
      if (!context.on_progress({.activity = activity, .stage = stage++, .stages = stages}))
        outcome_.status = Status::kInterrupted;
      return outcome_.status == Status::kDone;
    };
    const bool saves_basis = experiment_.saves_basis && !context.folder.empty();
    if (saves_basis) outcome_.summary["files"] = Json::array({kBasisFile});
    Json& metrics = outcome_.summary["metrics"];
    Stopwatch stopwatch;
    go_on("offline");
    msfem::Solver<Scalar> solver(data.problem, experiment_.basis);
    metrics["offline_seconds"] = stopwatch.lap();
    metrics["singular_values"] = solver.singular_values();
    outcome_.report.warnings = solver.warnings();
    if (saves_basis) solver.save_basis(context.file(kBasisFile));
    msfem::Fields<Scalar> fine;
    if (experiment_.reference && go_on("reference")) {
      fine = solver.solve_fine(data.sources);
      metrics["reference_seconds"] = stopwatch.lap();
    }
    const std::vector<msfem::Norms> sizes = fine.size() > 0 ? solver.norms(fine) : std::vector<msfem::Norms>();

    const msfem::Mesh& mesh = data.problem.mesh;
    msfem::Solution<Scalar> solution;
    for (const msfem::Options& options : experiment_.options) {
      if (!go_on("online") && solution.values.size() > 0) break;
      stopwatch.lap();
      solver.solve(data.sources, options, solution);
      curves_["online_seconds"].push_back(stopwatch.lap());
      curves_["modes"].push_back(
          std::min(options.modes, std::max(mesh.fine[0] / mesh.coarse[0], mesh.fine[1] / mesh.coarse[1]) - 1));
      curves_["coarse_unknowns"].push_back(static_cast<double>(solution.coarse_unknowns));
      curves_["indicator"].push_back(std::ranges::max(solution.indicators));
      if (!sizes.empty()) add_errors(solver.norms(solution.values - fine), sizes);
    }
    metrics["energy_norm"] = solver.norms(solution.values)[0].energy;
    GridFunction model = model_of(mesh, solution.values);

    const auto [least, most] = std::ranges::minmax(data.problem.coefficient);
    std::vector<Figure>& figures = outcome_.report.figures;
    figures.push_back(map_of("coefficient", "A on the fine cells.", mesh, data.problem.coefficient,
                             most > kLargestLinearContrast * least ? Scale::kLog : Scale::kLinear));
    for (std::size_t k = 0; k < std::min(model.fields.size(), kMostMaps); ++k)
      figures.push_back(map_of(model.fields[k].name, "The solution with the last number of modes.", mesh,
                               model.fields[k].values, Scale::kLinear));
    context.keep_model(store_grid(std::move(model)));
    if (sizes.empty()) return;
    const Eigen::VectorXd error = (solution.values.col(0) - fine.col(0)).cwiseAbs();
    figures.push_back(
        map_of("error", "Its distance from the fine solution.", mesh, {error.begin(), error.end()}, Scale::kLinear));
  }

  // The worst among the sources.
  void add_errors(const std::vector<msfem::Norms>& errors, const std::vector<msfem::Norms>& sizes) {
    double& energy = curves_["energy_error"].emplace_back(0);
    double& l2 = curves_["l2_error"].emplace_back(0);
    for (std::size_t k = 0; k < errors.size(); ++k) {
      energy = std::fmax(energy, errors[k].energy / sizes[k].energy);
      l2 = std::fmax(l2, errors[k].l2 / sizes[k].l2);
    }
  }

  void report_errors() {
    LinePlot plot{.title = "Error against modes", .x = {"modes on each edge"}, .y = {"relative error", Scale::kLog}};
    std::vector<Property>& answer = outcome_.report.answer;
    answer.push_back({"unknowns", fmt::format("{} coarse, for {} fine nodes", curves_["coarse_unknowns"].back(),
                                              describe()[0].value)});
    for (const auto& [key, name] :
         {std::pair("energy_error", "energy error"), {"l2_error", "L2 error"}, {"indicator", "error indicator"}}) {
      if (!curves_.contains(key)) continue;
      plot.series.push_back({name, curves_["modes"], curves_[key], Style::kJoinedPoints});
      answer.push_back({name, fmt::format("{:.2e}", curves_[key].back())});
    }
    answer.push_back({"time", fmt::format("offline {:.2f} s, online {:.2f} s",
                                          outcome_.summary["metrics"]["offline_seconds"].get<double>(),
                                          curves_["online_seconds"].back())});
    outcome_.report.figures.insert(outcome_.report.figures.begin(),
                                   {"convergence", "Errors are against the fine mesh's own solution.", to_svg(plot)});
    const double error = curves_[curves_.contains("energy_error") ? "energy_error" : "indicator"].back();
    const bool is_reached = error < kLargestEnergyError;
    outcome_.report.checks.push_back(
        {"The fine solution is reached",
         fmt::format("to about {:.1e} in energy{}", error, is_reached ? "" : "; take more modes"), is_reached});
  }

  MsfemExperiment experiment_;
  /// A value for each number of modes.
  std::map<std::string, std::vector<double>> curves_;
  Outcome outcome_;
};

}  // namespace

std::unique_ptr<Task> make_msfem_task(const Config& document) { return std::make_unique<MsfemTask>(document); }

}  // namespace ansatz::detail
