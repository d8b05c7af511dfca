#include <ansatz/tools/tasks/run/sweep_comparison.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/data/tables/csv.h>
#include <ansatz/tools/report/plot.h>
#include <ansatz/tools/tasks/run/record.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <span>

namespace ansatz::detail {
namespace {

// Positive values that span this factor get a logarithmic axis.
constexpr double kLogSpan = 8;
// The seeds and stopping of runs move a result severalfold, so a dip must be deeper than that.
constexpr double kDipDepth = 10;
// A larger whole number reads better with an exponent.
constexpr double kLargestPlainInteger = 1e9;

struct ComparedRun {
  const SweepRun* run = nullptr;
  const RunDigest* digest = nullptr;
  std::string status;
  bool has_report = false;
  std::vector<std::string> warnings;
  // By path: the swept values, then the summary, then the experiment.
  std::map<std::string, double> numbers;

  [[nodiscard]] bool done() const { return status == "done"; }
  [[nodiscard]] double at(const std::string& path) const {
    const auto found = numbers.find(path);
    return found == numbers.end() ? std::nan("") : found->second;
  }
};
using Group = std::vector<const ComparedRun*>;

void add_numbers(const Json& value, const std::string& path, std::map<std::string, double>& numbers) {
  if (value.is_number()) numbers.try_emplace(path, value.get<double>());
  if (!value.is_structured()) return;
  for (const auto& item : value.items())
    add_numbers(item.value(), path + (path.empty() ? "" : ".") + item.key(), numbers);
}

ComparedRun compared(const SweepRun& run, const RunDigest& digest) {
  const bool has_report = digest.error.empty() && !digest.summary.empty();
  const Json summary = has_report ? digest.summary : summary_of_no_run(digest.error);
  ComparedRun result{.run = &run,
                     .digest = &digest,
                     .status = summary.value("status", "waiting"),
                     .has_report = has_report,
                     .warnings = summary.value("warnings", std::vector<std::string>())};
  for (const Json* source : {&run.values, &summary, &run.document.json()}) add_numbers(*source, "", result.numbers);
  return result;
}

// In the order of first appearance.
std::vector<Group> group_by(const Group& results, std::string SweepRun::* key) {
  std::vector<Group> groups;
  std::map<std::string, std::size_t> positions;
  for (const ComparedRun* result : results) {
    const auto [entry, is_new] = positions.try_emplace(result->run->*key, groups.size());
    if (is_new) groups.emplace_back();
    groups[entry->second].push_back(result);
  }
  return groups;
}

double median(const Group& repeats, const std::string& path) {
  std::vector<double> values;
  for (const ComparedRun* result : repeats) {
    if (result->done() && std::isfinite(result->at(path))) values.push_back(result->at(path));
  }
  if (values.empty()) return std::nan("");
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

Scale scale_for(const std::vector<Series>& curves, std::vector<double> Series::* axis) {
  std::vector<double> values;
  for (const Series& curve : curves) values.insert(values.end(), (curve.*axis).begin(), (curve.*axis).end());
  if (values.empty()) return Scale::kLinear;
  const auto [low, high] = std::ranges::minmax(values);
  return low > 0 && high >= kLogSpan * low ? Scale::kLog : Scale::kLinear;
}

// The p of y = c x^p, by least squares on the logarithms. x is sorted.
std::optional<double> exponent_of(const Series& curve) {
  if (curve.x.size() < 3 || curve.x.back() < 2 * curve.x.front()) return std::nullopt;
  double mean = 0;
  for (const double x : curve.x) mean += std::log(x) / static_cast<double>(curve.x.size());
  double covariance = 0;
  double variance = 0;
  for (std::size_t i = 0; i < curve.x.size(); ++i) {
    const double centred = std::log(curve.x[i]) - mean;
    covariance += centred * std::log(curve.y[i]);
    variance += centred * centred;
  }
  return covariance / variance;
}

// The places where a curve dips far below what it reaches on both sides.
std::vector<double> dips_of(const Series& curve) {
  std::vector<double> places;
  const std::span<const double> y = curve.y;
  for (std::size_t i = 1; i + 1 < y.size(); ++i) {
    if (y[i] > 0 && y[i] < y[i - 1] && y[i] <= y[i + 1] && kDipDepth * y[i] < std::ranges::max(y.first(i)) &&
        kDipDepth * y[i] < std::ranges::max(y.subspan(i)))
      places.push_back(curve.x[i]);
  }
  return places;
}

std::string label_of(const std::string& path) {
  constexpr std::string_view kMetrics = "metrics.";
  return path.starts_with(kMetrics) ? path.substr(kMetrics.size()) : path;
}

std::string brief(double value) {
  if (!std::isfinite(value)) return "";
  return value == std::round(value) && std::abs(value) < kLargestPlainInteger ? fmt::format("{:.0f}", value)
                                                                              : fmt::format("{:.4g}", value);
}

class Comparer {
 public:
  Comparer(const Sweep& sweep, const std::vector<RunDigest>& digests) : sweep_(sweep) {
    for (std::size_t i = 0; i < sweep.runs.size(); ++i) results_.push_back(compared(sweep.runs[i], digests[i]));
    Group all;
    for (const ComparedRun& result : results_) all.push_back(&result);
    curves_ = group_by(all, &SweepRun::curve);
    shown_ = sweep.y.empty() ? std::vector{default_y()} : sweep.y;
    shown_.insert(shown_.begin(), sweep.x);
  }

  Comparison run() {
    add_runs();
    for (const std::string& path : shown_) warn_if_missing(path);
    outcome_.summary["curves"] = Json::array();
    for (std::size_t k = 1; k < shown_.size(); ++k) add_curves(shown_[k]);
    add_losses();
    return {outcome_, csv()};
  }

 private:
  [[nodiscard]] bool reported(const std::string& path) const {
    return std::ranges::any_of(results_, [&](const ComparedRun& result) { return result.numbers.contains(path); });
  }

  [[nodiscard]] std::string default_y() const {
    for (const char* path :
         {"metrics.test.rmse", "metrics.validation.rmse", "metrics.train.rmse", "metrics.fresh_loss"}) {
      if (reported(path)) return path;
    }
    return "seconds";
  }

  void warn_if_missing(const std::string& path) {
    const auto first = std::ranges::find_if(results_, &ComparedRun::done);
    if (first == results_.end() || reported(path)) return;
    std::vector<std::string> paths;
    for (const auto& entry : first->numbers) paths.push_back(entry.first);
    outcome_.report.warnings.push_back(fmt::format("no run has a number {}; correct it and --resume to draw again{}",
                                                   quote(path), did_you_mean(path, paths)));
  }

  void add_runs() {
    Section table{.title = "Runs", .header = {"run", "status"}};
    std::ranges::transform(shown_, std::back_inserter(table.header), label_of);
    table.header.emplace_back("warnings");
    int unfinished = 0;
    int warned = 0;
    for (const ComparedRun& result : results_) {
      const SweepRun& run = *result.run;
      Row row{.cells = {run.name, result.status}, .link = result.has_report ? run.folder + "/" + kReportFile : ""};
      Json entry{{"name", run.name},     {"case", run.case_name},   {"values", run.values},
                 {"folder", run.folder}, {"status", result.status}, {"warnings", result.warnings}};
      for (const std::string& path : shown_) {
        row.cells.push_back(brief(result.at(path)));
        entry["results"][path] = result.at(path);
      }
      row.cells.push_back(result.warnings.empty() ? "" : std::to_string(result.warnings.size()));
      table.rows.push_back(row);
      outcome_.summary["runs"].push_back(entry);

      if (result.status == "failed") {
        outcome_.status = Status::kFailed;
        outcome_.report.warnings.push_back(fmt::format("{} failed: {}", run.name, fmt::join(result.warnings, "; ")));
      } else if (!result.done()) {
        ++unfinished;
      } else if (!result.warnings.empty()) {
        ++warned;
      }
    }
    outcome_.report.details.push_back(table);
    if (warned > 0) {
      outcome_.report.warnings.push_back(
          fmt::format("there are warnings in the reports of {} of the {} runs", warned, results_.size()));
    }
    if (unfinished > 0) {
      outcome_.status = Status::kInterrupted;
      outcome_.report.warnings.push_back(
          fmt::format("the curves lack {} of the {} runs; --resume finishes the sweep", unfinished, results_.size()));
    }
  }

  [[nodiscard]] Series curve_of(const Group& curve, const std::string& y) const {
    std::vector<std::pair<double, double>> points;
    for (const Group& repeats : group_by(curve, &SweepRun::point)) {
      const std::pair point{median(repeats, sweep_.x), median(repeats, y)};
      if (std::isfinite(point.first) && std::isfinite(point.second)) points.push_back(point);
    }
    std::ranges::sort(points);
    Series series{.name = curve.front()->run->curve, .style = Style::kJoinedPoints};
    for (const auto& point : points) {
      series.x.push_back(point.first);
      series.y.push_back(point.second);
    }
    return series;
  }

  void add_curves(const std::string& y) {
    LinePlot plot{.title = fmt::format("{} against {}", label_of(y), label_of(sweep_.x))};
    for (const Group& curve : curves_) plot.series.push_back(curve_of(curve, y));
    plot.x = {label_of(sweep_.x), scale_for(plot.series, &Series::x)};
    plot.y = {label_of(y), scale_for(plot.series, &Series::y)};
    const bool log_log = plot.x.scale == Scale::kLog && plot.y.scale == Scale::kLog;
    for (Series& series : plot.series) {
      if (series.x.empty()) continue;
      Json entry{{"name", series.name}, {"of", y}, {"against", sweep_.x}, {"x", series.x}, {"y", series.y}};
      Property property{series.name + (series.name.empty() ? "" : ": ") + label_of(y), brief(series.y.front())};
      if (series.y.size() > 1) property.value += " to " + brief(series.y.back());
      if (const std::optional<double> exponent = log_log ? exponent_of(series) : std::nullopt) {
        entry["exponent"] = *exponent;
        property.value += fmt::format(", exponent {:.2f}", *exponent);
        series.name += fmt::format("{}exponent {:.2f}", series.name.empty() ? "" : ", ", *exponent);
      }
      if (const std::vector<double> dips = dips_of(series); !dips.empty()) {
        entry["dips"] = dips;
        property.value += fmt::format(", with dips at {}", fmt::join(dips, ", "));
      }
      outcome_.summary["curves"].push_back(entry);
      outcome_.report.answer.push_back(property);
    }
    const bool repeated = std::ranges::any_of(sweep_.runs, [](const SweepRun& run) { return run.point != run.name; });
    outcome_.report.figures.push_back(
        {label_of(y), repeated ? "Each point is the median over the seeds." : "Each point is a run.", to_svg(plot)});
  }

  void add_losses() {
    LinePlot plot{.title = "Loss on fresh points", .x = {"step", Scale::kLog}, .y = {"loss", Scale::kLog}};
    for (std::size_t k = 0; k < curves_.size(); ++k) {
      std::string name = curves_[k].front()->run->curve;
      for (const ComparedRun* result : curves_[k]) {
        if (const std::string& error = result->digest->history_error; !error.empty())
          outcome_.report.warnings.push_back(fmt::format("{} has no loss curve: {}", result->run->name, error));
        const Table& history = result->digest->history;
        if (!history.contains("fresh_loss") || !history.contains("step")) continue;  // Its task trains nothing.
        plot.series.push_back({.name = std::exchange(name, ""),
                               .x = history.at("step"),
                               .y = history.at("fresh_loss"),
                               .color = static_cast<int>(k)});
      }
    }
    if (plot.series.empty()) return;
    // An energy has no natural zero, so its distance from the run's last value is shown.
    const auto is_energy = [](const Series& s) { return std::ranges::any_of(s.y, [](double v) { return v < 0; }); };
    if (std::ranges::any_of(plot.series, is_energy)) {
      plot.y.label = "|loss - final loss|";
      for (Series& series : plot.series) {
        const double last = series.y.back();
        for (double& loss : series.y) loss = std::abs(loss - last);
      }
    }
    outcome_.report.figures.push_back({"loss", "One line for each run, in its curve's colour.", to_svg(plot)});
  }

  [[nodiscard]] std::string csv() const {
    std::vector<std::string> keys;
    const auto add_key = [&keys](const std::string& key) {
      if (std::ranges::count(keys, key) == 0) keys.push_back(key);
    };
    for (const SweepRun& run : sweep_.runs) {
      for (const auto& item : run.values.items()) add_key(item.key());
    }
    std::ranges::for_each(shown_, add_key);
    add_key("seconds");

    std::string text = "case,folder,status";
    for (const std::string& key : keys) text += "," + csv_field(key);
    for (const ComparedRun& result : results_) {
      const SweepRun& run = *result.run;
      text += fmt::format("\n{},{},{}", csv_field(run.case_name), run.folder, result.status);
      for (const std::string& key : keys) {
        text += ',';
        if (result.numbers.contains(key)) {
          text += fmt::format("{}", result.at(key));
        } else if (run.values.contains(key)) {
          const Json& value = run.values[key];
          text += csv_field(value.is_string() ? value.get<std::string>() : compact_json(value));
        }
      }
    }
    return text + "\n";
  }

  const Sweep& sweep_;
  std::vector<ComparedRun> results_;
  std::vector<Group> curves_;
  // x, and then each y.
  std::vector<std::string> shown_;
  Outcome outcome_;
};

}  // namespace

Comparison compare_runs(const Sweep& sweep, const std::vector<RunDigest>& digests) {
  return Comparer(sweep, digests).run();
}

}  // namespace ansatz::detail
