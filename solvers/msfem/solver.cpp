#include <ansatz/solvers/msfem.h>

#include <ansatz/core/error.h>
#include <ansatz/core/threads.h>
#include <ansatz/solvers/linalg/lu.h>
#include <ansatz/solvers/msfem/basis_file.h>
#include <ansatz/solvers/msfem/coarse_system.h>

#include <fmt/format.h>

#include <algorithm>
#include <optional>

namespace ansatz::msfem {

using detail::Dense;
using detail::gather_rows;
using detail::parallel_each;
using detail::product;
using detail::Skeleton;
using Eigen::Index;

namespace {

// A smaller part of a bubble, relative to the whole, is rounding and would make the coarse system singular.
constexpr double kLeastEnrichment = 1e-13;
// If refinement changes more of the solution than this, the first pass had hardly a digit right.
constexpr double kLargestRefinement = 1e-3;
// A uniform patch of 2 x 3 elements first resonates at H sqrt(-V/A) = pi sqrt(1/4 + 1/9) = 1.9. A rough one, or one at
// a Neumann side, does so earlier.
constexpr double kNearResonance = 1.2;

template <class Scalar>
void require_finite(const Dense<Scalar>& traces) {
  if (!traces.allFinite())
    throw InputError("the solution is not finite: a source is not, or the problem is singular at this potential");
}

}  // namespace

template <class Scalar>
struct Solver<Scalar>::State {
  explicit State(Problem<Scalar> problem)
      : elements(std::move(problem)), skeleton(elements.skeleton), edges(skeleton.edges.size()) {}

  void require_sources(const Fields<Scalar>& sources) const {
    if (sources.rows() != skeleton.mesh.cells() || sources.cols() < 1)
      throw InputError(fmt::format("the sources are {} x {}, but need a row for each of {} fine cells", sources.rows(),
                                   sources.cols(), skeleton.mesh.cells()));
  }

  [[nodiscard]] std::vector<Dense<Scalar>> chosen_modes(const Options& options) const {
    std::vector<Dense<Scalar>> functions(edges.size());
    std::ranges::transform(edges, functions.begin(), [&](const detail::EdgeModes<Scalar>& edge) -> Dense<Scalar> {
      return edge.modes.leftCols(
          std::min<Index>(options.modes, (edge.singular_values.array() > options.tolerance).count()));
    });
    return functions;
  }

  const detail::CoarseSystem<Scalar>& coarse_for(const Options& options) {
    std::vector<Dense<Scalar>> functions = chosen_modes(options);
    const auto count = [](const Dense<Scalar>& columns) { return columns.cols(); };
    if (!coarse || !std::ranges::equal(functions, coarse->functions(), {}, count, count)) {
      coarse.emplace(elements, std::move(functions));
    } else if (std::ranges::count(stale, true) > 0) {
      coarse->update(std::move(functions), stale);
    }
    stale.assign(skeleton.elements.size(), false);
    return *coarse;
  }

  [[nodiscard]] Dense<Scalar> edge_bubbles(const Dense<Scalar>& loads) const {
    Dense<Scalar> traces = Dense<Scalar>::Zero(loads.rows(), loads.cols());
    parallel_each(std::ssize(edges), [&](std::int64_t k) {
      const Dense<Scalar> residue = product(edges[k].bubble.transpose(), gather_rows(loads, skeleton.edges[k].inner));
      for (Index node = 0; node < residue.rows(); ++node)
        traces.row(skeleton.edges[k].nodes[node + 1]) = residue.row(node);
    });
    return traces;
  }

  [[nodiscard]] Dense<Scalar> on_edge(const Dense<Scalar>& traces, std::size_t edge) const {
    return gather_rows(traces, {skeleton.edges[edge].nodes.begin() + 1, skeleton.edges[edge].nodes.end() - 1});
  }

  // What a bubble adds to the span of its edge's modes lies in the span of the others. Returns the number of unknowns.
  Index enrich(const Dense<Scalar>& load, const Options& options, Dense<Scalar>& trace) const {
    std::vector<Dense<Scalar>> functions = chosen_modes(options);
    parallel_each(std::ssize(edges), [&](std::int64_t k) {
      const Dense<Scalar> bubble = on_edge(trace, k);
      const Dense<Scalar>& modes = edges[k].modes;
      const Index used = functions[k].cols();
      const detail::Vector<Scalar> parts = detail::DenseLu<Scalar>(modes).solve(bubble.col(0));
      const double beyond = parts.tail(parts.size() - used).norm();
      if (!(beyond > kLeastEnrichment * parts.norm())) return;
      functions[k].conservativeResize(Eigen::NoChange, used + 1);
      functions[k].col(used) =
          modes.rightCols(parts.size() - used).lazyProduct(parts.tail(parts.size() - used)) / beyond;
    });
    const detail::CoarseSystem<Scalar> system(elements, std::move(functions));
    system.correct(load, trace);
    return system.size();
  }

  // The modes are orthonormal, so they give the residual's dual norm on each edge.
  [[nodiscard]] std::vector<double> indicators(Dense<Scalar> residuals, const Dense<Scalar>& traces) const {
    const Eigen::VectorXd energies = elements.subtract_image(traces, residuals);
    Dense<double> squares(edges.size(), traces.cols());
    parallel_each(std::ssize(edges), [&](std::int64_t k) {
      const Dense<Scalar> conjugate = edges[k].modes.conjugate();
      squares.row(k) = product(conjugate.transpose(), on_edge(residuals, k)).cwiseAbs2().colwise().sum();
    });
    std::vector<double> ratios(traces.cols());
    for (Index k = 0; k < traces.cols(); ++k)
      ratios[k] = energies[k] > 0 ? std::sqrt(squares.col(k).sum() / energies[k]) : 0;
    return ratios;
  }

  detail::Elements<Scalar> elements;
  const Skeleton& skeleton;
  std::vector<detail::EdgeModes<Scalar>> edges;
  std::optional<detail::CoarseSystem<Scalar>> coarse;
  /// The elements whose part of `coarse` is out of date.
  std::vector<bool> stale = std::vector<bool>(skeleton.elements.size());
  std::optional<detail::Frontal<Scalar>> fine;
};

template <class Scalar>
Solver<Scalar>::Solver(Problem<Scalar> problem, const std::filesystem::path& basis) {
  validate(problem);
  State& s = *(state_ = std::make_unique<State>(std::move(problem)));
  if (basis.empty()) {
    parallel_each(std::ssize(s.edges),
                  [&](std::int64_t k) { s.edges[k] = edge_modes(s.elements, s.skeleton.edges[k]); });
  } else {
    s.edges = load_basis(basis, s.elements);
  }
}

template <class Scalar>
Solver<Scalar>::Solver(Solver&&) noexcept = default;
template <class Scalar>
Solver<Scalar>& Solver<Scalar>::operator=(Solver&&) noexcept = default;
template <class Scalar>
Solver<Scalar>::~Solver() = default;

template <class Scalar>
void Solver<Scalar>::solve(const Fields<Scalar>& sources, const Options& options, Solution<Scalar>& solution) {
  State& s = *state_;
  s.require_sources(sources);
  if (options.modes < 0 || !(options.tolerance >= 0))
    throw InputError("the number of modes and the tolerance cannot be negative");
  const bool is_shortcut = options.method == Method::kShortcut;
  Dense<Scalar> loads = s.elements.condense(sources, !is_shortcut, solution.values);
  Dense<Scalar> traces = is_shortcut ? Dense<Scalar>::Zero(loads.rows(), loads.cols()).eval() : s.edge_bubbles(loads);
  if (options.method == Method::kEnriched) {
    for (Index k = 0; k < loads.cols(); ++k) {
      Dense<Scalar> trace = traces.col(k);
      solution.coarse_unknowns = s.enrich(loads.col(k), options, trace);
      traces.col(k) = trace;
    }
  } else {
    s.coarse_for(options).correct(loads, traces);
    solution.coarse_unknowns = s.coarse->size();
  }
  require_finite(traces);
  solution.indicators = s.indicators(std::move(loads), traces);
  if (is_shortcut) solution.values.setZero();
  s.elements.extend(traces, !is_shortcut, solution.values);
  if (is_shortcut && s.elements.has_boundary_data())
    solution.values.colwise() +=
        solve(Fields<Scalar>::Zero(sources.rows(), 1), {options.modes, options.tolerance}).values.col(0);
}

template <class Scalar>
Solution<Scalar> Solver<Scalar>::solve(const Fields<Scalar>& sources, const Options& options) {
  Solution<Scalar> solution;
  solve(sources, options, solution);
  return solution;
}

template <class Scalar>
Fields<Scalar> Solver<Scalar>::solve_fine(const Fields<Scalar>& sources) {
  State& s = *state_;
  s.require_sources(sources);
  if (!s.fine) {
    std::vector<std::vector<int>> leaves(s.skeleton.elements.size());
    std::ranges::transform(s.skeleton.elements, leaves.begin(), &Skeleton::Element::nodes);
    const auto [columns, rows] = s.skeleton.mesh.coarse;
    s.fine.emplace(
        std::make_shared<detail::Dissection>(std::vector{columns, rows}, leaves, std::vector<bool>(s.skeleton.size), 1),
        [&](int element) -> const Dense<Scalar>& { return s.elements.condensed[element].factor.schur(); }, true);
  }
  Fields<Scalar> values;
  const Dense<Scalar> loads = s.elements.condense(sources, true, values);
  Dense<Scalar> traces = Dense<Scalar>::Zero(loads.rows(), loads.cols());
  // The second pass mends what elimination without pivoting loses on an indefinite matrix.
  for (int pass = 0; pass < 2; ++pass) {
    Dense<Scalar> change = loads;
    s.elements.subtract_image(traces, change);
    change = s.fine->solve(std::move(change));
    traces += change;
    if (pass == 1 && change.norm() > kLargestRefinement * traces.norm())
      throw InputError("the problem is singular to rounding: the potential is at a resonance");
  }
  require_finite(traces);
  s.elements.extend(traces, true, values);
  return values;
}

template <class Scalar>
int Solver<Scalar>::set_coefficient(const std::vector<double>& coefficient) {
  State& s = *state_;
  validate(Problem<Scalar>{s.skeleton.mesh, coefficient});
  const std::vector<bool> changed = s.elements.set_coefficient(coefficient);
  std::vector<std::size_t> touched;
  for (std::size_t k = 0; k < s.edges.size(); ++k) {
    if (std::ranges::none_of(s.skeleton.edges[k].patch, [&](int element) { return changed[element]; })) continue;
    touched.push_back(k);
    for (const int element : s.skeleton.edges[k].elements) s.stale[element] = true;
  }
  parallel_each(std::ssize(touched),
                [&](std::int64_t k) { s.edges[touched[k]] = edge_modes(s.elements, s.skeleton.edges[touched[k]]); });
  s.fine.reset();
  return static_cast<int>(touched.size());
}

template <class Scalar>
void Solver<Scalar>::save_basis(const std::filesystem::path& file) const {
  detail::save_basis(file, state_->elements, state_->edges);
}

template <class Scalar>
const Problem<Scalar>& Solver<Scalar>::problem() const {
  return state_->elements.problem;
}

template <class Scalar>
std::vector<std::string> Solver<Scalar>::warnings() const {
  const Skeleton& skeleton = state_->skeleton;
  const Mesh& mesh = skeleton.mesh;
  std::vector<std::array<double, 2>> sums(skeleton.elements.size());
  for (int y = 0; y < mesh.fine[1] && !problem().potential.empty(); ++y) {
    for (int x = 0; x < mesh.fine[0]; ++x) {
      std::array<double, 2>& sum = sums[y / skeleton.height * mesh.coarse[0] + x / skeleton.width];
      sum[0] -= std::real(problem().potential[skeleton.fine_cell(x, y)]);
      sum[1] += problem().coefficient[skeleton.fine_cell(x, y)];
    }
  }
  const double size = std::max((mesh.x[1] - mesh.x[0]) / mesh.coarse[0], (mesh.y[1] - mesh.y[0]) / mesh.coarse[1]);
  double largest = 0;
  int near = 0;
  for (std::size_t k = 0; k < skeleton.edges.size(); ++k) {
    std::array<double, 2> sum{};
    for (const int element : skeleton.edges[k].patch) sum = {sum[0] + sums[element][0], sum[1] + sums[element][1]};
    const double waves = sum[0] > 0 ? size * std::sqrt(sum[0] / sum[1]) : 0;
    largest = std::max(largest, waves);
    near += waves > kNearResonance || !(state_->edges[k].least_pivot > 0) ? 1 : 0;
  }
  if (near == 0) return {};
  return {fmt::format(
      "{} of {} patches are near a resonance or past one, with H sqrt(-V/A) up to {:.2f}; take more coarse elements, "
      "or the enriched method",
      near, skeleton.edges.size(), largest)};
}

template <class Scalar>
std::vector<double> Solver<Scalar>::singular_values() const {
  std::vector<double> largest;
  for (const detail::EdgeModes<Scalar>& edge : state_->edges) {
    largest.resize(std::max<std::size_t>(largest.size(), edge.singular_values.size()));
    for (Index k = 0; k < edge.singular_values.size(); ++k) largest[k] = std::max(largest[k], edge.singular_values[k]);
  }
  return largest;
}

template <class Scalar>
std::vector<Norms> Solver<Scalar>::norms(const Fields<Scalar>& values) const {
  const Skeleton& skeleton = state_->skeleton;
  const detail::Cells<Scalar>& cells = state_->elements.cells;
  if (values.rows() != skeleton.mesh.nodes())
    throw InputError(fmt::format("there are {} values, but {} fine nodes", values.rows(), skeleton.mesh.nodes()));
  Dense<double> squares = Dense<double>::Zero(skeleton.mesh.fine[1], 2 * values.cols());
  parallel_each(squares.rows(), [&](std::int64_t row) {
    const auto y = static_cast<int>(row);
    for (int x = 0; x < skeleton.mesh.fine[0]; ++x) {
      const Eigen::Matrix<Scalar, 4, 4> form = cells.matrix(x, y, true);
      for (Index k = 0; k < values.cols(); ++k) {
        Eigen::Matrix<Scalar, 4, 1> u;
        for (int node = 0; node < 4; ++node) u[node] = values(skeleton.fine_node(x + node % 2, y + node / 2), k);
        squares(y, 2 * k) += std::real(u.dot(form * u));
        squares(y, 2 * k + 1) += std::real(u.dot(cells.mass() * u));
      }
    }
  });
  std::vector<Norms> result(values.cols());
  for (Index k = 0; k < values.cols(); ++k)
    result[k] = {std::sqrt(std::abs(squares.col(2 * k).sum())), std::sqrt(squares.col(2 * k + 1).sum())};
  return result;
}

template class Solver<double>;
template class Solver<std::complex<double>>;

}  // namespace ansatz::msfem
