#include <ansatz/tools/tasks/common/profile_report.h>

#include <ansatz/tools/report/plot.h>
#include <ansatz/trainers/pinn/train/power_law.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {

void report_far_field(const PinnModel& model, std::span<const double> x, Outcome& outcome) {
  Section section{.title = "Far field, along the diagonal, with the distance d in scales"};
  for (const Field& field : model.ansatz().fields()) {
    const std::optional<PowerLaw> law = far_field_of(model, x, field);
    if (!law) continue;
    outcome.summary["metrics"]["far_field"][field.name] = {
        {"exponent", law->exponent}, {"coefficient", law->coefficient}, {"distance", law->distance}};
    section.properties.push_back({field.name, fmt::format("{:.6g} d^{:.6g}, read at d = {:.1e}", law->coefficient,
                                                          law->exponent, law->distance)});
  }
  if (!section.properties.empty()) outcome.report.details.push_back(section);
}

void report_spectrum(const Spectrum& spectrum, Outcome& outcome) {
  Json& list = outcome.summary["metrics"]["eigenvalues"] = Json::array();
  Series kept{.name = "confirmed", .style = Style::kPoints};
  double reach = 1;
  for (const auto& [value, error] : spectrum.leading) {
    list.push_back({{"real", value.real()}, {"imaginary", value.imag()}, {"error", error}});
    const std::string imaginary = value.imag() == 0 ? "" : fmt::format(" {:+.9f}i", value.imag());
    outcome.report.answer.push_back({fmt::format("eigenvalue {}", list.size()),
                                     fmt::format("{:.9f}{} (± {:.0e})", value.real(), imaginary, error)});
    kept.x.push_back(value.real());
    kept.y.push_back(value.imag());
    reach = std::max(reach, 1.5 * std::abs(value));
  }
  Series rejected{.name = "finest resolution only", .style = Style::kPoints};
  for (const std::complex<double> value : spectrum.rejected) {
    if (std::abs(value) > reach) continue;
    rejected.x.push_back(value.real());
    rejected.y.push_back(value.imag());
  }
  if (spectrum.leading.empty())
    outcome.report.warnings.emplace_back(
        "no eigenvalue was confirmed; see that `stability` has the conditions it needs, or raise its `tolerance`");
  const LinePlot plot{"Spectrum", {"real part"}, {"imaginary part"}, {kept, rejected}, {{0, "neutral"}}};
  outcome.report.figures.push_back(
      {"spectrum", "Of the linearised equation. Modes to the right of zero grow.", to_svg(plot)});
}

}  // namespace ansatz::detail
