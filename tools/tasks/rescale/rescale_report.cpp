#include <ansatz/tools/tasks/rescale/rescale_experiment.h>

#include <ansatz/core/columns.h>
#include <ansatz/data/tables/csv.h>
#include <ansatz/solvers/rescale/law.h>
#include <ansatz/tools/report/plot.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

using rescale::Moment;
using RunStatus = rescale::Summary::Status;

// The logarithm of a twentyfold growth. Less could be a passing rise of data that decay.
constexpr double kLeastLogGrowth = 3;
// Further from the steady rate, relatively, the run is too short for its last rates to be the limits.
constexpr double kSettledRate = 1e-4;
// Before these times, the start's transient would set the scale of a plot.
constexpr double kLawPlotStart = 10;
constexpr double kDistancePlotStart = 1;

int axes_of(const RescaleExperiment& experiment) {
  return experiment.semilinear ? static_cast<int>(experiment.semilinear->coordinates.size()) : 0;
}

class Reporter {
 public:
  Reporter(const RescaleExperiment& experiment, const RescaleResult& result)
      : experiment_(experiment),
        result_(result),
        history_(result.fine.history),
        last_(history_.back()),
        axes_(axes_of(experiment)) {
    for (int k = 0; k < axes_; ++k)
      names_.push_back(axes_ == 1 ? "c_l" : "c_l_" + experiment.semilinear->coordinates[k]);
    for (const char* name : {"phase_rate", "centre_rate"}) {
      if (std::ssize(names_) < last_.rates.size()) names_.emplace_back(name);
    }
  }

  Outcome report(RunContext& context) {
    outcome_.summary = {{"parameters", experiment_.parameters}, {"formulas", Json::object()}, {"device", "cpu"}};
    add_numbers();
    if (result_.fine.status == RunStatus::kDone) {
      add_checks();
      if (axes_ > 0) add_law();
    } else if (result_.fine.status == RunStatus::kCancelled) {
      outcome_.status = Status::kInterrupted;
    } else {
      outcome_.status = Status::kFailed;
      outcome_.report.warnings.push_back(result_.fine.message);
    }
    add_profiles();
    add_rates();
    keep_history(context);
    return outcome_;
  }

 private:
  template <class Function>
  [[nodiscard]] std::vector<double> along(const Function& f) const {
    std::vector<double> values(history_.size());
    std::ranges::transform(history_, values.begin(), f);
    return values;
  }

  [[nodiscard]] std::vector<double> taus() const {
    return along([](const Moment& m) { return m.tau; });
  }

  void add_numbers() {
    Json& metrics = outcome_.summary["metrics"];
    metrics = {{"tau", last_.tau},
               {"steps", result_.fine.steps},
               {"time", last_.scales[0]},
               {"log_c_u", last_.scales[1]},
               {"c_u", last_.rates[0]}};
    if (result_.fine.status == RunStatus::kDone && std::isfinite(result_.fine.blowup_time)) {
      metrics["blowup_time"] = result_.fine.blowup_time;
      outcome_.report.answer.push_back({"blowup time", fmt::format("{:.11g}", result_.fine.blowup_time)});
    }
    outcome_.report.answer.push_back({"growth", fmt::format("exp({:.9g}) by tau = {:g}, in {} steps", -last_.scales[1],
                                                            last_.tau, result_.fine.steps)});
    for (int k = 0; k < std::ssize(names_); ++k) {
      outcome_.report.answer.push_back({names_[k], fmt::format("{:.11g}", last_.rates[k])});
      if (k > axes_) metrics[names_[k]] = last_.rates[k];
    }
    for (int k = 0; k < axes_; ++k) {
      metrics["c_l"].push_back(last_.rates[1 + k]);
      metrics["lambda"].push_back(std::exp(last_.scales[2 + k]));
    }
    if (last_.scales.size() > 2 + axes_) {
      metrics["centre"] = last_.scales[2 + axes_];
      outcome_.report.answer.push_back({"blowup point", fmt::format("{:.10g}", last_.scales[2 + axes_])});
    }
  }

  void add_checks() {
    const double difference = disagreement(experiment_, result_);
    const bool agrees = difference <= experiment_.accuracy;
    outcome_.summary["metrics"]["error_estimate"] = difference;
    outcome_.report.checks.push_back(
        {"Two resolutions agree",
         fmt::format("the blowup time and the rates differ by at most {:.1e} of themselves{}", difference,
                     agrees ? "" : "; raise `resolution`, or see that the data are smooth"),
         agrees});
    const bool grows = last_.rates[0] < 0 && last_.scales[1] < history_[0].scales[1] - kLeastLogGrowth;
    outcome_.report.checks.push_back(
        {"It blows up",
         fmt::format("the amplitude has grown by exp({:.3g}){}", history_[0].scales[1] - last_.scales[1],
                     grows ? "" : ", which is too little to tell; raise `tau`"),
         grows});
    if (!experiment_.steady_rate) return;
    const double distance = std::abs(last_.rates[0] / *experiment_.steady_rate - 1);
    outcome_.summary["metrics"]["limits"]["c_u"] = *experiment_.steady_rate;
    outcome_.report.checks.push_back(
        {"The rate has settled",
         fmt::format("the steady equation gives c_u = {:.11g}, and the run is within {:.1e} of it",
                     *experiment_.steady_rate, distance),
         distance < kSettledRate});
  }

  void add_law() {
    const std::optional<BlowupLaw> law = fit_law(history_);
    if (!law) {
      outcome_.report.answer.push_back({"law", "the run is too short to fit one; raise `tau`"});
      return;
    }
    Json& metrics = outcome_.summary["metrics"];
    metrics["coefficients"]["lambda"] = law->lambda_coefficient;
    LinePlot plot{
        .title = "The logarithmic correction", .x = {"tau", Scale::kLog}, .y = {"(rate - limit) tau - coefficient"}};
    for (int k = 0; k < std::ssize(names_) && names_[k] != "centre_rate"; ++k) {
      metrics["limits"][names_[k]] = law->limits[k];
      metrics["coefficients"][names_[k]] = law->coefficients[k];
      outcome_.report.answer.push_back(
          {"law of " + names_[k], fmt::format("{:.8f} {:+.5f}/tau", law->limits[k], law->coefficients[k])});
      plot.series.push_back({names_[k], taus(), along([&](const Moment& m) {
                               return m.tau < kLawPlotStart
                                          ? std::nan("")
                                          : (m.rates[k] - law->limits[k]) * m.tau - law->coefficients[k];
                             })});
    }
    outcome_.report.figures.push_back({"law", "Each curve tends to zero if the fitted law holds.", to_svg(plot)});
    const Series distance{"", taus(), along([&](const Moment& m) {
                            return m.tau < kDistancePlotStart ? std::nan("") : m.tau * distance_to_limit(m);
                          })};
    metrics["profile_distance"] = distance.y.back() / last_.tau;
    outcome_.report.figures.push_back({"distance", "The profile approaches its limit like 1/tau if this levels off.",
                                       to_svg(LinePlot{"Distance to the limiting profile",
                                                       {"tau", Scale::kLog},
                                                       {"tau times the largest difference"},
                                                       {distance}})});
  }

  // Along the first axis.
  [[nodiscard]] double distance_to_limit(const Moment& moment) const {
    const GridFunction profile = result_.equation->profile(moment.values);
    double largest = 0;
    for (std::size_t i = 0; i < profile.axes[0].nodes.size(); ++i) {
      const std::complex value(profile.fields[0].values[i],
                               profile.fields.size() > 1 ? profile.fields[1].values[i] : 0);
      largest =
          std::max(largest, std::abs(value - experiment_.semilinear->limit(std::pow(profile.axes[0].nodes[i], 2))));
    }
    return largest;
  }

  void add_profiles() {
    Columns line(result_.profile.axes.size(), std::vector<double>(401));
    for (int i = 0; i <= 400; ++i) line[0][i] = (axes_ > 0 ? 12 : std::numbers::pi) * (i / 200.0 - 1);
    for (std::size_t f = 0; f < result_.profile.fields.size(); ++f) {
      const std::string& name = result_.profile.fields[f].name;
      LinePlot plot{.title = "Profile: " + name,
                    .x = {(axes_ > 0 ? "rescaled " : "") + result_.profile.axes[0].name},
                    .y = {name}};
      for (const Moment& moment : history_) {
        if (moment.tau == 0 || moment.tau == 1 || moment.tau == 10 || &moment == &last_)
          plot.series.push_back({fmt::format("tau = {:.4g}", moment.tau), line[0],
                                 result_.equation->profile(moment.values).evaluate(line)[f]});
      }
      if (axes_ > 0) {
        Series& limit = plot.series.emplace_back(Series{"limit", line[0], line[0], Style::kDashed});
        for (double& y : limit.y)
          y = f == 0 ? experiment_.semilinear->limit(y * y).real() : experiment_.semilinear->limit(y * y).imag();
      }
      outcome_.report.figures.push_back({"profile_" + name, "The rescaled solution.", to_svg(plot)});
    }
  }

  void add_rates() {
    LinePlot plot{.title = "Rates", .x = {"tau", Scale::kSymlog}, .y = {"rate"}};
    for (int k = 0; k < std::ssize(names_); ++k)
      plot.series.push_back({names_[k], taus(), along([k](const Moment& m) { return m.rates[k]; })});
    outcome_.report.figures.push_back(
        {"rates", "They keep the solution's height and curvature at the origin.", to_svg(plot)});
  }

  void keep_history(RunContext& context) const {
    std::vector<std::string> header{"tau", "t", "log_c_u"};
    Columns columns{taus()};
    for (int k = 0; k < last_.scales.size(); ++k) {
      const bool is_lambda = k >= 2 && k < 2 + axes_;
      if (k >= 2) header.push_back(is_lambda ? "lambda" + names_[k - 1].substr(3) : "centre");
      columns.push_back(along([=](const Moment& m) { return is_lambda ? std::exp(m.scales[k]) : m.scales[k]; }));
    }
    for (int k = 0; k < std::ssize(names_); ++k) {
      header.push_back(names_[k]);
      columns.push_back(along([k](const Moment& m) { return m.rates[k]; }));
    }
    context.keep_history(table_of(header, columns));
  }

  const RescaleExperiment& experiment_;
  const RescaleResult& result_;
  const std::vector<Moment>& history_;
  const Moment& last_;
  int axes_;
  std::vector<std::string> names_{"c_u"};
  Outcome outcome_;
};

}  // namespace

double disagreement(const RescaleExperiment& experiment, const RescaleResult& result) {
  if (result.fine.status != RunStatus::kDone || result.coarse.status != RunStatus::kDone) return HUGE_VAL;
  const Moment& fine = result.fine.history.back();
  const Moment& coarse = result.coarse.history.back();
  double largest = std::fmax((fine.rates - coarse.rates).norm() / fine.rates.norm(),
                             std::abs(result.coarse.blowup_time / result.fine.blowup_time - 1));
  for (int k = 0; k < axes_of(experiment); ++k)
    largest = std::max(largest, std::abs(fine.scales[2 + k] - coarse.scales[2 + k]));
  return largest;
}

Outcome report_rescaling(const RescaleExperiment& experiment, const RescaleResult& result, RunContext& context) {
  return Reporter(experiment, result).report(context);
}

}  // namespace ansatz::detail
