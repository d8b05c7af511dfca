#include <ansatz/trainers/pinn/finish/mesh_problem.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/trainers/pinn/finish/knots.h>
#include <ansatz/trainers/pinn/mesh/remesh.h>
#include <ansatz/trainers/problem/natural_size.h>

#include <cmath>

namespace ansatz::detail {
namespace {

using Role = MeshTerm::Role;

// In the stretched coordinate, on either side of the origin. That is no break, so that a profile stays smooth there.
constexpr std::array kFarBreaks{1.0, 3.0, 8.0};

class Poser {
 public:
  Poser(const SplineFields& fields, std::span<const double> x, bool is_correction)
      : fields_(fields),
        experiment_(fields.experiment()),
        ansatz_(experiment_.model->ansatz()),
        graph_(ansatz_.graph()),
        x_(std::make_shared<std::vector<double>>(x.begin(), x.end())) {
    const std::span<const double> parameters = x.last(ansatz_.learned().size());
    problem_ = {.charts = fields.charts(),
                .first_parameters = {parameters.begin(), parameters.end()},
                .nodes = {ansatz_.coordinates()[0].interval, ansatz_.nonlocal_resolution()},
                .is_correction = is_correction};
    for (const SplineFields::Function& function : fields.functions()) {
      unknowns_.push_back(function.call);
      problem_.extents.push_back(function.extent);
    }
    std::ranges::copy(ansatz_.free_variables(), std::back_inserter(unknowns_));
    problem_.extents.resize(unknowns_.size(), Extent(problem_.charts.size()));
  }

  MeshProblem whole() && {
    for (const Term& term : experiment_.terms) add_term(term);
    for (std::size_t axis = 0; axis < problem_.charts.size(); ++axis) add_implied_conditions(axis);
    problem_.is_nonlocal = has_nonlocal_terms(experiment_.terms);
    return std::move(*this).completed();
  }

  MeshProblem fit_to_networks() && {
    std::vector<Expr> misfits;
    for (const SplineFields::Function& function : fields_.functions()) {
      Expr misfit = graph_.output(function.call);
      for (int level = 0; level < ansatz_.levels(); ++level) misfit = misfit - at_level(function.output, level);
      misfits.push_back(misfit);
    }
    problem_.terms.push_back({Role::kDomain, JetForm(misfits, symbols()), ansatz_.box()});
    return std::move(*this).completed();
  }

  MeshProblem fit_to_earlier_run() && {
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
    held.unknowns.resize(fields_.functions().size());
    held.compile_known = [compile = held.compile_known, names, start = &*experiment_.start](const auto& parts) {
      return [known = compile(parts), names, start](const Columns& points) {
        Columns all = points;
        for (const std::string& name : names) std::ranges::move(start->targets(name, points), std::back_inserter(all));
        return known(all);
      };
    };
    problem_.terms.push_back({Role::kDomain, JetForm(misfits, held), ansatz_.box()});
    return std::move(*this).completed();
  }

 private:
  [[nodiscard]] FormSymbols symbols(const std::vector<Expr>& columns = {}) const {
    const auto compile = [this, columns](const std::vector<Expr>& parts) -> KnownValues {
      return [program = std::make_shared<Program>(ansatz_, parts, columns), model = experiment_.model.get(),
              x = x_](const Columns& points) { return model->evaluate(*program, *x, points); };
    };
    return {ansatz_.coordinate_variables(), unknowns_, compile};
  }

  [[nodiscard]] Expr with_splines(Expr e) const { return fields_.substituted({e}, problem_.is_correction)[0]; }

  [[nodiscard]] Expr at_level(Expr output, int level) const {
    const std::size_t network = output[0]->index + level * ansatz_.own_networks();
    return graph_.output(graph_.call(ansatz_.networks()[network].name, output[0]->operands, static_cast<int>(network)),
                         output->index);
  }

  void add_term(const Term& term) {
    if (term.kind == Term::Kind::kEnergy) {
      problem_.terms.push_back(
          {Role::kDomain, JetForm::of_energy(with_splines(term.residuals[0].value), symbols()), term.box});
      return;
    }
    std::vector<Expr> rows;
    Expr unit;
    for (const Residual& residual : term.residuals) {
      if (!residual.derived)
        unit = term.kind == Term::Kind::kData ? graph_.constant(1) : size_in_parameters(residual.symbolic, ansatz_);
      rows.push_back(apply(Op::kSqrt, residual.weight) * with_splines(residual.value) / unit);
    }
    const Role role = term.kind == Term::Kind::kEquations
                          ? Role::kDomain
                          : (term.kind == Term::Kind::kData ? Role::kData : Role::kCondition);
    problem_.terms.push_back({role, JetForm(rows, symbols(term.data_variables)), term.box, term.data});
  }

  // What the networks obey by their form: they are bounded, and some are even where the chart is not.
  void add_implied_conditions(std::size_t axis) {
    const Coordinate& c = ansatz_.coordinates()[axis];
    const auto add_flat = [&](Role role, double place, const auto& applies) {
      std::vector<Expr> slopes;
      for (const SplineFields::Function& function : fields_.functions()) {
        if (applies(function)) slopes.push_back(stretched_derivative(graph_.output(function.call), c));
      }
      Box box = ansatz_.box();
      box[axis] = c.interval.part(place, place);
      if (!slopes.empty()) problem_.terms.push_back({role, JetForm(slopes, symbols()), box});
    };
    for (const double end : {c.interval.low, c.interval.high}) {
      if (std::isinf(end)) add_flat(Role::kFarField, end, [&](const auto& function) { return function.extent[axis]; });
    }
    if (!problem_.charts[axis].is_folded())
      add_flat(Role::kCondition, 0, [&](const auto& function) { return function.even[axis]; });
  }

  // The derivatives that `smoothness` adds need no continuity of their own: the equations pass it on.
  [[nodiscard]] int continuity_along(const Coordinate& c) const {
    std::ptrdiff_t order = 1;
    for (const Residual& residual : experiment_.terms[0].residuals) {
      if (residual.derived) continue;
      for (const Expr e : nodes_below({fields_.substituted({residual.value}, false)})) {
        if (is_symbol(e)) order = std::max(order, std::ranges::count(e->directions, c.variable));
      }
    }
    return static_cast<int>(order);
  }

  [[nodiscard]] AxisMesh first_axis(std::size_t axis) const {
    const Chart& chart = problem_.charts[axis];
    const Coordinate& c = chart.coordinate();
    const auto [low, high] = chart.range();
    AxisMesh mesh{
        .breaks = {low, high}, .shared = continuity_along(c), .periodic = chart.ends() == SplineEnds::kPeriodic};
    if (mesh.periodic) mesh.breaks.push_back(std::midpoint(low, high));
    for (const double z : kFarBreaks) {
      for (const double s : {-z, z}) {
        if (c.interval.stretched && s > low && s < high) mesh.breaks.push_back(s);
      }
    }
    std::ranges::sort(mesh.breaks);
    mesh.degrees.assign(mesh.breaks.size() - 1, first_degree(problem_.charts.size(), mesh.shared));
    for (const double knot : needed_knots(experiment_, axis)) mesh = pinned_at(std::move(mesh), chart.to_chart(knot));
    return mesh;
  }

  [[nodiscard]] std::array<bool, 2> layer_ends(std::size_t axis) const {
    const Chart& chart = problem_.charts[axis];
    std::array<bool, 2> ends{};
    for (const Term& term : experiment_.terms) {
      const Interval& side = term.box[axis];
      if (term.kind != Term::Kind::kCondition || !side.is_point() || std::isinf(side.low) ||
          chart.coordinate().periodic)
        continue;
      for (const int end : {0, 1}) ends[end] = ends[end] || chart.to_chart(side.low) == chart.range()[end];
    }
    return ends;
  }

  [[nodiscard]] std::vector<Expr> quantities() const {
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
      rows.push_back(gate(in_core, with_splines(ansatz_.expand(field.symbol))));
    for (const Parameter& p : ansatz_.learned()) rows.push_back(p.from_free(p.free_variable(graph_)));
    for (const Field& field : ansatz_.fields()) {
      if (!in_core.is(1))
        rows.push_back(power(rho_squared, -field.growth.value_or(0) / 2) * with_splines(ansatz_.expand(field.symbol)));
    }
    return rows;
  }

  MeshProblem completed() && {
    std::vector<Expr> levels = unknowns_;
    for (std::size_t k = 0; k < fields_.functions().size(); ++k)
      levels[k] = with_splines(fields_.functions()[k].output);
    problem_.levels = JetForm(levels, symbols());
    std::vector<Expr> fields;
    for (const Field& field : ansatz_.fields()) fields.push_back(with_splines(ansatz_.expand(field.symbol)));
    problem_.fields = JetForm(fields, symbols());
    problem_.quantities = JetForm(quantities(), symbols());
    problem_.orders.resize(problem_.charts.size());
    problem_.quantities.note_orders(problem_.orders);
    for (const MeshTerm& term : problem_.terms) {
      term.form.note_orders(problem_.orders);
      problem_.is_nonlocal = problem_.is_nonlocal || !term.form.nonlocal.empty();
    }
    for (std::size_t axis = 0; axis < problem_.charts.size(); ++axis) {
      problem_.first_mesh.push_back(first_axis(axis));
      problem_.layer_ends.push_back(layer_ends(axis));
    }
    return std::move(problem_);
  }

  const SplineFields& fields_;
  const PinnExperiment& experiment_;
  Ansatz& ansatz_;
  Graph& graph_;
  std::shared_ptr<const std::vector<double>> x_;
  std::vector<Expr> unknowns_;
  MeshProblem problem_;
};

}  // namespace

std::shared_ptr<const Mesh> MeshProblem::mesh_on(MeshAxes axes) const {
  return std::make_shared<Mesh>(std::move(axes), extents, is_nonlocal);
}

MeshFunctions MeshProblem::start() const {
  MeshFunctions zero{mesh_on(first_mesh), {}};
  zero.x.setZero(zero.mesh->size());
  std::ranges::copy(first_parameters, zero.x.end() - std::ssize(first_parameters));
  return zero;
}

MeshProblem problem_of(const SplineFields& fields, std::span<const double> x, bool is_correction) {
  return Poser(fields, x, is_correction).whole();
}

MeshProblem fit_to_networks(const SplineFields& fields, std::span<const double> x) {
  return Poser(fields, x, false).fit_to_networks();
}

MeshProblem fit_to_earlier_run(const SplineFields& fields, std::span<const double> x) {
  return Poser(fields, x, false).fit_to_earlier_run();
}

}  // namespace ansatz::detail
