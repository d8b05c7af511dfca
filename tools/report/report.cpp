#include <ansatz/tools/report/report.h>

#include <ansatz/core/error.h>
#include <ansatz/core/files.h>
#include <ansatz/core/text.h>
#include <ansatz/tools/report/markup.h>

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace ansatz::detail {
namespace {

// A longer value, such as a formula, does not fit an ordinary card.
constexpr std::size_t kLongestShortValue = 48;

constexpr std::string_view kHead = R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
:root { --ink: #1c222b; --soft: #596273; --rule: #e0e4ea; --mono: ui-monospace, Menlo, Consolas, monospace; }
* { box-sizing: border-box; }
body { max-width: 1180px; margin: 0 auto; padding: 40px 24px 64px; background: #f6f7f9; color: var(--ink);
  font: 15px/1.5 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0 0 10px; font-size: 28px; line-height: 1.2; }
h2 { margin: 32px 0 10px; color: var(--soft); font-size: 16px; }
.badge { display: inline-block; margin: 0 4px 4px 0; padding: 2px 12px; border-radius: 14px; background: #e3e7ed;
  font-size: 14px; font-weight: 600; }
.badge.passed { background: #d9f0e4; color: #0b5d3b; }
.badge.failed { background: #fbe0da; color: #a1260d; }
.badge.warned { background: #fdeec8; color: #6f4a00; }
.card { margin: 0; border: 1px solid var(--rule); border-radius: 8px; background: #fff; overflow: hidden;
  break-inside: avoid; }
.answer { display: flex; flex-wrap: wrap; gap: 12px; margin: 0; }
.answer .card { flex: 1 1 auto; padding: 12px 18px; }
.answer dt { color: var(--soft); }
.answer dd { margin: 2px 0 0; font: 600 21px/1.35 var(--mono); white-space: pre-wrap; }
.answer dd.long { font-size: 15px; font-weight: 400; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: 8px 18px; text-align: left; vertical-align: baseline; white-space: pre-wrap; }
th { width: 28%; font-weight: 600; }
tr + tr, table + pre { border-top: 1px solid var(--rule); }
td.verdict { width: 1%; padding-right: 0; font-weight: 600; white-space: nowrap; }
td.passed { color: #0b7a4b; }
td.failed { color: #b92d10; }
.properties th { color: var(--soft); font-weight: 400; }
.rows { overflow-x: auto; }
.rows th, .rows td { width: auto; white-space: nowrap; font-variant-numeric: tabular-nums; }
.rows td:first-child, .rows a { min-width: 14em; white-space: pre-wrap; }
.warning { margin-top: 8px; padding: 8px 18px; border-color: #ecd08a; background: #fff9e8; white-space: pre-wrap; }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(440px, 100%), 1fr)); gap: 12px; }
figure { display: flex; flex-direction: column; }
figure svg { width: 100%; height: auto; margin: 8px 0; }
figcaption { margin-top: auto; padding: 0 18px 14px; color: var(--soft); font-size: 14px; }
a { color: #0067a3; white-space: nowrap; }
pre { margin: 0; padding: 14px 18px; overflow-x: auto; font: 13px/1.5 var(--mono); }
@media print { body { padding: 0; background: none; } pre { white-space: pre-wrap; } }
</style>
)";

/// Names that are safe on any file system and in a link, and that differ in more than case.
std::vector<std::string> file_names(const std::vector<Figure>& figures) {
  const auto is_upper = [](char c) { return c >= 'A' && c <= 'Z'; };
  std::set<std::string> taken;
  std::vector<std::string> names;
  for (const Figure& figure : figures) {
    std::string stem = figure.file_stem.empty() ? "figure" : figure.file_stem.substr(0, 64);
    std::string folded;
    for (char& c : stem) {
      const bool safe =
          is_upper(c) || (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || (c == '-' && !folded.empty());
      if (!safe) c = '_';
      folded += is_upper(c) ? static_cast<char>(c - 'A' + 'a') : c;
    }
    std::string suffix;
    for (int copy = 2; !taken.insert(folded + suffix).second; ++copy) suffix = fmt::format("-{}", copy);
    names.push_back(stem + suffix + ".svg");
  }
  return names;
}

std::string section(std::string_view title, std::string_view content) {
  return fmt::format("<section>\n<h2>{}</h2>\n{}</section>\n", escape_markup(title), content);
}

std::string header(const Report& report) {
  std::string badges;
  const auto add = [&](std::string_view kind, std::string_view text) {
    badges += fmt::format("<span class='badge {}'>{}</span>\n", kind, escape_markup(text));
  };
  const std::size_t checks = report.checks.size();
  const std::size_t passed = std::ranges::count_if(report.checks, &Check::passed);
  const std::size_t warnings = report.warnings.size();
  if (!report.status.empty()) add("status", report.status);
  if (checks > 0) add(passed == checks ? "passed" : "failed", fmt::format("checks passed: {} of {}", passed, checks));
  if (warnings > 0) add("warned", fmt::format("{} warning{}", warnings, warnings == 1 ? "" : "s"));
  return fmt::format("<header>\n<h1>{}</h1>\n{}</header>\n", escape_markup(report.title), badges);
}

std::string answer_cards(const std::vector<Property>& properties) {
  std::string html = "<dl class='answer'>\n";
  for (const auto& [name, value] : properties) {
    html += fmt::format("<div class='card'><dt>{}</dt><dd{}>{}</dd></div>\n", escape_markup(name),
                        value.size() > kLongestShortValue ? " class='long'" : "", escape_markup(value));
  }
  return html + "</dl>\n";
}

std::string check_table(const std::vector<Check>& checks) {
  std::string html = "<div class='card'><table>\n";
  for (const auto& [name, detail, passed] : checks) {
    html += fmt::format("<tr><td class='verdict {0}'>{1} {0}</td><th>{2}</th><td>{3}</td></tr>\n",
                        passed ? "passed" : "failed", passed ? "✓" : "✗", escape_markup(name), escape_markup(detail));
  }
  return html + "</table></div>\n";
}

std::string warning_cards(const std::vector<std::string>& warnings) {
  std::string html;
  for (const std::string& text : warnings) html += fmt::format("<p class='card warning'>{}</p>\n", escape_markup(text));
  return html;
}

std::string figure_cards(const std::vector<Figure>& figures, const std::vector<std::string>& names) {
  std::string html = "<div class='figures'>\n";
  for (std::size_t i = 0; i < figures.size(); ++i) {
    html += fmt::format("<figure class='card'>\n{0}<figcaption>{1} <a href='plots/{2}'>{2}</a></figcaption></figure>\n",
                        figures[i].svg, escape_markup(figures[i].caption), names[i]);
  }
  return html + "</div>\n";
}

std::string row_table(const Section& details) {
  std::string html = "<div class='rows'><table>\n<tr>";
  for (const std::string& name : details.header) html += fmt::format("<th>{}</th>", escape_markup(name));
  for (const auto& [cells, link] : details.rows) {
    html += "</tr>\n<tr>";
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const std::string text = escape_markup(cells[i]);
      html += i == 0 && !link.empty() ? fmt::format("<td><a href='./{}'>{}</a></td>", escape_markup(link), text)
                                      : fmt::format("<td>{}</td>", text);
    }
  }
  return html + "</tr>\n</table></div>";
}

std::string detail_card(const Section& details) {
  std::string rows;
  for (const auto& [name, value] : details.properties) {
    rows += fmt::format("<tr><th>{}</th><td>{}</td></tr>\n", escape_markup(name), escape_markup(value));
  }
  std::string html = "<div class='card properties'>";
  if (!rows.empty()) html += fmt::format("<table>\n{}</table>", rows);
  if (!details.rows.empty()) html += row_table(details);
  if (!details.preformatted.empty()) html += fmt::format("<pre>\n{}</pre>", escape_markup(details.preformatted));
  return html + "</div>\n";
}

std::string page(const Report& report, const std::vector<std::string>& names) {
  std::string html =
      fmt::format("{}<title>{}</title>\n</head>\n<body>\n{}", kHead, escape_markup(report.title), header(report));
  if (!report.answer.empty()) html += section("Answer", answer_cards(report.answer));
  if (!report.checks.empty()) html += section("Checks", check_table(report.checks));
  if (!report.warnings.empty()) html += section("Warnings", warning_cards(report.warnings));
  if (!report.figures.empty()) html += section("Figures", figure_cards(report.figures, names));
  for (const Section& details : report.details) html += section(details.title, detail_card(details));
  return html + "</body>\n</html>\n";
}

}  // namespace

std::vector<std::string> write_report(const Report& report, const std::filesystem::path& folder) {
  const std::filesystem::path plots = folder / "plots";
  std::error_code error;
  std::filesystem::create_directories(report.figures.empty() ? folder : plots, error);
  if (error) throw Error(fmt::format("cannot write a report in {}: {}", quote(folder.string()), error.message()));

  std::vector<std::string> names = file_names(report.figures);
  for (std::size_t i = 0; i < names.size(); ++i) write_atomically(plots / names[i], report.figures[i].svg);
  write_atomically(folder / "report.html", page(report, names));
  return names;
}

}  // namespace ansatz::detail
