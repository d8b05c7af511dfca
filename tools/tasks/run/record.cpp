#include <ansatz/tools/tasks/run/record.h>

#include <ansatz/core/files.h>
#include <ansatz/core/json/parse.h>
#include <ansatz/core/threads.h>
#include <ansatz/data/arrays/formats.h>
#include <ansatz/data/tables/text_table.h>
#include <ansatz/tools/tasks/run/run_folder.h>
#include <ansatz/trainers/loop/compute.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

Json summary_of(const Outcome& outcome, double seconds, const std::vector<std::string>& plots) {
  Json summary{{"status", outcome.report.status}, {"warnings", outcome.report.warnings}, {"seconds", seconds}};
  summary.update(outcome.summary);
  summary["checks"] = Json::array();
  for (const Check& check : outcome.report.checks) {
    summary["checks"].push_back({{"name", check.name}, {"passed", check.passed}, {"detail", check.detail}});
    if (!check.passed) summary["warnings"].push_back(check.name + " failed: " + check.detail);
  }
  summary["plots"] = plots;
  summary["threads"] = thread_count();
  summary["versions"] = {{"ansatz", version()}, {"libtorch", libtorch_version()}};
  return summary;
}

std::string text_of(const Report& report, double seconds, const std::filesystem::path& folder) {
  std::string text = fmt::format("{}: {} after {:.1f} s\n\n", report.title, report.status, seconds);
  std::size_t width = 0;
  for (const Property& property : report.answer) width = std::max(width, property.name.size());
  for (const Property& property : report.answer)
    text += fmt::format("  {:{}}  {}\n", property.name, width, property.value);
  text += '\n';
  for (const Check& check : report.checks)
    text += fmt::format("  {:7} {}: {}\n", check.passed ? "ok" : "FAILED", check.name, check.detail);
  for (const std::string& warning : report.warnings) text += fmt::format("  warning {}\n", warning);
  if (!folder.empty()) text += fmt::format("\nReport: {}\n", (folder / kReportFile).string());
  return text;
}

// The answer itself is only in the report's page, so a stored summary gives the status and the warnings.
RunRecord record_of_summary(Json summary, const std::filesystem::path& folder) {
  const Report report{.title = "the run",
                      .status = summary.value("status", "waiting"),
                      .warnings = summary.value("warnings", std::vector<std::string>())};
  std::string text = text_of(report, summary.value("seconds", 0.0), folder);
  return {.summary = std::move(summary), .text = std::move(text)};
}

}  // namespace

const char* status_name(Status status) {
  switch (status) {
    case Status::kDone: return "done";
    case Status::kFailed: return "failed";
    case Status::kInterrupted: break;
  }
  return "interrupted";
}

RunRecord publish(Outcome outcome, const Config& document, const std::filesystem::path& folder,
                  const Stopwatch& stopwatch) {
  Report& report = outcome.report;
  report.title = document["title"].text();
  report.status = status_name(outcome.status);
  report.details.push_back({.title = "Experiment", .preformatted = document.dump()});
  const std::vector<std::string> plots = folder.empty() ? std::vector<std::string>() : write_report(report, folder);
  const double seconds = stopwatch.seconds();
  const std::string summary = pretty_json(summary_of(outcome, seconds, plots)) + "\n";
  if (!folder.empty()) write_atomically(folder / kSummaryFile, summary);
  return {.summary = parse_json(summary, kSummaryFile), .text = text_of(report, seconds, folder)};
}

Json summary_of_no_run(const std::string& error) {
  if (error.empty()) return {{"status", "waiting"}, {"warnings", Json::array()}};
  return {{"status", status_name(Status::kFailed)}, {"warnings", Json::array({error})}};
}

RunRecord record_of_no_run(const std::string& error) { return record_of_summary(summary_of_no_run(error), {}); }

RunRecord read_record(const std::filesystem::path& folder) {
  Json summary = read_summary(folder);
  if (summary.empty()) return record_of_no_run();
  RunRecord record = record_of_summary(std::move(summary), folder);
  if (std::filesystem::exists(folder / kModelFile)) record.products.model = read_model_file(folder);
  record.products.history = read_numbers(folder / kHistoryFile);
  record.products.samples = read_numbers(folder / kSamplesFile);
  return record;
}

Table read_numbers(const std::filesystem::path& file) {
  Table table;
  if (!std::filesystem::exists(file)) return table;
  const TextTable text = read_text_table(file);
  for (int column = 0; const std::string& name : text.names())
    table.add(name, text.numbers(column++, MissingCells::kNaNUnlessFinite));
  return table;
}

}  // namespace ansatz::detail
