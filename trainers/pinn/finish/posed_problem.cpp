#include <ansatz/trainers/pinn/finish/posed_problem.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/trainers/pinn/finish/knots.h>
#include <ansatz/trainers/pinn/mesh/remesh.h>
#include <ansatz/trainers/pinn/pose/nonlocal.h>
#include <ansatz/trainers/problem/natural_size.h>

#include <fmt/format.h>

#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

using Role = MeshTerm::Role;

// In the stretched coordinate, on either side of the origin. That is no break, so that a profile stays smooth there.
constexpr std::array kFarBreaks{1.0, 3.0, 8.0};
// By the number of axes: the points of a probe along each side of the domain.
constexpr std::array kProbePoints{20'000, 200, 36, 12};

// Of its side. An integral is taken to be at least its integrand over this length.
constexpr double kIntegrandLength = 0.1;

// The derivative whose square measures a function's roughness. In the plane, a higher one would make every cell dearer.
int smoothing_order(std::size_t axes) { return axes == 1 ? 3 : 2; }

Expr slack_variable(Graph& graph) { return graph.variable("(slack)"); }

std::size_t highest_order_in(Expr symbolic) {
  std::size_t order = 0;
  for (const Expr symbol : symbols_in(symbolic)) order = std::max(order, symbol->directions.size());
  return order;
}

// min(a, b) = 0 has a loss with creases, in which Newton's method sticks. Fischer and Burmeister's a + b - hypot(a, b)
// has the same zeros, and a smooth square. With a slack, the obstacle b yields to the highest derivatives of the force
// a.
std::optional<Expr> complementary(const Residual& residual, Ansatz& ansatz) {
  const Expr e = residual.symbolic;
  if (residual.derived || (e->op != Op::kMin && e->op != Op::kMax)) return std::nullopt;
  Amplitudes ones;
  for (const Field& field : ansatz.fields()) ones[field.name] = 1;
  const auto in_units = [&](Expr side) {
    return side / (e->op == Op::kMin ? 1 : -1) / natural_size(side, ansatz, ones);
  };
  if (!std::isnormal(natural_size(e[0], ansatz, ones) * natural_size(e[1], ansatz, ones))) return std::nullopt;
  const std::size_t force = highest_order_in(e[0]) < highest_order_in(e[1]) ? 1 : 0;
  const Expr a = in_units(e[force]);
  std::map<Expr, Expr> zeros;
  for (const Expr symbol : symbols_in(a)) {
    if (symbol->directions.size() == highest_order_in(a)) zeros[symbol] = ansatz.graph().constant(0);
  }
  const Expr b = in_units(e[1 - force]) + slack_variable(ansatz.graph()) * (a - substitute({a}, zeros)[0]);
  return ansatz.expand(a + b - apply(Op::kHypot, a, b));
}

Box face_of(Box box, std::size_t axis, double place) {
  box[axis] = box[axis].part(place, place);
  return box;
}

}  // namespace

PosedProblem::PosedProblem(const SplineFields& fields, std::span<const double> x, bool is_correction)
    : fields_(fields),
      experiment_(fields.experiment()),
      ansatz_(experiment_.model->ansatz()),
      graph_(ansatz_.graph()),
      x_(std::make_shared<std::vector<double>>(x.begin(), x.end())),
      is_correction_(is_correction),
      knots_(needed_knots(experiment_)) {
  const std::size_t axes = fields.charts().size();
  for (const SplineFields::Function& function : fields.functions()) {
    unknowns_.push_back(function.call);
    extents_.push_back(function.extent);
  }
  terms_.push_back({Role::kDomain, {}, ansatz_.box()});
  for (const Term& term : experiment_.terms) add_term(term);
  for (const Field& field : ansatz_.fields()) without_integrals(ansatz_.expand(field.symbol));
  for (std::size_t axis = 0; axis < axes; ++axis) add_implied_conditions(axis);
  for (const Expr call : unknowns_) outer_unknowns_.push_back(graph_.call(call->name + " beyond", call->operands, -1));
  std::ranges::copy(ansatz_.free_variables(), std::back_inserter(unknowns_));
  extents_.resize(unknowns_.size(), Extent(axes));
  add_smoothness();

  time_ = find_time_axis(*this);
  std::vector<bool> is_mixed(axes);
  for (std::size_t axis = 0; axis < axes; ++axis) {
    const std::vector<int> orders = orders_along(axis);
    for (std::size_t k = 0; k < orders.size() && !(time_ && time_->axis == axis); ++k)
      is_mixed[axis] = is_mixed[axis] || (extents_[k][axis] && orders[k] < std::max(1, std::ranges::max(orders)));
  }
  walls_ = find_walls(experiment_.terms[0], ansatz_, is_mixed, knots_);
  if (!walls_.steps.empty()) add_interfaces();
  if (time_ && walls_.partition) {
    const auto moves = [&](const Wall& wall) { return wall.normal[time_->axis] != 0; };
    if (std::ranges::any_of(walls_.partition->walls(), moves)) time_.reset();
  }
  if (time_) time_->knots = knots_[time_->axis];
  compile_common();
}

FormSymbols PosedProblem::symbols(const std::vector<Expr>& columns) const {
  const auto compile = [this, columns](const std::vector<Expr>& parts) -> KnownValues {
    return [program = std::make_shared<Program>(ansatz_, parts, columns), model = experiment_.model.get(),
            x = x_](const Columns& points) { return model->evaluate(*program, *x, points); };
  };
  return {ansatz_.coordinate_variables(), unknowns_, compile, outer_unknowns_};
}

std::vector<Expr> PosedProblem::jets_in(const std::vector<Expr>& roots) const {
  std::vector<Expr> jets = nodes_below(roots);
  std::erase_if(jets, [this](Expr e) {
    return e->op != Op::kOutput || std::ranges::count(unknowns_, e[0]) + std::ranges::count(outer_unknowns_, e[0]) == 0;
  });
  return jets;
}

// The derivatives that `smoothness` adds do not count: the equations pass their continuity on.
std::vector<int> PosedProblem::orders_along(std::size_t axis) const {
  std::vector<Expr> rows;
  rows.reserve(integrals_.size());
  for (const auto& [key, integral] : integrals_)
    rows.push_back(derivative(integral.antiderivative, ansatz_.coordinates()[key.second].variable));
  for (const Residual& residual : experiment_.terms[0].residuals) {
    if (!residual.derived) rows.push_back(with_splines(complementary(residual, ansatz_).value_or(residual.value)));
  }
  for (const auto& [key, integral] : integrals_) rows.push_back(key.first);
  std::vector<int> orders(unknowns_.size());
  for (const Expr jet : jets_in(rows)) {
    int& order = orders[std::ranges::find(unknowns_, jet[0]) - unknowns_.begin()];
    order = std::max<int>(order, std::ranges::count(jet->directions, ansatz_.coordinates()[axis].variable));
  }
  return orders;
}

Expr PosedProblem::with_splines(Expr e) const {
  const auto known = translated_.find(e);
  return known != translated_.end() ? known->second : fields_.substituted({e}, is_correction_)[0];
}

Expr PosedProblem::add_unknown(const Extent& extent) {
  std::vector<Expr> arguments;
  for (std::size_t a = 0; a < extent.size(); ++a) {
    if (extent[a]) arguments.push_back(ansatz_.coordinates()[a].variable);
  }
  extents_.push_back(extent);
  return graph_.output(
      unknowns_.emplace_back(graph_.call(fmt::format("(integral {})", unknowns_.size()), arguments, -1)));
}

// Along a period F is not periodic, but F - I (x - low)/period is.
const PosedProblem::Integral& PosedProblem::integral_of(Expr integrand, std::size_t axis) {
  if (const auto known = integrals_.find({integrand, axis}); known != integrals_.end()) return known->second;
  const Coordinate& c = ansatz_.coordinates()[axis];
  Extent extent;
  for (const Expr x : ansatz_.coordinate_variables()) extent.push_back(x == c.variable || varies_along(integrand, x));
  Integral integral{add_unknown(extent), {}};
  terms_.push_back({Role::kCondition, {integral.antiderivative}, face_of(ansatz_.box(), axis, c.interval.low)});
  if (c.periodic) {
    extent[axis] = false;
    integral.whole = add_unknown(extent);
    integral.antiderivative =
        integral.antiderivative + integral.whole * (c.variable - c.interval.low) / (c.interval.high - c.interval.low);
  }
  terms_[0].rows.push_back(derivative(integral.antiderivative, c.variable) - integrand);
  return integrals_[{integrand, axis}] = integral;
}

// On a folded chart F would be odd, so there the terms keep their dense rules, like the transform.
Expr PosedProblem::without_integrals(Expr e) {  // NOLINT(misc-no-recursion): integrals nest.
  if (const auto known = translated_.find(e); known != translated_.end()) return known->second;
  const Localized localized = localize({e}, ansatz_.coordinate_variables());
  std::map<Expr, Expr> replacements;
  for (const auto& [kind, operand, variable, source, axis] : localized.terms) {
    if (kind == NonlocalKind::kHilbert || kind == NonlocalKind::kFromZero || fields_.charts()[axis].is_folded()) {
      replacements[variable] = with_splines(source);
      continue;
    }
    const Expr integrand = without_integrals(operand);
    integral_of(integrand, axis);
    Integral& integral = integrals_.at({integrand, axis});
    if (kind == NonlocalKind::kIntegral && integral.whole == Expr()) {
      Extent extent = extents_[std::ranges::find(unknowns_, integral.antiderivative[0]) - unknowns_.begin()];
      extent[axis] = false;
      integral.whole = add_unknown(extent);
      terms_.push_back({Role::kCondition,
                        {integral.whole - integral.antiderivative},
                        face_of(ansatz_.box(), axis, ansatz_.box()[axis].high)});
    }
    replacements[variable] = kind == NonlocalKind::kIntegral ? integral.whole : integral.antiderivative;
  }
  return translated_[e] = substitute(fields_.substituted(localized.results, is_correction_), replacements)[0];
}

void PosedProblem::add_term(const Term& term) {
  PosedTerm posed{term.kind == Term::Kind::kData ? Role::kData : Role::kCondition,
                  {},
                  term.box,
                  term.data_variables,
                  term.data,
                  term.stretch,
                  term.is_weighted};
  Expr unit = graph_.constant(1);
  for (const Residual& residual : term.residuals) {
    if (!residual.derived && term.kind != Term::Kind::kData && term.kind != Term::Kind::kEnergy)
      unit = size_in_parameters(residual.symbolic, ansatz_);
    posed.rows.push_back(apply(Op::kSqrt, residual.weight) *
                         without_integrals(complementary(residual, ansatz_).value_or(residual.value)) / unit);
  }
  if (&term != experiment_.terms.data()) return terms_.push_back(std::move(posed));
  terms_[0].rows.insert(terms_[0].rows.begin(), posed.rows.begin(), posed.rows.end());
  terms_[0].is_energy = term.kind == Term::Kind::kEnergy;
}

// What the networks obey by their form: they are bounded, and some are even where the chart is not.
void PosedProblem::add_implied_conditions(std::size_t axis) {
  const Coordinate& c = ansatz_.coordinates()[axis];
  const auto add_flat = [&](Role role, double place, const auto& applies) {
    std::vector<Expr> slopes;
    for (const SplineFields::Function& function : fields_.functions()) {
      if (applies(function)) slopes.push_back(stretched_derivative(graph_.output(function.call), c));
    }
    if (!slopes.empty()) terms_.push_back({role, slopes, face_of(ansatz_.box(), axis, place)});
  };
  for (const double end : {c.interval.low, c.interval.high}) {
    if (std::isinf(end)) add_flat(Role::kFarField, end, [&](const auto& function) { return function.extent[axis]; });
  }
  if (!fields_.charts()[axis].is_folded())
    add_flat(Role::kCondition, 0, [&](const auto& function) { return function.even[axis]; });
}

void PosedProblem::add_interfaces() {
  PosedTerm term{Role::kInterface, {}, ansatz_.box(), normal_variables(ansatz_.coordinates()), {}, Stretch()};
  std::array<std::map<Expr, Expr>, 2> sides;
  for (const Expr step : walls_.steps) {
    for (std::map<Expr, Expr>& side : sides)
      side[step] = term.columns.emplace_back(graph_.variable(fmt::format("(side {})", term.columns.size())));
  }
  for (std::size_t k = 0; k < outer_unknowns_.size(); ++k) sides[1][unknowns_[k]] = outer_unknowns_[k];
  const auto jump = [&](Expr e) { return substitute({e}, sides[1])[0] - substitute({e}, sides[0])[0]; };
  const auto mean = [&](Expr e) { return (substitute({e}, sides[1])[0] + substitute({e}, sides[0])[0]) / 2; };
  for (const JumpCondition& condition : jump_conditions(experiment_.terms[0], ansatz_)) {
    Expr row = graph_.constant(0);
    for (const auto& [factor, operand, axis] : condition.parts)
      row = row + mean(with_splines(ansatz_.expand(factor))) * term.columns[axis] *
                      jump(with_splines(ansatz_.expand(operand)));
    if (!row.is(0)) term.rows.push_back(row);
  }
  for (const auto& [key, integral] : integrals_)
    term.rows.push_back(term.columns[key.second] * jump(integral.antiderivative));
  if (!term.rows.empty()) terms_.push_back(std::move(term));
}

// With fewer equations than functions, those are left over that nothing observes, and of these the least
// differentiated.
void PosedProblem::add_smoothness() {
  std::vector<Expr> observed;
  for (const PosedTerm& term : terms_) {
    if (term.role == Role::kData) observed.insert(observed.end(), term.rows.begin(), term.rows.end());
  }
  std::vector<std::tuple<bool, int, std::size_t>> candidates;
  for (std::size_t k = 0; k < fields_.functions().size(); ++k) {
    int order = 0;
    for (std::size_t axis = 0; axis < knots_.size(); ++axis) order += orders_along(axis)[k];
    if (!unknowns_[k]->operands.empty())
      candidates.emplace_back(std::ranges::binary_search(nodes_below(observed), unknowns_[k]), order, k);
  }
  const auto spare =
      std::ssize(candidates) - std::ranges::count(experiment_.terms[0].residuals, false, &Residual::derived);
  if (observed.empty() || terms_[0].is_energy || spare <= 0) return;
  std::ranges::sort(candidates);
  PosedTerm term{Role::kSmoothness, {}, ansatz_.box()};
  for (const auto& [is_observed, order, k] : std::span(candidates).first(spare)) {
    smoothed_.push_back(k);
    for (const Expr x : unknowns_[k]->operands) {
      const Expr function = with_splines(fields_.functions()[k].output);
      term.rows.push_back(derivative(function, std::vector(smoothing_order(knots_.size()), x)));
    }
  }
  terms_.push_back(std::move(term));
}

AxisMesh PosedProblem::first_axis(std::size_t axis) const {
  const Chart& chart = fields_.charts()[axis];
  const auto [low, high] = chart.range();
  AxisMesh mesh{.breaks = {low, high}, .periodic = chart.ends() == SplineEnds::kPeriodic};
  for (const int order : orders_along(axis)) mesh.shared = std::max(mesh.shared, order);
  if (std::ranges::any_of(smoothed_, [&](std::size_t k) { return extents_[k][axis]; }))
    mesh.shared = std::max(mesh.shared, smoothing_order(knots_.size()));
  if (mesh.periodic) mesh.breaks.push_back(std::midpoint(low, high));
  for (const double z : kFarBreaks) {
    for (const double s : {-z, z}) {
      if (chart.coordinate().interval.stretched && s > low && s < high) mesh.breaks.push_back(s);
    }
  }
  std::ranges::sort(mesh.breaks);
  mesh.degrees.assign(mesh.breaks.size() - 1, first_degree(knots_.size(), mesh.shared));
  for (const double knot : knots_[axis]) mesh = pinned_at(std::move(mesh), chart.to_chart(knot));
  return mesh;
}

std::array<bool, 2> PosedProblem::layer_ends(std::size_t axis) const {
  const Chart& chart = fields_.charts()[axis];
  std::array<bool, 2> ends{};
  for (const Term& term : experiment_.terms) {
    const Interval& side = term.box[axis];
    if (term.kind != Term::Kind::kCondition || !side.is_point() || std::isinf(side.low) || chart.coordinate().periodic)
      continue;
    for (const int end : {0, 1}) ends[end] = ends[end] || chart.to_chart(side.low) == chart.range()[end];
  }
  return ends;
}

// Where every equation has the weight zero, nothing is asked of the fields.
std::vector<Expr> PosedProblem::quantities() const {
  Expr weights = graph_.constant(0);
  for (const Residual& residual : experiment_.terms[0].residuals) weights = weights + residual.weight;
  const Expr counts = apply(Op::kLess, graph_.constant(0), weights);
  Expr in_core = graph_.constant(1);
  Expr rho_squared = graph_.constant(1);
  const Box core = core_of(ansatz_.box());
  for (std::size_t axis = 0; axis < core.size(); ++axis) {
    const Coordinate& c = ansatz_.coordinates()[axis];
    if (!c.interval.stretched) continue;
    const Expr square = power((c.variable - c.interval.origin) / c.interval.scale, 2);
    rho_squared = rho_squared + square;
    // The points are even in the stretched coordinate, and the norm is by the plain one.
    in_core = in_core * power(1 + square, 0.25) * apply(Op::kLess, graph_.constant(core[axis].low), c.variable) *
              apply(Op::kLess, c.variable, graph_.constant(core[axis].high));
  }
  std::vector<Expr> rows;
  for (const Field& field : ansatz_.fields())
    rows.push_back(gate(counts * in_core, with_splines(ansatz_.expand(field.symbol))));
  for (const Parameter& p : ansatz_.learned()) rows.push_back(p.from_free(p.free_variable(graph_)));
  for (const Field& field : ansatz_.fields()) {
    if (!in_core.is(1))
      rows.push_back(counts * power(rho_squared, -field.growth.value_or(0) / 2) *
                     with_splines(ansatz_.expand(field.symbol)));
  }
  return rows;
}

void PosedProblem::compile_common() {
  const std::size_t axes = knots_.size();
  common_ = {.charts = fields_.charts(),
             .extents = extents_,
             .orders = std::vector<int>(axes),
             .probe_points = std::vector(axes, kProbePoints.at(axes - 1)),
             .quantities = JetForm(quantities(), symbols()),
             .first_parameters = {x_->end() - std::ssize(ansatz_.learned()), x_->end()},
             .nodes = {ansatz_.coordinates()[0].interval, ansatz_.nonlocal_resolution()},
             .is_correction = is_correction_,
             .partition = walls_.partition};
  std::vector<Expr> levels;
  for (std::size_t k = 0; k < unknowns_.size(); ++k) {
    const Expr own = unknowns_[k]->op == Op::kCall ? graph_.output(unknowns_[k]) : unknowns_[k];
    levels.push_back(k < fields_.functions().size() ? with_splines(fields_.functions()[k].output) : own);
    common_.split.push_back(!walls_.steps.empty() && std::ranges::equal(walls_.divide, extents_[k], std::less_equal()));
  }
  // An integral may cancel, or not have been solved for yet, so its integrand has a say in its size.
  for (const auto& [key, integral] : integrals_) {
    const Interval& side = ansatz_.coordinates()[key.second].interval;
    const Expr size = apply(Op::kHypot, integral.antiderivative,
                            kIntegrandLength * (side.stretched ? side.scale : side.high - side.low) * key.first);
    for (const Expr jet :
         jets_in({integral.antiderivative, integral.whole == Expr() ? integral.antiderivative : integral.whole}))
      levels[std::ranges::find(unknowns_, jet[0]) - unknowns_.begin()] = size;
  }
  common_.levels = JetForm(levels, symbols());
  common_.levels.note_orders(common_.orders);
  std::vector<Expr> fields;
  for (const Field& field : ansatz_.fields()) fields.push_back(with_splines(ansatz_.expand(field.symbol)));
  common_.fields = JetForm(fields, symbols());
  common_.quantities.note_orders(common_.orders);
  for (std::size_t axis = 0; axis < axes; ++axis) {
    common_.first_mesh.push_back(first_axis(axis));
    common_.layer_ends.push_back(layer_ends(axis));
  }
}

bool PosedProblem::has_free_boundary() const {
  return std::ranges::binary_search(nodes_below(terms_[0].rows), slack_variable(graph_));
}

MeshTerm PosedProblem::compiled(const PosedTerm& term, double slack) const {
  const std::vector<Expr> rows = substitute(term.rows, {{slack_variable(graph_), graph_.constant(slack)}});
  const FormSymbols own = symbols(term.columns);
  return {term.role,    term.is_energy ? JetForm::of_energy(rows[0], own) : JetForm(rows, own),
          term.box,     term.data,
          term.stretch, term.is_weighted};
}

MeshProblem PosedProblem::compiled(const std::vector<PosedTerm>& terms, double slack) const {
  MeshProblem problem = common_;
  for (const PosedTerm& term : terms) {
    const JetForm& form = problem.terms.emplace_back(compiled(term, slack)).form;
    form.note_orders(problem.orders);
    problem.is_nonlocal = problem.is_nonlocal || !form.nonlocal.empty();
  }
  return problem;
}

MeshProblem PosedProblem::fit_to_networks() const {
  std::vector<Expr> misfits;
  for (const auto& [output, call, extent, even] : fields_.functions()) {
    Expr misfit = graph_.output(call);
    for (int level = 0; level < ansatz_.levels(); ++level) {
      const std::size_t network = output[0]->index + level * ansatz_.own_networks();
      misfit = misfit - graph_.output(graph_.call(ansatz_.networks()[network].name, output[0]->operands,
                                                  static_cast<int>(network)),
                                      output->index);
    }
    misfits.push_back(misfit);
  }
  return compiled(std::vector<PosedTerm>{{Role::kDomain, misfits, ansatz_.box()}});
}

MeshProblem PosedProblem::fit_to_earlier_run() const {
  std::vector<Expr> misfits;
  std::vector<Expr> columns;
  std::vector<std::string> names;
  for (const Field& field : ansatz_.fields()) {
    if (!experiment_.start->has_field(field.name)) continue;
    names.push_back(field.name);
    const Expr target = columns.emplace_back(graph_.variable("(earlier " + field.name + ")"));
    const Expr size = columns.emplace_back(graph_.variable("(size of " + field.name + ")"));
    misfits.push_back((with_splines(ansatz_.expand(field.symbol)) - target) / size);
  }
  FormSymbols held = symbols(columns);
  held.unknowns.resize(outer_unknowns_.size());
  held.compile_known = [compile = held.compile_known, names, start = &*experiment_.start](const auto& parts) {
    return [known = compile(parts), names, start](const Columns& points) {
      Columns all = points;
      for (const std::string& name : names) std::ranges::move(start->targets(name, points), std::back_inserter(all));
      return known(all);
    };
  };
  MeshProblem problem = common_;
  const JetForm& form = problem.terms.emplace_back(MeshTerm{Role::kDomain, JetForm(misfits, held), ansatz_.box()}).form;
  problem.is_nonlocal = !form.nonlocal.empty();
  return problem;
}

SplineAnswer PosedProblem::answer_of(const MeshFunctions& functions) const {
  const Mesh& mesh = *functions.mesh;
  SplineAnswer answer{.blocks = {{mesh.axes(), mesh.legendre(functions.x)}},
                      .steps = walls_.steps,
                      .parameters = {functions.x.end() - std::ssize(ansatz_.learned()), functions.x.end()}};
  for (int piece = 0; piece < (walls_.steps.empty() ? 1 : walls_.partition->pieces()); ++piece) {
    SplineAnswer::Piece& own = answer.pieces.emplace_back();
    if (!walls_.steps.empty()) own.pattern = walls_.partition->pattern(piece);
    for (int k = 0; k < std::ssize(fields_.functions()); ++k) own.copies.push_back(mesh.copy_of(k, piece));
  }
  return answer;
}

}  // namespace ansatz::detail
