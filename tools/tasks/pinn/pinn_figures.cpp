#include <ansatz/tools/tasks/pinn/pinn_figures.h>

#include <ansatz/data/geometry/points.h>
#include <ansatz/tools/report/plot.h>
#include <ansatz/tools/tasks/common/kan_figures.h>
#include <ansatz/trainers/pinn/judge/error_checks.h>
#include <ansatz/trainers/pinn/train/collocation.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// About as fine as a figure can show.
constexpr int kCurvePoints = 1200;
constexpr int kMapCells = 256;
// Errors and residuals are read for their size and place alone.
constexpr int kCoarseMapCells = 96;

struct Quantity {
  std::string name;
  Expr value;
  /// In the place of an expression.
  std::function<std::vector<double>(const Columns&)> at_points{};
};

std::vector<Quantity> fields_of(Ansatz& ansatz) {
  std::vector<Quantity> fields;
  for (const Field& field : ansatz.fields()) fields.push_back({field.name, ansatz.expand(field.symbol)});
  return fields;
}

class Painter {
 public:
  Painter(const PinnModel& model, std::span<const double> x) : model_(model), x_(x), box_(model.ansatz().box()) {
    for (std::size_t axis = 2; axis < box_.size(); ++axis) {
      const double middle = core_of(box_)[axis].evenly(0.5);
      box_[axis] = box_[axis].part(middle, middle);
      slice_ += fmt::format("{}{} = {:g}", axis == 2 ? ", at " : ", ", name(axis), middle);
    }
  }

  [[nodiscard]] const Box& box() const { return box_; }

  [[nodiscard]] LinePlot curves(const std::string& title, const std::vector<Quantity>& quantities, const Box& box,
                                const Axis& y) const {
    const Columns points = grid_points(box, kCurvePoints);
    LinePlot plot{.title = title, .x = axis(box, 0), .y = y};
    for (const Quantity& q : quantities) plot.series.push_back({q.name, points[0], values(q, points)});
    return plot;
  }

  // One figure in one dimension, and otherwise one for each quantity.
  void add(const std::string& stem, const std::string& title, const std::string& caption,
           const std::vector<Quantity>& quantities, const Box& box, const Axis& value_axis, int cells = kMapCells) {
    if (box.size() == 1) {
      figures.push_back({stem, caption, to_svg(curves(title, quantities, box, value_axis))});
      return;
    }
    if (model_.ansatz().region() != nullptr) cells = kMapCells;
    const Columns points = grid_points(box, cells);
    for (const Quantity& q : quantities) {
      const HeatMap map{.title = title + ": " + q.name + slice_,
                        .x = axis(box, 0),
                        .y = axis(box, 1),
                        .x_range = {box[0].evenly(0), box[0].evenly(1)},
                        .y_range = {box[1].evenly(0), box[1].evenly(1)},
                        .columns = cells,
                        .rows = cells,
                        .values = values(q, points),
                        .color = {value_axis.label.empty() ? q.name : value_axis.label, value_axis.scale}};
      figures.push_back({stem + "_" + q.name, caption, to_svg(map)});
    }
  }

  std::vector<Figure> figures;

 private:
  [[nodiscard]] const std::string& name(std::size_t index) const { return model_.ansatz().coordinates()[index].name; }

  [[nodiscard]] Axis axis(const Box& box, std::size_t index) const {
    return {name(index), box[index].stretched ? Scale::kSymlog : Scale::kLinear};
  }

  [[nodiscard]] std::vector<double> values(const Quantity& quantity, const Columns& points) const {
    Columns found = quantity.at_points ? Columns{quantity.at_points(points)}
                                       : model_.evaluate(Program(model_.ansatz(), {quantity.value}), x_, points);
    model_.ansatz().blank_outside(points, found);
    return found[0];
  }

  const PinnModel& model_;
  std::span<const double> x_;
  Box box_;
  std::string slice_;
};

// The same interval, stretched as a plot's axis is.
Box as_plotted(Box box) {
  for (Interval& side : box) {
    if (side.stretched) side = {.low = side.evenly(0), .high = side.evenly(1), .stretched = true};
  }
  return box;
}

std::vector<Quantity> magnitudes(std::vector<Quantity> quantities) {
  for (Quantity& q : quantities) q.value = apply(Op::kAbs, q.value);
  return quantities;
}

void add_observations(LinePlot& plot, const std::vector<Term>& terms) {
  for (const Term& term : terms) {
    for (std::size_t k = 0; term.kind == Term::Kind::kData && k < term.residuals.size(); ++k) {
      const std::string& name = term.residuals[k].name;
      if (std::ranges::none_of(plot.series, [&](const Series& s) { return name.ends_with(" " + s.name); })) continue;
      Series series{"observed" + name.substr(name.find(' ')), term.data[0], term.data[1 + 2 * k], Style::kPoints};
      for (std::size_t i = 0; i < series.y.size(); ++i)
        series.y[i] = term.data[2 + 2 * k][i] == 0 ? std::nan("") : series.y[i];
      plot.series.push_back(std::move(series));
    }
  }
}

void add_estimate(Painter& painter, const PinnAnswer& answer, std::size_t fields, const Box& box) {
  std::vector<Quantity> errors;
  for (std::size_t k = 0; k < fields && answer.estimate.at_points; ++k) {
    const ErrorEstimate::Entry& entry = answer.estimate.entries[k];
    if (!std::isnan(entry.error))
      errors.push_back(
          {entry.name, {}, [&answer, k](const Columns& points) { return answer.estimate.at_points(points)[k]; }});
  }
  if (!errors.empty()) {
    painter.add("error_estimate", "Estimated error",
                answer.splines ? "The change from the last mesh but one, scaled to the estimated error."
                               : "The networks' answer minus its correction by splines.",
                errors, box, {"estimated error"}, kCoarseMapCells);
  }
  if (answer.convergence.empty() || answer.convergence[0].size() < 2) return;
  // A mesh's change is about the error of the one before.
  const std::vector<double>& unknowns = answer.convergence[0];
  const std::vector<double>& changes = answer.convergence[1];
  const LinePlot plot{"Convergence",
                      {"unknowns", Scale::kLog},
                      {"relative error", Scale::kLog},
                      {{"change to the next mesh",
                        {unknowns.begin(), unknowns.end() - 1},
                        {changes.begin() + 1, changes.end()},
                        Style::kJoinedPoints},
                       {"estimate for the answer", {unknowns.back()}, {answer.estimate.largest()}, Style::kPoints}}};
  painter.figures.push_back({"convergence", "Each point is a mesh of splines.", to_svg(plot)});
}

// Those of the points that are in the region; or else some round ones that are.
Columns points_inside(const Region& region, Columns points, const Box& box) {
  constexpr std::size_t kShown = 3;
  for (const int per_side : {5, 50, 0}) {
    Columns inside(points.size());
    for (std::size_t k = 0; const bool is_inside : region.contains(points, 0)) {
      if (is_inside && inside[0].size() < kShown) append(inside, point_at(points, k, points.size()));
      ++k;
    }
    if (!inside[0].empty()) return inside;
    RandomStream random(0, "shown");
    points = per_side > 0 && box.size() < 4 ? grid_points(box, per_side) : region.cubature(box, 1, random).points;
  }
  return slice(points, 0, 1);
}

// The inputs are named after the arguments of the network's first call.
KanNames kan_names(Ansatz& ansatz, const std::vector<Quantity>& fields, int network) {
  constexpr std::size_t kLongestName = 22;
  const NetworkSpec& spec = ansatz.networks()[network];
  std::vector<Expr> values(fields.size());
  std::ranges::transform(fields, values.begin(), &Quantity::value);
  const std::vector<Expr> nodes = nodes_below(values);
  const auto call = std::ranges::find_if(nodes, [&](Expr e) { return e->op == Op::kCall && e->index == network; });
  KanNames names;
  for (int k = 0; k < spec.inputs(); ++k) {
    const std::string text = call == nodes.end() ? "" : to_text((*call)[k], ansatz.labels());
    names.inputs.push_back(text.empty() || text.size() > kLongestName ? fmt::format("input {}", k + 1) : text);
  }
  for (int k = 0; k < spec.outputs(); ++k)
    names.outputs.push_back(spec.outputs() == 1 ? spec.name : fmt::format("{}[{}]", spec.name, k));
  return names;
}

void add_networks(std::vector<Figure>& figures, const PinnExperiment& experiment, const std::vector<Quantity>& fields,
                  std::span<const double> x) {
  Ansatz& ansatz = experiment.model->ansatz();
  if (std::ranges::none_of(ansatz.networks(), &NetworkSpec::kan)) return;
  const std::vector<Columns> samples = Collocation(experiment).kan_inputs(x);
  for (int network = 0; network < std::ssize(samples); ++network) {
    const std::optional<PlainKan> kan = experiment.model->plain_kan(network, x);
    if (!kan || samples[network].empty()) continue;
    const std::string& name = ansatz.networks()[network].name;
    figures.push_back(
        kan_diagram(*kan, samples[network], kan_names(ansatz, fields, network), "The network " + name, "kan_" + name));
  }
}

}  // namespace

std::vector<Figure> pinn_figures(const PinnExperiment& experiment, const std::vector<ExactField>& exact,
                                 const PinnAnswer& answer) {
  const std::vector<double>& x = answer.result.training.best;
  Painter painter(*experiment.model, x);
  const std::vector<Quantity> fields = fields_of(experiment.model->ansatz());
  const Box core = core_of(painter.box());
  const Box whole = as_plotted(painter.box());
  const bool infinite =
      std::ranges::any_of(whole, [](const Interval& side) { return side.stretched && !side.is_point(); });

  const std::string caption = infinite ? "The solution near the origin." : "The solution.";
  if (core.size() == 1) {
    LinePlot plot = painter.curves("Solution", fields, core, {fields.size() == 1 ? fields[0].name : ""});
    add_observations(plot, experiment.terms);
    painter.figures.push_back({"solution", caption, to_svg(plot)});
  } else {
    painter.add("solution", "Solution", caption, fields, core, {});
  }
  if (infinite) {
    painter.add("far_field", "Far field", "The solution's size on the whole domain.", magnitudes(fields), whole,
                {"magnitude", Scale::kLog});
  }

  add_estimate(painter, answer, fields.size(), core);

  std::vector<Quantity> errors;
  errors.reserve(exact.size());
  for (const ExactField& field : exact) errors.push_back({field.name, field.error});
  if (!errors.empty())
    painter.add("error", "Error", "The solution minus the exact one.", errors, core, {"error"}, kCoarseMapCells);

  std::vector<Quantity> residuals;
  for (const Residual& r : experiment.terms[0].residuals) {
    if (!r.derived) residuals.push_back({r.name, r.value});
  }
  if (has_energy(experiment.terms)) {
    painter.add("density", "Energy density", "The integrand of the energy.", residuals, core, {"density"});
  } else {
    painter.add("residual", "Residual", "On a grid that was never trained on.", magnitudes(residuals), whole,
                {"|residual|", Scale::kLog}, kCoarseMapCells);
  }
  add_networks(painter.figures, experiment, fields, x);
  return painter.figures;
}

std::vector<Property> sample_values(const PinnModel& model, std::span<const double> x, const ErrorEstimate& estimate) {
  Ansatz& ansatz = model.ansatz();
  Columns points;
  for (const Interval& side : ansatz.box()) {
    const double step = side.high == side.origin ? -side.scale : side.scale;
    points.push_back(side.stretched ? std::vector{side.origin + step, side.origin + 10 * step, side.origin + 1e6 * step}
                                    : std::vector{side.evenly(0.25), side.evenly(0.5), side.evenly(0.75)});
    for (double& y : points.back()) y = std::clamp(y, side.evenly(0), side.evenly(1));
  }
  if (ansatz.region() != nullptr) points = points_inside(*ansatz.region(), points, core_of(ansatz.box()));
  std::vector<Property> properties;
  for (std::size_t k = 0; const Quantity& field : fields_of(ansatz)) {
    const std::vector<double> values = model.evaluate(Program(ansatz, {field.value}), x, points)[0];
    const ErrorEstimate::Entry* entry = estimate.entries.empty() ? nullptr : &estimate.entries[k++];
    for (std::size_t i = 0; i < (ansatz.fields().size() == 1 ? values.size() : 1); ++i) {
      std::vector<double> point;
      for (const std::vector<double>& column : points) point.push_back(column[i]);
      properties.push_back(
          {fmt::format("{}({:.7g})", field.name, fmt::join(point, ", ")),
           entry == nullptr ? fmt::format("{:.12g}", values[i])
                            : supported_digits(values[i], entry->error * std::max(entry->size, std::abs(values[i])))});
    }
  }
  return properties;
}

}  // namespace ansatz::detail
