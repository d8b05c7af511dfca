#include <ansatz/trainers/pinn/finish/mesh_system.h>

#include <ansatz/solvers/linalg/householder.h>
#include <ansatz/trainers/problem/residual_checks.h>

#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

using Role = MeshTerm::Role;

// The weight of a loose coefficient grows geometrically with its degree, to this. So the tail of a cut cell is about
// the error inside it, and not whatever the function does beyond the wall.
constexpr double kHighestExtensionWeight = 0.03;
// Of a function's size. The least damping would hold back a longer step.
constexpr double kLongestFirstStep = 1e9;

double sum_of_squares(const Columns& rows) {
  double sum = 0;
  for (const std::vector<double>& row : rows)
    sum += Eigen::Map<const Vector<double>>(row.data(), std::ssize(row)).squaredNorm();
  return sum;
}

// By point.
Eigen::ArrayXd squares_in(const Patch& patch, const Columns& rows) {
  Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(patch.count);
  for (const std::vector<double>& row : rows)
    squares += Eigen::Map<const Eigen::ArrayXd>(&row[patch.first], patch.count).square();
  return squares;
}

void add_to(Columns& sum, const Columns& more, double factor) {
  for (std::size_t row = 0; row < more.size(); ++row) {
    for (std::size_t i = 0; i < more[row].size(); ++i) sum[row][i] += factor * more[row][i];
  }
}

Dense<double> stacked(const std::vector<Dense<double>>& parts, Index columns) {
  Index height = 0;
  for (const Dense<double>& part : parts) height += part.rows();
  Dense<double> all(height, columns);
  for (Index row = 0; const Dense<double>& part : parts) {
    all.middleRows(row, part.rows()) = part;
    row += part.rows();
  }
  return all;
}

}  // namespace

MeshSystem::MeshSystem(const MeshProblem& problem, std::shared_ptr<const Mesh> mesh, double resolution)
    : problem_(problem),
      mesh_(std::move(mesh)),
      nodes_{problem.nodes.interval, problem.nodes.resolution * resolution},
      sites_(*mesh_, problem.charts, problem.orders, problem.has_energy()) {
  for (const MeshTerm& term : problem.terms) terms_.emplace_back(term.form, sites_, points_of(term, sites_), nodes_);
  if (problem.carried) carried_ = problem.carried->on(mesh_).x;
  levels_.emplace(on_domain(problem.levels));
}

bool MeshSystem::is_constraint(std::size_t term) const {
  const MeshTerm& own = problem_.terms[term];
  return (own.role == Role::kDomain && !own.form.is_energy) || own.role == Role::kCondition ||
         own.role == Role::kInterface || own.role == Role::kHandover;
}

std::vector<double> MeshSystem::first_sizes(const Vector<double>& x) {
  std::vector<double> sizes = sizes_at(x, {});
  const std::vector<double> largest = largest_at(x);
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    if (!is_constraint(t)) continue;
    const std::vector<double> values = largest_in_patches(terms_[t].linearize(x), terms_[t].points());
    for (std::size_t row = 0; const Dense<double>& squares : sensitivities(terms_[t], problem_)) {
      for (std::size_t k = 0; k < sizes.size() && squares.rows() > 0; ++k) {
        const double needed = values[row] / std::sqrt(squares.col(static_cast<Index>(k)).maxCoeff());
        if (largest[k] == 0 && std::isfinite(needed) && needed > kLongestFirstStep * sizes[k]) sizes[k] = needed;
      }
      ++row;
    }
  }
  return sizes;
}

std::vector<double> MeshSystem::sizes_at(const Vector<double>& x, const std::vector<double>& earlier) {
  Columns scales = terms_[0].scales();
  terms_[0].set_scales({});
  terms_[0].linearize(x);
  std::vector<double> sizes = unknown_sizes(largest_at(x), terms_[0], problem_, earlier);
  terms_[0].set_scales(std::move(scales));
  return sizes;
}

// Each column counts in units of what it observes, unless the file has weighted some. Then all keep their ratios.
void MeshSystem::weigh_data(double weight) {
  const bool keeps_ratios = std::ranges::any_of(problem_.terms, &MeshTerm::is_weighted);
  double least = std::numeric_limits<double>::infinity();
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    for (const std::vector<double>& factors : weights_[t].factors) {
      if (problem_.terms[t].role == Role::kData) least = std::min(least, factors[0]);
    }
  }
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    const bool is_data = problem_.terms[t].role == Role::kData;
    if (!is_data && problem_.terms[t].role != Role::kSmoothness) continue;
    const double own = is_data ? weight : weight * problem_.smoothing;
    for (std::vector<double>& factors : weights_[t].factors) {
      for (double& factor : factors) factor = own * (is_data && keeps_ratios ? least : factor);
    }
    for (double& unit : weights_[t].units) unit *= own;
  }
}

void MeshSystem::weigh(const Vector<double>& x, const std::vector<double>& sizes, const TermWeights& weights) {
  sizes_ = sizes;
  masses_ = mesh_->masses(sizes);
  if (!mesh_->loose().empty()) levels_->linearize(x);
  extension_weights_.clear();
  for (const auto& [place, degree] : mesh_->loose()) {
    extension_weights_.push_back(std::sqrt(masses_[place]) * weights.extension *
                                 std::pow(kHighestExtensionWeight / weights.extension, degree));
  }
  weights_.clear();
  multipliers_.clear();
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    terms_[t].set_scales({});
    const Columns values = terms_[t].linearize(x);
    weights_.push_back(row_weights(terms_[t], values, problem_.terms[t].role, problem_, sizes));
  }
  weigh_data(weights.data);
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    const PointSet& points = terms_[t].points();
    const bool is_energy = terms_[t].form().is_energy;
    Columns scales = weights_[t].scales(points, is_energy);
    for (std::size_t a = 0; a < problem_.charts.size() && is_energy; ++a) {
      const Interval& side = problem_.charts[a].coordinate().interval;
      for (std::vector<double>& row : scales) {
        for (Index i = 0; i < points.size(); ++i)
          row[i] *= side.dy_dz(side.to_z(points.columns[a][i])) / (side.stretched ? side.scale : 1);
      }
    }
    if (problem_.has_energy())
      multipliers_.emplace_back(is_constraint(t) ? scales.size() : 0, std::vector<double>(points.size()));
    terms_[t].set_scales(std::move(scales));
  }
}

double MeshSystem::norm(const Vector<double>& v) const {
  if (mesh_->loose().empty()) return std::sqrt(v.dot(masses_.cwiseProduct(v)));
  const Columns changes = levels_->push(v);
  double sum = 0;
  for (std::size_t k = 0; k < changes.size(); ++k) {
    for (std::size_t i = 0; i < changes[k].size(); ++i)
      sum += levels_->points().weights[i] * std::pow(changes[k][i] / sizes_[k], 2);
  }
  return std::sqrt(sum);
}

Columns MeshSystem::extension_rows(const Vector<double>& x) const {
  Columns rows{extension_weights_};
  for (std::size_t k = 0; k < rows[0].size(); ++k) rows[0][k] *= x[mesh_->loose()[k].place];
  return rows;
}

TermRows MeshSystem::rows_by(Columns (TermSamples::*evaluate)(const Vector<double>&), const Vector<double>& x) {
  TermRows rows;
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    rows.push_back((terms_[t].*evaluate)(problem_.terms[t].role == Role::kHandover ? Vector<double>(x - carried_) : x));
    if (!multipliers_.empty()) add_to(rows[t], multipliers_[t], 1);
  }
  rows.push_back(extension_rows(x));
  return rows;
}

TermRows MeshSystem::rows(const Vector<double>& x) { return rows_by(&TermSamples::values, x); }

TermRows MeshSystem::linearize(const Vector<double>& x) { return rows_by(&TermSamples::linearize, x); }

void MeshSystem::update_multipliers(TermRows& rows) {
  for (std::size_t t = 0; t < multipliers_.size(); ++t) {
    if (!is_constraint(t)) continue;
    const Columns earlier = std::exchange(multipliers_[t], rows[t]);
    add_to(rows[t], multipliers_[t], 1);
    add_to(rows[t], earlier, -1);
  }
}

double MeshSystem::loss(const TermRows& rows) const {
  double sum = sum_of_squares(rows.back());
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    sum += terms_[t].form().is_energy ? 2 * std::reduce(rows[t].back().begin(), rows[t].back().end())
                                      : sum_of_squares(rows[t]);
  }
  return sum;
}

double MeshSystem::energy(const TermRows& rows) const {
  double integral = std::reduce(rows[0].back().begin(), rows[0].back().end()) / weights_[0].factors.back()[0];
  for (const Chart& chart : problem_.charts) {
    const Interval& side = chart.coordinate().interval;
    integral *= (side.to_z(side.evenly(1)) - side.to_z(side.evenly(0))) * (side.stretched ? side.scale : 1);
  }
  return integral * terms_[0].points().measure;
}

double MeshSystem::misfit(const TermRows& rows) const {
  double sum = 0;
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    if (problem_.terms[t].role == Role::kData) sum += sum_of_squares(rows[t]) / std::pow(weights_[t].units[0], 2);
  }
  return std::sqrt(sum);
}

double MeshSystem::patterned_misfit(const TermRows& rows) const {
  TermRows patterned = rows;
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    if (problem_.terms[t].role != Role::kData) continue;
    std::erase_if(patterned[t], [&](const std::vector<double>& row) {
      return looks_like_noise(row, terms_[t].points().columns, problem_.terms[t].box);
    });
  }
  return misfit(patterned);
}

double MeshSystem::residual(const TermRows& rows) const {
  double sum = 0;
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    if (!is_constraint(t)) continue;
    if (multipliers_.empty()) {
      sum += sum_of_squares(rows[t]);
    } else {
      Columns own = rows[t];
      add_to(own, multipliers_[t], -1);
      sum += sum_of_squares(own) / std::pow(weights_[t].units[0], 2);
    }
  }
  return std::sqrt(sum);
}

double MeshSystem::summed_residual(const TermRows& rows) const {
  double total = 0;
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    if (!is_constraint(t) || problem_.has_energy()) continue;
    double sum = 0;
    double squared_shares = 0;
    for (const Patch& patch : terms_[t].points().patches) {
      sum += std::sqrt(squares_in(patch, rows[t]).sum());
      squared_shares += patch.share * patch.share;
    }
    total = std::hypot(total, sum * std::sqrt(squared_shares));
  }
  return total;
}

double MeshSystem::weighted_sum(const TermRows& rows) const {
  double sum = 0;
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    const std::vector<double> units = RowWeights{{weights_[t].units}, {}}.scales(terms_[t].points(), false)[0];
    for (const std::vector<double>& row : rows[t]) {
      for (std::size_t i = 0; i < row.size(); ++i) sum += units[i] * std::abs(row[i]);
    }
  }
  return sum;
}

std::vector<double> MeshSystem::hot_spots(const TermRows& rows) const {
  // Of the squared residual. The corners of a square, with two sides each, still have more.
  constexpr double kHotShare = 0.04;
  const double least = kHotShare * std::pow(residual(rows), 2);
  std::vector<double> spots;
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    const PointSet& points = terms_[t].points();
    for (const Patch& patch : points.patches) {
      Eigen::ArrayXd squares = squares_in(patch, rows[t]);
      if (!is_constraint(t) || problem_.has_energy() || !(squares.sum() > least)) continue;
      squares /= Eigen::Map<const Eigen::ArrayXd>(&points.weights[patch.first], patch.count);
      const Index worst = patch.first + (std::ranges::max_element(squares) - squares.begin());
      for (std::size_t a = 0; a < problem_.charts.size(); ++a) spots.push_back(points.columns[a][worst]);
    }
  }
  return spots;
}

TermRows MeshSystem::push(const Vector<double>& v) const {
  TermRows rows(terms_.size());
  std::ranges::transform(terms_, rows.begin(), [&](const TermSamples& term) { return term.push(v); });
  rows.push_back(extension_rows(v));
  return rows;
}

TermRows MeshSystem::handed_over(const Vector<double>& v) const {
  TermRows rows = push(Vector<double>::Zero(v.size()));
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    if (problem_.terms[t].role == Role::kHandover) rows[t] = terms_[t].push(v);
  }
  return rows;
}

Vector<double> MeshSystem::pull(const TermRows& rows) const {
  Vector<double> sum = Vector<double>::Zero(mesh_->size());
  for (std::size_t t = 0; t < terms_.size(); ++t) terms_[t].pull(rows[t], sum);
  for (std::size_t k = 0; k < extension_weights_.size(); ++k)
    sum[mesh_->loose()[k].place] += extension_weights_[k] * rows.back()[0][k];
  return sum;
}

Dense<double> MeshSystem::leaf_rows(int leaf) const {
  std::vector<Dense<double>> parts;
  for (const TermSamples& term : terms_) {
    if (problem_.is_nonlocal) {
      parts.push_back(term.jacobian());
      continue;
    }
    for (const Patch& patch : term.points().patches_in(leaf)) {
      parts.push_back(term.rows_of(patch));
      // Many observations in one cell would fill the memory.
      if (parts.back().rows() > parts.back().cols() && patch.scattered && mesh_->cuts() == nullptr)
        parts.back() = triangle_of(parts.back());
    }
  }
  return stacked(parts, problem_.is_nonlocal ? mesh_->size() : std::ssize(mesh_->unknowns(leaf)));
}

void MeshSystem::add_leaf(int cell, const std::vector<int>& places, Dense<double>& upper) const {
  CellProducts products;
  for (const TermSamples& term : terms_) {
    for (const Patch& patch : term.points().patches_in(cell)) {
      if (patch.scattered) {
        scatter_gram(term.rows_of(patch), places, upper);
      } else {
        term.collect(patch, products);
      }
    }
  }
  for (const auto& [functions, list] : products)
    add_products(list, mesh_->part_of(places, cell, functions.first), mesh_->part_of(places, cell, functions.second),
                 upper);
}

Vector<double> MeshSystem::diagonal(double damping) const {
  Vector<double> entries = damping * masses_;
  for (std::size_t k = 0; k < extension_weights_.size(); ++k)
    entries[mesh_->loose()[k].place] += std::pow(extension_weights_[k], 2);
  return entries;
}

Frontal<double> MeshSystem::normal_factor(double damping, double shift) const {
  const Vector<double> entries = diagonal(damping);
  const auto add = [&](int cell, const std::vector<int>& places, Dense<double>& upper) {
    add_leaf(cell, places, upper);
    upper.diagonal() *= 1 + shift;
  };
  return Frontal<double>::of_sum(mesh_->plan(), add, {entries.data(), static_cast<std::size_t>(entries.size())});
}

Frontal<double> MeshSystem::row_factor(double damping) const {
  const Vector<double> entries = diagonal(damping);
  return Frontal<double>::of_rows(mesh_->plan(), [this](int leaf) { return leaf_rows(leaf); },
                                  {entries.data(), static_cast<std::size_t>(entries.size())});
}

MeshSystem::Probe MeshSystem::probe(const Vector<double>& x) {
  const std::vector<int>& least = problem_.probe_points;
  Probe probe;
  double largest = 0;
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    const MeshTerm& term = problem_.terms[t];
    if (!is_constraint(t) || problem_.has_energy() || !term.form.nonlocal.empty() || term.stretch ||
        term.role == Role::kHandover || terms_[t].points().size() == 0)
      continue;
    TermSamples dense(terms_[t].form(), sites_, sites_.grid(problem_.terms[t].box, least), nodes_);
    const PointSet& points = dense.points();
    dense.set_scales(weights_[t].scales(points, false));
    const Columns rows = dense.values(x);
    probe.residual = std::hypot(probe.residual, std::sqrt(sum_of_squares(rows)));
    for (const std::vector<double>& row : rows) {
      const auto worst = std::ranges::max_element(row, {}, [](double value) { return std::abs(value); });
      if (!(std::abs(*worst) > largest)) continue;
      largest = std::abs(*worst);
      probe = {.residual = probe.residual};
      for (std::size_t a = 0; a < problem_.charts.size(); ++a) {
        const Interval& side = problem_.terms[t].box[a];
        const double place = probe.place.emplace_back(points.columns[a][worst - row.begin()]);
        probe.spacing.push_back(
            side.is_point() ? 0 : std::abs(side.graded(side.graded_fraction(place) + 1.0 / least[a]) - place));
      }
    }
  }
  return probe;
}

}  // namespace ansatz::detail
