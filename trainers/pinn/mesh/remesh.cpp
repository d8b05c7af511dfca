#include <ansatz/trainers/pinn/mesh/remesh.h>

#include <ansatz/core/columns.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// By the number of axes. A cell's matrix has the side (degree + 1)^axes, so the more axes, the sooner a split pays.
constexpr std::array kFirstDegrees{12, 8, 6, 5};
constexpr std::array kHighestDegrees{20, 18, 16, 10};
constexpr std::array kEnrichments{4, 3, 2, 2};
// Beyond this, the change to B-splines would lose digits.
constexpr int kHighestEnrichedDegree = 26;
// Coefficients that fall by less than these factors from degree to degree call for a split: the first if the trouble
// is at one end, where the high degrees add up to so many times more than at the other.
constexpr double kSlowDecayAtAnEnd = 0.5;
constexpr double kSlowDecay = 0.75;
constexpr double kLopsided = 2.5;
// Such a cell gains little from one mesh to the next, and disturbs the others. So no cell is refined for a tail below
// this share of the largest such one.
constexpr double kShareOfSlowTail = 0.15;
// In half of a smooth cell, the coefficient of degree n is smaller by about the n-th power of this.
constexpr double kHalving = 0.58;
// The share of a cell that is split off at such an end (after Gui and Babuska, 1986).
constexpr double kGradingRatio = 0.17;
// Of the interval: the thinnest cell of a mesh that is graded in search of a layer.
constexpr double kThinnestSearched = 1e-7;
// Of the size of its ends. A thinner cell has too few distinct points.
constexpr double kThinnestCell = 1e-11;
// Of the interval, for a cell at zero.
constexpr double kThinnestShare = 1e-15;

int lowest_degree(int shared) { return 2 * shared + 3; }

int highest_degree(std::size_t axes, int shared) {
  return std::max(kHighestDegrees.at(axes - 1), lowest_degree(shared) + 2);
}

bool can_split(const AxisMesh& axis, int cell) {
  const double size = std::max(std::abs(axis.breaks[cell]), std::abs(axis.breaks[cell + 1]));
  return axis.width(cell) > std::max(kThinnestCell * size, kThinnestShare * axis.length());
}

// What one cell of an axis holds, at worst over the cells of the other axes and over the functions.
struct CellSpectrum {
  /// By degree.
  std::vector<double> sizes;
  /// The squares of the upper half of the degrees at the left and the right end.
  std::array<double, 2> at_ends{};

  [[nodiscard]] int degree() const { return static_cast<int>(sizes.size()) - 1; }
  [[nodiscard]] double from(int n) const { return *std::max_element(sizes.begin() + n, sizes.end()); }
  [[nodiscard]] double tail() const { return from(degree() - 1); }
  /// From one degree to the next.
  [[nodiscard]] double decay() const {
    const int middle = (degree() - 1) / 2;
    return std::pow(tail() / from(middle), 1.0 / (degree() - 1 - middle));
  }
  [[nodiscard]] bool is_lopsided() const {
    return std::max(at_ends[0], at_ends[1]) > kLopsided * kLopsided * std::min(at_ends[0], at_ends[1]);
  }
  [[nodiscard]] bool decays_slowly() const { return !(decay() < (is_lopsided() ? kSlowDecayAtAnEnd : kSlowDecay)); }
  /// The tail that another degree would have.
  [[nodiscard]] double tail_at(int n) const {
    return n <= degree() ? from(n - 1) : tail() * std::pow(decay(), n - degree());
  }
};

// For each position along some of a tensor's axes, the number of its cell among theirs; and each such cell's volume.
struct CellNumbers {
  std::vector<int> of_position{0};
  std::vector<double> volumes{1};

  CellNumbers(const MeshAxes& axes, const Coefficients& tensor, std::size_t first, std::size_t end) {
    for (std::size_t a = first; a < end; ++a) {
      if (tensor.shape[a] > 1) add(axes[a]);
    }
  }

  void add(const AxisMesh& axis) {
    std::vector<int> positions;
    for (const int before : of_position) {
      for (int cell = 0; cell < axis.cells(); ++cell)
        positions.insert(positions.end(), axis.degrees[cell] + 1, before * axis.cells() + cell);
    }
    std::vector<double> parts;
    for (const double before : volumes) {
      for (int cell = 0; cell < axis.cells(); ++cell) parts.push_back(before * axis.width(cell) / axis.length());
    }
    of_position = std::move(positions);
    volumes = std::move(parts);
  }
};

void note_cell(CellSpectrum& spectrum, const Coefficients& tensor, std::size_t axis, int start,
               const CellNumbers& outer, const CellNumbers& inner) {
  const int degree = spectrum.degree();
  const Index after = std::ssize(inner.of_position);
  const Index inner_cells = std::ssize(inner.volumes);
  // For each of the other cells, the squares by degree and then at the two ends.
  Dense<double> squares = Dense<double>::Zero(std::ssize(outer.volumes) * inner_cells, degree + 3);
  std::vector<double> at_right(degree + 1);
  for (int n = degree / 2 + 1; n <= degree; ++n) at_right[n] = std::sqrt(2 * n + 1);
  for (Index i = 0; i < std::ssize(outer.of_position); ++i) {
    for (Index j = 0; j < after; ++j) {
      const double* line = &tensor.values[(i * tensor.shape[axis] + start) * after + j];
      double* sums = &squares(outer.of_position[i] * inner_cells + inner.of_position[j], 0);
      std::array<double, 2> by_parity{};
      for (int n = 0; n <= degree; ++n) {
        sums[n] += line[n * after] * line[n * after];
        by_parity[n % 2] += at_right[n] * line[n * after];
      }
      sums[degree + 1] += std::pow(by_parity[0] - by_parity[1], 2);
      sums[degree + 2] += std::pow(by_parity[0] + by_parity[1], 2);
    }
  }
  for (Index k = 0; k < squares.rows(); ++k) {
    // A thin layer counts in full, but a corner, which may never converge, counts less as its cells shrink.
    const double weight = outer.volumes[k / inner_cells] * inner.volumes[k % inner_cells];
    for (int n = 0; n <= degree; ++n)
      spectrum.sizes[n] = std::max(spectrum.sizes[n], std::sqrt(weight * squares(k, n)));
    for (const int side : {0, 1}) spectrum.at_ends[side] += weight * squares(k, degree + 1 + side);
  }
}

std::vector<CellSpectrum> spectra_of(const std::vector<Coefficients>& tensors, const MeshAxes& axes, std::size_t axis) {
  const AxisMesh& own = axes[axis];
  const std::vector<int> starts = own.starts(0);
  std::vector<CellSpectrum> spectra(own.cells());
  for (int cell = 0; cell < own.cells(); ++cell) spectra[cell].sizes.resize(own.degrees[cell] + 1);
  for (const Coefficients& tensor : tensors) {
    if (tensor.shape[axis] == 1) continue;
    const CellNumbers outer(axes, tensor, 0, axis);
    const CellNumbers inner(axes, tensor, axis + 1, axes.size());
    for (int cell = 0; cell < own.cells(); ++cell) note_cell(spectra[cell], tensor, axis, starts[cell], outer, inner);
  }
  return spectra;
}

std::vector<Coefficients> relative_coefficients(const MeshFunctions& functions, std::span<const double> sizes) {
  std::vector<Coefficients> tensors = functions.mesh->legendre_within(functions.x);
  for (int k = 0; k < std::ssize(tensors); ++k) tensors[k].values /= sizes[functions.mesh->function_of(k)];
  return tensors;
}

class AxisAdapter {
 public:
  AxisAdapter(std::vector<Coefficients> tensors, MeshAxes axes, std::size_t axis, double tolerance, double negligible)
      : tensors_(std::move(tensors)),
        axes_(std::move(axes)),
        axis_(axis),
        highest_(highest_degree(axes_.size(), own().shared)),
        tolerance_(tolerance),
        negligible_(negligible),
        spectra_(spectra_of(tensors_, axes_, axis_)) {}

  AxisMesh run() && {
    for (int pass = 0, idle = 0; idle < 2; ++pass) idle = merge_pairs(pass % 2) ? 0 : idle + 1;
    AxisMesh next = own();
    next.breaks.resize(1);
    next.degrees.clear();
    for (int cell = 0; cell < own().cells(); ++cell) plan_cell(cell, next);
    return next;
  }

 private:
  [[nodiscard]] const AxisMesh& own() const { return axes_[axis_]; }

  [[nodiscard]] std::vector<Coefficients> moved(std::vector<Coefficients> tensors, const AxisMesh& from,
                                                const AxisMesh& to) const {
    const AxisMap map = reprojection(from, to);
    for (Coefficients& tensor : tensors) tensor = map.along(axis_, tensor);
    return tensors;
  }

  // Each of these cells, in increasing order, takes in its right neighbour.
  [[nodiscard]] MeshAxes merged(const std::vector<int>& cells) const {
    // So that the cell is not split again at once.
    constexpr int kSpareDegrees = 2;
    MeshAxes axes = axes_;
    for (int gone = 0; const int old : cells) {
      const int cell = old - gone++;
      axes[axis_].breaks.erase(axes[axis_].breaks.begin() + cell + 1);
      axes[axis_].degrees.erase(axes[axis_].degrees.begin() + cell + 1);
      axes[axis_].degrees[cell] = highest_ - kSpareDegrees;
    }
    return axes;
  }

  bool merge_pairs(int first) {
    std::vector<int> cells;
    for (int cell = first; cell + 1 < own().cells(); cell += 2) {
      const bool is_needed = std::ranges::count(own().pinned, own().breaks[cell + 1]) > 0 ||
                             (own().periodic && own().cells() - std::ssize(cells) <= 2);
      if (!is_needed && std::max(spectra_[cell].tail(), spectra_[cell + 1].tail()) <= negligible_)
        cells.push_back(cell);
    }
    if (cells.empty()) return false;
    const MeshAxes trial = merged(cells);
    const std::vector<Coefficients> coarse = moved(tensors_, own(), trial[axis_]);
    std::vector<Coefficients> lost = moved(coarse, trial[axis_], own());
    for (std::size_t k = 0; k < lost.size(); ++k) lost[k].values -= tensors_[k].values;
    const std::vector<CellSpectrum> losses = spectra_of(lost, axes_, axis_);
    const std::vector<CellSpectrum> wider = spectra_of(coarse, trial, axis_);
    std::erase_if(cells, [&](int cell) {
      return std::max({losses[cell].from(0), losses[cell + 1].from(0),
                       wider[trial[axis_].cell_of(own().breaks[cell])].tail()}) > negligible_;
    });
    if (cells.empty()) return false;
    MeshAxes axes = merged(cells);
    tensors_ = moved(std::move(tensors_), own(), axes[axis_]);
    axes_ = std::move(axes);
    spectra_ = spectra_of(tensors_, axes_, axis_);
    return true;
  }

  // Appends what becomes of the cell.
  void plan_cell(int cell, AxisMesh& next) const {
    const CellSpectrum& spectrum = spectra_[cell];
    const int lowest = lowest_degree(own().shared);
    int degree = spectrum.degree();
    const auto add = [&](double share) {
      next.breaks.push_back(std::lerp(own().breaks[cell], own().breaks[cell + 1], share));
      next.degrees.push_back(degree);
    };
    if (spectrum.tail() <= tolerance_) {
      while (degree > lowest && spectrum.from(degree - 2) <= negligible_) --degree;
      return add(1);
    }
    const bool is_smooth = !spectrum.decays_slowly();
    if (is_smooth) {
      const double needed = degree + std::ceil(std::log(tolerance_ / spectrum.tail()) / std::log(spectrum.decay()));
      // The decay of a smooth function speeds up, so the highest degree may do although more seem to be needed.
      if (needed <= highest_ || (degree + 2 < highest_ && needed <= highest_ + (highest_ - degree))) {
        degree = static_cast<int>(std::min<double>(needed, highest_));
        return add(1);
      }
    }
    if (!can_split(own(), cell)) return add(1);
    degree = first_degree(axes_.size(), own().shared);
    while (is_smooth && degree < highest_ && spectrum.tail_at(degree) * std::pow(kHalving, degree - 1) > tolerance_)
      ++degree;
    const double uneven = spectrum.at_ends[0] > spectrum.at_ends[1] ? kGradingRatio : 1 - kGradingRatio;
    add(!is_smooth && spectrum.is_lopsided() ? uneven : 0.5);
    add(1);
  }

  std::vector<Coefficients> tensors_;
  MeshAxes axes_;
  std::size_t axis_;
  int highest_;
  double tolerance_;
  double negligible_;
  std::vector<CellSpectrum> spectra_;
};

void split_at(AxisMesh& axis, double s, int degree) {
  const int cell = axis.cell_of(s);
  axis.breaks.insert(axis.breaks.begin() + cell + 1, s);
  axis.degrees[cell] = degree;
  axis.degrees.insert(axis.degrees.begin() + cell, degree);
}

}  // namespace

int first_degree(std::size_t axes, int shared) { return std::max(kFirstDegrees.at(axes - 1), lowest_degree(shared)); }

std::vector<AxisTail> axis_tails(const MeshFunctions& functions, std::span<const double> sizes, double tolerance) {
  const std::vector<Coefficients> tensors = relative_coefficients(functions, sizes);
  std::vector<AxisTail> tails(functions.mesh->axes().size());
  for (std::size_t a = 0; a < tails.size(); ++a) {
    auto& [tail, terms] = tails[a];
    for (const CellSpectrum& spectrum : spectra_of(tensors, functions.mesh->axes(), a)) {
      tail = std::max(tail, spectrum.tail());
      while (terms <= spectrum.degree() && spectrum.from(terms) > tolerance) ++terms;
    }
  }
  return tails;
}

double largest_tail(const MeshFunctions& functions, std::span<const double> sizes) {
  return std::ranges::max(axis_tails(functions, sizes, 1), {}, &AxisTail::tail).tail;
}

MeshAxes adapted(const MeshFunctions& functions, std::span<const double> sizes, double tolerance, double negligible) {
  const std::vector<Coefficients> tensors = relative_coefficients(functions, sizes);
  MeshAxes axes = functions.mesh->axes();
  for (std::size_t a = 0; a < axes.size(); ++a) {
    for (int cell = 0; const CellSpectrum& spectrum : spectra_of(tensors, axes, a)) {
      if (can_split(axes[a], cell++) && spectrum.decays_slowly())
        tolerance = std::max(tolerance, kShareOfSlowTail * spectrum.tail());
    }
  }
  for (std::size_t a = 0; a < axes.size(); ++a)
    axes[a] = AxisAdapter(tensors, functions.mesh->axes(), a, tolerance, negligible).run();
  return axes;
}

MeshAxes enriched(MeshAxes axes) {
  const int more = kEnrichments.at(axes.size() - 1);
  for (AxisMesh& axis : axes) {
    for (int cell = axis.cells() - 1; cell >= 0; --cell) {
      if (axis.degrees[cell] + more <= kHighestEnrichedDegree) {
        axis.degrees[cell] += more;
      } else if (can_split(axis, cell)) {
        split_at(axis, std::midpoint(axis.breaks[cell], axis.breaks[cell + 1]), axis.degrees[cell]);
      }
    }
  }
  return axes;
}

AxisMesh graded(AxisMesh axis, std::array<bool, 2> ends) {
  // Rounding grows with a higher power of the width where the equations have a higher order.
  const double thinnest = axis.length() * std::pow(kThinnestSearched, 1.0 / std::max(1, axis.shared - 1));
  for (const int side : {0, 1}) {
    for (int cell = side * (axis.cells() - 1); ends[side] && axis.width(cell) > thinnest && can_split(axis, cell);
         cell += side) {
      const int degree = axis.degrees[cell];
      split_at(axis, std::lerp(axis.breaks[cell + side], axis.breaks[cell + 1 - side], kGradingRatio),
               lowest_degree(axis.shared) + 1);
      axis.degrees[cell + 1 - side] = degree;
    }
  }
  return axis;
}

AxisMesh balanced(AxisMesh axis) {
  // Twice what grading makes, so that a graded mesh stays as it is.
  constexpr double kWidestNeighbour = 2 / kGradingRatio;
  for (int cell = 0; cell < axis.cells();) {
    const auto dwarfs = [&](int other) {
      return other >= 0 && other < axis.cells() && axis.width(cell) > kWidestNeighbour * axis.width(other);
    };
    if (!dwarfs(cell - 1) && !dwarfs(cell + 1)) {
      ++cell;
      continue;
    }
    const int side = dwarfs(cell - 1) ? 0 : 1;
    const int degree = axis.degrees[cell];
    split_at(axis, std::lerp(axis.breaks[cell + side], axis.breaks[cell + 1 - side], kGradingRatio),
             lowest_degree(axis.shared) + 1);
    axis.degrees[cell + 1 - side] = degree;
  }
  return axis;
}

bool is_graded(const AxisMesh& axis) {
  // Halving makes neighbours of this ratio at the least.
  constexpr double kEvenRatio = 0.49;
  const int last = axis.cells() - 1;
  return last > 0 &&
         (axis.width(0) < kEvenRatio * axis.width(1) || axis.width(last) < kEvenRatio * axis.width(last - 1));
}

MeshAxes graded_at_corner(MeshAxes next, const MeshAxes& last, std::span<const double> point) {
  // In a cell's own variable. The outer two or three Gauss points lie beyond this.
  constexpr double kNearAnEnd = 0.85;
  MeshAxes axes = next;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    const int old = last[a].cell_of(point[a]);
    const double u = last[a].local(old, point[a]);
    const int side = u > 0 ? 1 : 0;
    const double corner = last[a].breaks[old + side];
    const bool is_end = !last[a].periodic && (corner == last[a].breaks.front() || corner == last[a].breaks.back());
    if (std::abs(u) < kNearAnEnd || !(is_end || std::ranges::count(last[a].pinned, corner) > 0)) return next;
    const double place = std::lerp(corner, last[a].breaks[old + 1 - side], kGradingRatio);
    const int cell = axes[a].cell_of(std::midpoint(corner, place));
    // The tails, or another point, may have asked for the same.
    if (!can_split(axes[a], cell) || axes[a].width(cell) < 2 * kGradingRatio * last[a].width(old)) continue;
    const int degree = axes[a].degrees[cell];
    split_at(axes[a], place, first_degree(axes.size(), axes[a].shared));
    axes[a].degrees[cell + 1 - side] = std::min(degree, last[a].degrees[old]);
  }
  return axes;
}

AxisMesh united(const AxisMesh& a, const AxisMesh& b) {
  AxisMesh both{.breaks = {}, .degrees = {}, .shared = a.shared, .periodic = a.periodic};
  std::ranges::set_union(a.breaks, b.breaks, std::back_inserter(both.breaks));
  for (std::size_t k = 0; k + 1 < both.breaks.size(); ++k)
    both.degrees.push_back(std::max(a.degrees[a.cell_of(both.breaks[k])], b.degrees[b.cell_of(both.breaks[k])]));
  return both;
}

AxisMesh pinned_at(AxisMesh axis, double s) {
  const int cell = axis.cell_of(s);
  const double margin = kThinnestCell * std::max(std::abs(s), axis.length());
  if (s > axis.breaks[cell] + margin && s < axis.breaks[cell + 1] - margin) {
    split_at(axis, s, axis.degrees[cell]);
    axis.pinned.push_back(s);
  } else {
    axis.pinned.push_back(axis.breaks[s < axis.breaks[cell] + axis.width(cell) / 2 ? cell : cell + 1]);
  }
  return axis;
}

}  // namespace ansatz::detail
