// A `rescale` experiment without initial data asks for the steady profile.
#include <ansatz/tools/tasks/rescale/rescale_experiment.h>

#include <ansatz/core/json/blame.h>
#include <ansatz/data/grid_file.h>
#include <ansatz/tools/report/plot.h>
#include <ansatz/tools/tasks/common/formula_reader.h>
#include <ansatz/tools/tasks/common/profile_report.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

using rescale::SteadyProfile;

// An orbit is integrated twice. The loose run's errors add up along it, but not to kAgreement unless it is unstable.
constexpr double kTightTolerance = 1e-12;
constexpr double kLooseTolerance = 1e-9;
constexpr double kAgreement = 1e-7;
// Far below the eigenvalues' spacing of 1/flatness, so that a spurious mode finds no partner.
constexpr double kEigenvalueAgreement = 1e-4;

class SteadyTask : public Task {
 public:
  explicit SteadyTask(const Config& document) {
    const Config equation = document["equation"];
    using Read = void (SteadyTask::*)(const Config&, FormulaReader&);
    const auto read = equation["type"].choice<Read>({{"heat", &SteadyTask::read_flat},
                                                     {"ginzburg_landau", nullptr},
                                                     {"hou_li", &SteadyTask::read_hou_li},
                                                     {"keller_segel", &SteadyTask::read_keller_segel}});
    if (read == nullptr || (read == &SteadyTask::read_flat && !equation.has("flatness")) || document.has("tau"))
      document.fail(
          "the key `initial` is missing; without it and `tau`, the answer is a steady profile, which for `heat` needs "
          "a `flatness`");
    document.allow({"task", "title", "equation", "parameters", "define"});
    FormulaReader reader(document, {});
    outcome_.summary = {{"parameters", reader.parameters()},
                        {"metrics", Json::object()},
                        {"formulas", Json::object()},
                        {"device", "cpu"}};
    (this->*read)(equation, reader);
  }

  [[nodiscard]] std::vector<Property> describe() const override { return {{"answer", "the steady profile"}}; }

  Outcome run(RunContext& context) override {
    context.keep_model(store_grid(profile_));
    const GridFunction::Axis& axis = profile_.axes[0];
    std::vector<double> x(600);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = std::min(4.0, axis.nodes.back()) * static_cast<double>(i) / 599;
    LinePlot plot{.title = "Profile", .x = {axis.name}};
    const Columns values = profile_.evaluate({x});
    for (std::size_t k = 0; k < values.size(); ++k) plot.series.push_back({profile_.fields[k].name, x, values[k]});
    outcome_.report.figures.insert(outcome_.report.figures.begin(),
                                   {"profile", "The steady solution of the rescaled equation.", to_svg(plot)});
    return outcome_;
  }

 private:
  void integrate(const Config& equation, const std::function<SteadyProfile(double)>& solve) {
    const SteadyProfile fine = blaming(equation, [&] { return solve(kTightTolerance); });
    const SteadyProfile coarse = solve(kLooseTolerance);
    double difference = 0;
    for (std::size_t k = 0; k < fine.numbers.size(); ++k) {
      const auto& [name, value] = fine.numbers[k];
      outcome_.summary["metrics"][name] = value;
      outcome_.report.answer.push_back({name, fmt::format("{:.11g}", value)});
      difference = std::max(difference, std::abs(coarse.numbers[k].second - value));
    }
    outcome_.summary["metrics"]["error_estimate"] = difference;
    outcome_.report.checks.push_back({"Two tolerances agree",
                                      fmt::format("these numbers differ by at most {:.1e}", difference),
                                      difference < kAgreement});
    profile_ = fine.profile;
  }

  void read_hou_li(const Config& equation, FormulaReader& reader) {
    equation.allow({"type", "advection", "holder", "viscosity"});
    const double holder = reader.number_or(equation, "holder", 1);
    const double advection = reader.number_or(equation, "advection", 1);
    if (reader.number_or(equation, "viscosity", 0) != 0)
      equation["viscosity"].fail("there is no steady profile with viscosity; give `initial` data");
    integrate(equation, [=](double tolerance) { return rescale::hou_li_profile(advection, holder, tolerance); });
  }

  void read_keller_segel(const Config& equation, FormulaReader& reader) {
    equation.allow({"type", "damping", "order"});
    const double damping = reader.number_or(equation, "damping", 0);
    const int order = equation.has("order") ? static_cast<int>(equation["order"].integer({1, 1e6})) : 0;
    integrate(equation, [=](double tolerance) { return rescale::keller_segel_profile(damping, order, tolerance); });
  }

  void read_flat(const Config& equation, FormulaReader& reader) {
    equation.allow({"type", "power", "flatness"});
    const auto flatness = static_cast<int>(equation["flatness"].integer({1, 12}));
    const double power = reader.number_or(equation, "power", 2);
    profile_ = blaming(equation, [&] { return rescale::flat_profile(flatness, power); });
    outcome_.summary["formulas"]["u"] = fmt::format("({0} + y^{1})^(-1/{0})", power - 1, 2 * flatness);
    Spectrum spectrum;
    for (const int nodes : {10, 14, 18, 24, 32})
      spectrum.add_resolution(rescale::flat_spectrum(flatness, power, nodes), kEigenvalueAgreement);
    spectrum.keep_leading(2 * flatness + 2);
    report_spectrum(spectrum, outcome_);
  }

  GridFunction profile_;
  Outcome outcome_;
};

}  // namespace

std::unique_ptr<Task> make_steady_task(const Config& document) { return std::make_unique<SteadyTask>(document); }

}  // namespace ansatz::detail
