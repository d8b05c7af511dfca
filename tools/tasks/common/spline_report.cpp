#include <ansatz/tools/tasks/common/spline_report.h>

#include <ansatz/core/text.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace ansatz::detail {

void report_splines(const std::string& network, const PlainKan& kan, const Columns& samples,
                    const std::vector<Stage>& stages, Outcome& outcome) {
  if (!has_edits(stages) || !has_splines(kan)) return;
  const std::vector<SplineEdge> splines = spline_edges(kan, samples, stages);
  Section section{.title = fmt::format("Splines of {}, and the nearest functions with their errors", quote(network))};
  for (const auto& [edge, fits] : splines) {
    Json entry{{"network", network}, {"edge", {edge.layer, edge.input, edge.output}}, {"suggestions", Json::array()}};
    std::vector<std::string> nearest;
    for (const EdgeFit& fit : fits) {
      entry["suggestions"].push_back({{"function", fit.function.formula}, {"error", fit.error}});
      nearest.push_back(fmt::format("{} ({:.1e})", fit.function.formula, fit.error));
    }
    outcome.summary["splines"].push_back(std::move(entry));
    if (nearest.empty()) continue;
    section.properties.push_back({fmt::format("edge [{}, {}, {}]", edge.layer, edge.input, edge.output),
                                  fmt::format("{}", fmt::join(nearest, ", "))});
  }
  outcome.report.details.push_back(std::move(section));
  if (!snaps(stages)) return;
  const KanEdgeIndex first = splines.front().edge;
  outcome.report.warnings.push_back(fmt::format(
      "no function of the library fits the edge [{}, {}, {}] of {}, so it stays a spline{}; `functions` adds your own",
      first.layer, first.input, first.output, quote(network),
      splines.size() > 1 ? fmt::format(", like {} more", splines.size() - 1) : ""));
}

}  // namespace ansatz::detail
