#include <ansatz/trainers/pinn/mesh/sites.h>

#include <ansatz/core/quadrature.h>
#include <ansatz/core/threads.h>
#include <ansatz/trainers/pinn/mesh/cell_basis.h>

#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

// The square of a polynomial needs one point more than its degree; another allows for coefficients that vary.
constexpr int kPointsBeyondDegree = 2;
// Keeps the products of scattered points and functions in the cache.
constexpr Index kMostScatteredPoints = 256;
// Of a cell. A point that is farther beyond the mesh of an infinite interval has the value at the end, and no slope.
constexpr double kEndRounding = 1e-9;

// Panels of two Gauss points are nearly even.
QuadratureRule even_rule(int count, double low, double high) {
  std::vector<double> edges(count / 2 + 2);
  for (std::size_t k = 0; k < edges.size(); ++k)
    edges[k] = std::lerp(low, high, static_cast<double>(k) / static_cast<double>(edges.size() - 1));
  return gauss_legendre(2, edges);
}

void append_grid(PointSet& set, Patch patch) {
  patch.first = set.size();
  patch.count = 1;
  for (const AxisSites* sites : patch.axes) patch.count *= std::ssize(sites->x);
  set.weights.resize(patch.first + patch.count, 1);
  Index repeats = patch.count;
  for (std::size_t a = 0; a < patch.axes.size(); ++a) {
    const AxisSites& sites = *patch.axes[a];
    repeats /= std::ssize(sites.x);
    for (Index k = 0, point = patch.first; point < set.size(); k = (k + 1) % std::ssize(sites.x)) {
      set.columns[a].insert(set.columns[a].end(), repeats, sites.x[k]);
      for (Index i = 0; i < repeats; ++i) set.weights[point++] *= sites.weights[k];
    }
  }
  set.patches.push_back(std::move(patch));
}

void normalize(PointSet& set) {
  set.measure = std::reduce(set.weights.begin(), set.weights.end());
  for (double& weight : set.weights) weight /= set.measure;
}

struct Nodes {
  Columns columns;
  std::vector<double> weights;
};

}  // namespace

PatchBasis Patch::basis(const Extent& extent, const std::vector<int>& orders) const {
  PatchBasis basis{.axes = static_cast<int>(axes.size()), .scattered = scattered};
  for (std::size_t a = 0; a < axes.size(); ++a)
    basis.tables[a] = extent[a] ? &axes[a]->tables[orders[a]] : &axes[a]->constant;
  return basis;
}

std::span<const Patch> PointSet::patches_in(int cell) const {
  return std::ranges::equal_range(patches, cell, {}, &Patch::cell);
}

Sites::Sites(const Mesh& mesh, const std::vector<Chart>& charts, const std::vector<int>& orders, bool exact)
    : mesh_(mesh), charts_(charts), orders_(orders), exact_(exact) {
  for (std::size_t a = 0; a < charts.size(); ++a) chain_rules_.push_back(charts[a].chain_rule(orders[a]));
}

const AxisSites* Sites::tabulate(std::size_t axis, AxisSites sites) {
  const AxisMesh& mesh = mesh_.axes()[axis];
  const Chart& chart = charts_[axis];
  const Index count = std::ssize(sites.x);
  Columns factors = evaluate(chain_rules_[axis], {sites.x}, count);
  std::vector<double> u(count);
  for (Index k = 0; k < count; ++k) {
    u[k] = mesh.local(sites.cell, mesh.periodic ? chart.to_chart(sites.x[k]) : factors[0][k]);
    if (chart.ends() != SplineEnds::kConstant || std::abs(u[k]) <= 1 + kEndRounding) continue;
    u[k] = std::clamp(u[k], -1.0, 1.0);
    for (std::vector<double>& column : factors) column[k] = 0;
  }
  const int degree = mesh.degrees[sites.cell];
  const double half = mesh.width(sites.cell) / 2;
  const Dense<double> values = legendre_values(u, degree);
  const Dense<double> derivative = legendre_derivative(degree) / half;
  Dense<double> series = cell_basis(degree, mesh.shared, half);
  std::vector<Dense<double>> by_chart;
  auto factor = factors.begin() + 1;
  for (int order = 0; order <= orders_[axis]; ++order, series = product(derivative, series)) {
    by_chart.push_back(product(values, series));
    Dense<double> table = order == 0 ? by_chart[0] : Dense<double>::Zero(count, degree + 1);
    for (int j = 1; j <= order; ++j, ++factor) {
      for (Index k = 0; k < count; ++k) table.row(k) += (*factor)[k] * by_chart[j].row(k);
    }
    sites.tables.push_back({table, table.transpose()});
  }
  sites.constant = {Dense<double>::Ones(count, 1), Dense<double>::Ones(1, count)};
  return &sites_.emplace_back(std::move(sites));
}

int Sites::gauss_count(std::size_t axis, int cell) const {
  const AxisMesh& mesh = mesh_.axes()[axis];
  const Chart& chart = charts_[axis];
  // Near a fold, a polynomial in the chart has twice its degree in the coordinate.
  const bool at_fold = chart.is_folded() && (cell == 0 || (chart.coordinate().periodic && cell + 1 == mesh.cells()));
  const int halves = (at_fold ? 4 : 2) + (chart.is_folded() && !at_fold ? 1 : 0) + (exact_ ? 1 : 0);
  return mesh.degrees[cell] * halves / 2 + kPointsBeyondDegree;
}

std::vector<int> Sites::gauss_counts(int cell) const {
  std::vector<int> counts;
  for (std::size_t a = 0; a < charts_.size(); cell /= mesh_.axes()[a++].cells())
    counts.push_back(gauss_count(a, cell % mesh_.axes()[a].cells()));
  return counts;
}

const std::vector<const AxisSites*>& Sites::along(std::size_t axis, const Interval& side, int least) {
  const auto [entry, is_new] = by_side_.try_emplace({axis, side.low, side.high, side.is_point() ? 0 : least});
  std::vector<const AxisSites*>& list = entry->second;
  if (!is_new) return list;
  const AxisMesh& mesh = mesh_.axes()[axis];
  const Chart& chart = charts_[axis];
  if (side.is_point()) {
    const double x = side.evenly(0);
    return list = {tabulate(axis, {.cell = mesh.cell_of(chart.to_chart(x)), .x = {x}, .weights = {1}})};
  }
  const double length = side.to_z(side.high) - side.to_z(side.low);
  for (int cell = 0; cell < mesh.cells(); ++cell) {
    const int count = gauss_count(axis, cell);
    AxisSites sites{.cell = cell, .share = 0};
    for (const auto& [from, to] : chart.preimages({mesh.breaks[cell], mesh.breaks[cell + 1]}, side)) {
      const double share = side.graded_fraction(to) - side.graded_fraction(from);
      const QuadratureRule rule =
          least > 0 ? even_rule(std::max(count, static_cast<int>(least * share)), side.to_z(from), side.to_z(to))
                    : gauss_legendre(count, {side.to_z(from), side.to_z(to)});
      for (const double z : rule.nodes) sites.x.push_back(side.from_z(z));
      for (const double weight : rule.weights) sites.weights.push_back(weight / length);
      sites.share += share;
    }
    if (!sites.x.empty()) list.push_back(tabulate(axis, std::move(sites)));
  }
  return list;
}

void Sites::append_scattered(PointSet& set, Patch patch, const Columns& columns, const std::vector<double>& weights) {
  patch.scattered = true;
  patch.first = set.size();
  patch.count = std::ssize(weights);
  patch.axes.clear();
  for (int a = 0, rest = patch.cell; a < std::ssize(charts_); rest /= mesh_.axes()[a++].cells())
    patch.axes.push_back(tabulate(a, {.cell = rest % mesh_.axes()[a].cells(), .x = columns[a]}));
  append(set.columns, columns);
  set.weights.insert(set.weights.end(), weights.begin(), weights.end());
  set.patches.push_back(std::move(patch));
}

// A piece's part of the cell is weighted as in the L2 norm, so that a sliver still holds its coefficients.
void Sites::append_cut(PointSet& set, const Patch& patch, const Box& box, const MeshCuts::Cell& cut) {
  const auto length = [](const Interval& side) { return side.to_z(side.high) - side.to_z(side.low); };
  double per_share = 1;
  double whole = 1;
  for (std::size_t a = 0; a < box.size(); ++a) {
    if (!box[a].is_point()) per_share *= length(mesh_.cuts()->partition().box()[a]) / length(box[a]);
    whole *= std::reduce(patch.axes[a]->weights.begin(), patch.axes[a]->weights.end());
  }
  std::map<int, Nodes> by_piece;
  for (const CutCell& part : cut.parts) {
    for (const auto& [place, weight, piece] : part.nodes(gauss_counts(patch.cell))) {
      Nodes& nodes = by_piece.try_emplace(piece, Nodes{Columns(box.size()), {}}).first->second;
      append(nodes.columns, place);
      nodes.weights.push_back(weight * per_share);
    }
  }
  for (const auto& [piece, nodes] : by_piece) {
    const double share = patch.share * std::sqrt(std::reduce(nodes.weights.begin(), nodes.weights.end()) / whole);
    append_scattered(set, {.cell = patch.cell, .share = share, .pieces = {piece, piece}}, nodes.columns, nodes.weights);
  }
}

PointSet Sites::grid(const Box& box, const std::vector<int>& least) {
  std::vector<Patch> patches(1);
  for (std::size_t axis = 0, stride = 1; axis < box.size(); stride *= mesh_.axes()[axis++].cells()) {
    std::vector<Patch> more;
    for (const AxisSites* sites : along(axis, box[axis], least.empty() ? 0 : least[axis])) {
      for (Patch patch : patches) {
        patch.cell += static_cast<int>(stride) * sites->cell;
        patch.share *= sites->share;
        patch.axes.push_back(sites);
        more.push_back(std::move(patch));
      }
    }
    patches = std::move(more);
  }
  PointSet set{.columns = Columns(box.size())};
  const MeshCuts* cuts = mesh_.cuts();
  const bool is_all = std::ranges::equal(box, charts_, [](const Interval& side, const Chart& chart) {
    return side.low == chart.coordinate().interval.low && side.high == chart.coordinate().interval.high;
  });
  for (Patch& patch : patches) {
    if (cuts != nullptr) {
      const MeshCuts::Cell& own = cuts->cell(patch.cell);
      const MeshCuts::Cell cut = own.is_whole || is_all ? own : cuts->cell(patch.cell, box);
      if (!cut.is_whole) {
        append_cut(set, patch, box, cut);
        continue;
      }
      patch.pieces.fill(cut.pieces[0]);
    }
    append_grid(set, std::move(patch));
  }
  if (cuts != nullptr) normalize(set);
  return set;
}

PointSet Sites::walls(const Stretch& stretch) {
  const Partition& partition = mesh_.cuts()->partition();
  const std::size_t axes = charts_.size();
  const std::size_t switches = stretch.bound < 0 ? partition.pattern(0).size() : 0;
  std::vector<std::map<std::array<int, 2>, Nodes>> by_cell(mesh_.cells());
  parallel_each(mesh_.cells(), [&](std::int64_t cell) {
    for (const CutCell& part : mesh_.cuts()->cell(static_cast<int>(cell)).parts) {
      for (const auto& [wall, weight] : part.wall_nodes(gauss_counts(static_cast<int>(cell)), stretch)) {
        const std::array pieces{wall.inner, stretch.bound < 0 ? wall.outer : wall.inner};
        Nodes& nodes = by_cell[cell][pieces];
        nodes.columns.resize(2 * (axes + switches));
        for (std::size_t a = 0; a < axes; ++a) {
          nodes.columns[a].push_back(wall.place[a]);
          nodes.columns[axes + a].push_back(wall.normal[a]);
        }
        for (std::size_t k = 0; k < 2 * switches; ++k)
          nodes.columns[2 * axes + k].push_back(partition.pattern(pieces.at(k % 2))[k / 2]);
        nodes.weights.push_back(weight);
      }
    }
  });
  PointSet set{.columns = Columns(2 * (axes + switches))};
  for (int cell = 0; cell < mesh_.cells(); ++cell) {
    for (const auto& [pieces, nodes] : by_cell[cell]) {
      const double share = std::reduce(nodes.weights.begin(), nodes.weights.end());
      append_scattered(set, {.cell = cell, .share = share, .pieces = pieces}, nodes.columns, nodes.weights);
    }
  }
  normalize(set);
  return set;
}

PointSet Sites::scattered(const Columns& columns) {
  const Index count = std::ssize(columns[0]);
  const MeshAxes& axes = mesh_.axes();
  // The cell and the piece of each point.
  std::vector<std::pair<int, int>> homes(count);
  for (std::size_t a = axes.size(); a-- > 0;) {
    for (Index k = 0; k < count; ++k)
      homes[k].first = homes[k].first * axes[a].cells() + axes[a].cell_of(charts_[a].to_chart(columns[a][k]));
  }
  if (mesh_.cuts() != nullptr) {
    const Columns points(columns.begin(), columns.begin() + std::ssize(axes));
    for (Index k = 0; const int piece : mesh_.cuts()->partition().pieces_at(points)) homes[k++].second = piece;
  }
  PointSet set{.columns = Columns(columns.size()), .sources = std::vector<Index>(count)};
  std::iota(set.sources.begin(), set.sources.end(), 0);
  std::ranges::stable_sort(set.sources, {}, [&](Index k) { return homes[k]; });
  while (set.size() < count) {
    const auto [cell, piece] = homes[set.sources[set.size()]];
    Columns own(columns.size());
    for (Index k = set.size();
         k < std::min(count, set.size() + kMostScatteredPoints) && homes[set.sources[k]] == std::pair(cell, piece);
         ++k) {
      for (std::size_t c = 0; c < columns.size(); ++c) own[c].push_back(columns[c][set.sources[k]]);
    }
    append_scattered(set, {.cell = cell, .pieces = {piece, piece}}, own,
                     std::vector(own[0].size(), 1 / static_cast<double>(count)));
  }
  return set;
}

}  // namespace ansatz::detail
