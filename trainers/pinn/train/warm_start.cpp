#include <ansatz/trainers/pinn/train/warm_start.h>

#include <ansatz/core/json/parse.h>
#include <ansatz/core/text.h>
#include <ansatz/data/geometry/points.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/minimize.h>
#include <ansatz/trainers/pinn/pose/defaults.h>
#include <ansatz/trainers/pinn/train/correction.h>
#include <ansatz/trainers/pinn/train/experiment.h>

#include <ATen/ATen.h>
#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// The fit is only a start, so six digits and a bounded effort will do.
constexpr StoppingRule kGaussNewtonFit{.steps = 60, .tolerance = 1e-12};
constexpr StoppingRule kQuasiNewtonFit{.steps = 2000, .tolerance = 1e-12};
// Of the median size. Added to each, so that no point where the field is flat and zero outweighs the rest.
constexpr double kSizeFloor = 0.01;

Config place_of(const Config& start) {
  if (!start.is_object()) return start;
  start.allow({"from", "parameters"});
  return start["from"];
}

// Draws each point towards the origin until it is within this many scales. Returns by which factors.
std::vector<double> draw_in(const Box& box, double limit, Columns& points) {
  std::vector<double> factors(points[0].size(), 1);
  for (std::size_t i = 0; i < factors.size(); ++i) {
    for (std::size_t axis = 0; axis < box.size(); ++axis) {
      const Interval& side = box[axis];
      if (side.stretched)
        factors[i] = std::max(factors[i], std::abs(points[axis][i] - side.origin) / side.scale / limit);
    }
    for (std::size_t axis = 0; axis < box.size(); ++axis) {
      const Interval& side = box[axis];
      double& y = points[axis][i];
      y = std::clamp(side.stretched ? side.origin + (y - side.origin) / factors[i] : y, side.evenly(0), side.evenly(1));
    }
  }
  return factors;
}

// So that the term's residuals are small, with the learned parameters held.
void fit_networks(const PinnExperiment& experiment, const Term& term) {
  PinnModel& model = *experiment.model;
  Ansatz& ansatz = model.ansatz();
  RandomStream random(experiment.seed, "guess");
  const std::vector<Program> programs = compile_terms({term}, ansatz);
  PinnObjective misfit(programs, model.networks(), experiment.compute);
  misfit.set_points({draw_points(term, experiment.sampling, experiment.sampling.points, random)});

  std::vector<std::string> held(ansatz.learned().size());
  std::ranges::transform(ansatz.learned(), held.begin(), &Parameter::name);
  SubspaceObjective objective(misfit, subspace_of(ansatz, held, {}),
                              to_tensor(model.point()).to(experiment.compute.tensor_options()));
  at::Tensor z = objective.restrict(to_tensor(model.point()).to(experiment.compute.tensor_options()));
  if (z.numel() <= kMostForPinnGaussNewton) {
    minimize(objective, z, LevenbergMarquardtOptions{}, kGaussNewtonFit);
  } else {
    minimize(objective, z, LbfgsOptions{}, kQuasiNewtonFit);
  }
  model.adopt(model.snapshot(to_vector(objective.extend(z))));
}

}  // namespace

WarmStart::WarmStart(const Config& document)
    : config_(document["start"]), earlier_(restore_pinn(open_model(place_of(config_)))) {
  takes_parameters_ = !config_.is_object() || config_.boolean_or("parameters", true);
  for (const auto& [name, field] : document["fields"].members()) {
    if (field.is_object() && field.has("growth") && field["growth"].json() == "fit") fit_growth(document, name);
  }
}

const Field* WarmStart::earlier_field(const std::string& name) const {
  const std::vector<Field>& fields = earlier_.model->ansatz().fields();
  const auto field = std::ranges::find(fields, name, &Field::name);
  return field == fields.end() ? nullptr : &*field;
}

// The fitted exponent has few digits. As a learned parameter, it gets the rest from the equations far out.
void WarmStart::fit_growth(const Config& document, const std::string& field) {
  const Field* earlier = earlier_field(field);
  const std::optional<PowerLaw> law =
      earlier == nullptr ? std::nullopt : far_field_of(*earlier_.model, earlier_.x, *earlier);
  if (!law)
    document["fields"][field]["growth"].fail("the earlier run has no field " + quote(field) +
                                             " that follows a power far out");
  laws_[field] = *law;
  document.assign(fmt::format(R"(parameters.growth_{}={{"initial": {}}})", field, law->exponent));
}

void WarmStart::require_compatible(const Ansatz& ansatz) const {
  const std::vector<std::string> names = names_of(earlier_.model->ansatz().coordinates());
  if (names != names_of(ansatz.coordinates())) config_.fail("that run has the coordinates " + quote_list(names, "and"));
  if (std::ranges::none_of(ansatz.fields(), [this](const Field& field) { return has_field(field.name); }))
    config_.fail("that run has none of these fields");
}

bool WarmStart::has_same_form(const Ansatz& ansatz) const {
  const Json now = parse_json(ansatz.description(), "a description");
  const Json before = parse_json(earlier_.model->ansatz().description(), "a description");
  return std::ranges::all_of(std::array{"networks", "fields", "define", "corrections"},
                             [&](const char* key) { return now.value(key, Json()) == before.value(key, Json()); });
}

void WarmStart::take_parameters(const Ansatz& ansatz, std::span<double> x) const {
  for (const auto& [name, value] : earlier_.model->ansatz().parameter_values(earlier_.x)) {
    for (auto free = x.end() - std::ssize(ansatz.learned()); const Parameter& p : ansatz.learned()) {
      if (takes_parameters_ && p.name == name && value > p.low && value < p.high) *free = p.to_free(value);
      ++free;
    }
  }
}

void WarmStart::apply(const PinnExperiment& experiment) const {
  PinnModel& model = *experiment.model;
  std::vector<double> x = model.point();
  take_parameters(model.ansatz(), x);
  NamedTensors tensors = model.snapshot(x);
  const bool copies = has_same_form(model.ansatz());
  if (copies) nest(tensors, "networks.", unnest(earlier_.model->snapshot(earlier_.x), "networks."));
  model.adopt(tensors);
  if (!copies) fit_fields(experiment);
}

// With the slopes, the size is not zero where the field is.
Columns WarmStart::targets(const std::string& name, Columns points) const {
  const Field& field = *earlier_field(name);
  Ansatz& ansatz = earlier_.model->ansatz();
  const Expr value = ansatz.expand(field.symbol);
  Expr square = value * value;
  for (const Coordinate& c : ansatz.coordinates()) {
    const double length = c.interval.stretched ? 1 : (c.interval.high - c.interval.low) / 4;
    square = square + power(length * stretched_derivative(value, c), 2);
  }
  const auto law = laws_.find(field.name);
  const std::vector<double> factors =
      draw_in(ansatz.box(), law == laws_.end() ? INFINITY : law->second.distance, points);
  Columns columns =
      earlier_.model->evaluate(Program(ansatz, {value, detail::apply(Op::kSqrt, square)}), earlier_.x, points);
  std::vector<double> sizes = columns[1];
  const auto middle = sizes.begin() + std::ssize(sizes) / 2;
  std::ranges::nth_element(sizes, middle);
  for (std::size_t i = 0; i < factors.size(); ++i) {
    columns[1][i] += *middle > 0 ? kSizeFloor * *middle : 1;
    for (std::vector<double>& column : columns)
      column[i] *= law == laws_.end() ? 1 : std::pow(factors[i], law->second.exponent);
  }
  return columns;
}

void WarmStart::fit_fields(const PinnExperiment& experiment) const {
  Ansatz& ansatz = experiment.model->ansatz();
  RandomStream random(experiment.seed, "warm start");
  const Columns points = low_discrepancy_points(ansatz.box(), experiment.sampling.points, random);
  Term term{.kind = Term::Kind::kData, .box = ansatz.box(), .data = points};
  for (const Field& field : ansatz.fields()) {
    if (!has_field(field.name)) continue;
    const Expr target = ansatz.graph().variable("(earlier " + field.name + ")");
    const Expr size = ansatz.graph().variable("(size of " + field.name + ")");
    term.data_variables.insert(term.data_variables.end(), {target, size});
    std::ranges::move(targets(field.name, points), std::back_inserter(term.data));
    term.residuals.push_back(
        {.value = (ansatz.expand(field.symbol) - target) / size, .weight = ansatz.graph().constant(1)});
  }
  fit_networks(experiment, term);
}

bool has_guess(const Ansatz& ansatz) {
  return std::ranges::any_of(ansatz.fields(), [](const Field& field) { return field.guess.has_value(); });
}

void start_from_guesses(const PinnExperiment& experiment) {
  Ansatz& ansatz = experiment.model->ansatz();
  Term term{.box = ansatz.box(), .region = ansatz.region()};
  for (const Field& field : ansatz.fields()) {
    if (field.guess)
      term.residuals.push_back(
          {.value = (ansatz.expand(field.symbol) - *field.guess) / field.scale, .weight = ansatz.graph().constant(1)});
  }
  fit_networks(experiment, term);
}

}  // namespace ansatz::detail
