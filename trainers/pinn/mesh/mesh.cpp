#include <ansatz/trainers/pinn/mesh/mesh.h>

#include <functional>
#include <numeric>

namespace ansatz::detail {
namespace {

// A smooth function's coefficients fall with the Euclidean length of their degrees (Trefethen, 2017). So from three
// axes on, products are left out if their squared degrees, as shares of their cell's, add up to more than this. That
// halves the unknowns in space, and saves seven eighths of a factorisation.
constexpr std::size_t kFewestAxesToTruncate = 3;
constexpr double kLargestSquaredDegrees = 1.2;

// Each entry of `list` becomes one for each of `next`, as when a tensor gains a last axis.
template <class T, class U, class Combine>
void extend(std::vector<T>& list, const std::vector<U>& next, const Combine& combine) {
  std::vector<T> longer;
  longer.reserve(list.size() * next.size());
  for (const T& entry : list) {
    for (const U& further : next) longer.push_back(combine(entry, further));
  }
  list = std::move(longer);
}

// Zero for the shared functions, which belong to two cells.
std::vector<double> squared_degrees(const AxisMesh& axis) {
  const std::vector<int> starts = axis.starts(axis.shared);
  std::vector<double> squares(starts.back());
  for (int cell = 0; cell < axis.cells(); ++cell) {
    for (int k = axis.shared; k <= axis.degrees[cell] - axis.shared; ++k)
      squares[starts[cell] + k] = std::pow((k + axis.shared) / static_cast<double>(axis.degrees[cell]), 2);
  }
  return squares;
}

std::vector<double> mean_squares(const AxisMesh& axis) {
  std::vector<double> squares(axis.starts(axis.shared).back());
  for (int cell = 0; const AxisMap::Block& block : to_legendre(axis).blocks) {
    const double share = axis.width(cell++) / axis.length();
    for (Index k = 0; k < block.matrix.cols(); ++k)
      squares[block.column + k] += share * block.matrix.col(k).squaredNorm();
  }
  return squares;
}

}  // namespace

Mesh::Mesh(MeshAxes axes, std::vector<Extent> extents, bool nonlocal)
    : axes_(std::move(axes)), extents_(std::move(extents)) {
  for (int function = 0; function < functions(); ++function) number_coefficients(function);
  std::vector<int> counts(axes_.size());
  std::ranges::transform(axes_, counts.begin(), &AxisMesh::cells);
  list_unknowns(counts);
  if (nonlocal) {
    std::vector<int> all(size_);
    std::iota(all.begin(), all.end(), 0);
    plan_ =
        std::make_shared<Dissection>(std::vector{1}, std::vector<std::vector<int>>{all}, std::vector<bool>(size_), 1);
  } else {
    plan_ = std::make_shared<Dissection>(counts, unknowns_, std::vector<bool>(size_), 1);
  }
}

std::vector<Index> Mesh::shape_of(int function) const {
  std::vector<Index> shape(axes_.size(), 1);
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    if (extents_[function][a]) shape[a] = axes_[a].starts(axes_[a].shared).back();
  }
  return shape;
}

void Mesh::number_coefficients(int function) {
  // For each entry of the tensor, the first that is the same coefficient.
  std::vector<int> originals{0};
  std::vector<double> squares{0};
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    if (!extents_[function][a]) continue;
    const std::vector<double> own = squared_degrees(axes_[a]);
    const auto size = static_cast<int>(own.size());
    std::vector<int> wrapped(size);
    for (int k = 0; k < size; ++k) wrapped[k] = axes_[a].periodic ? k % (size - axes_[a].shared) : k;
    extend(originals, wrapped, [size](int before, int k) { return before * size + k; });
    extend(squares, own, std::plus());
  }
  std::vector<int>& numbers = numbers_.emplace_back(originals.size(), -1);
  for (int k = 0; k < std::ssize(numbers); ++k) {
    if (axes_.size() >= kFewestAxesToTruncate && squares[k] > kLargestSquaredDegrees) continue;
    numbers[k] = originals[k] == k ? size_++ : numbers[originals[k]];
  }
}

void Mesh::list_unknowns(const std::vector<int>& counts) {
  std::vector<std::vector<int>> starts(axes_.size());
  std::ranges::transform(axes_, starts.begin(), [](const AxisMesh& axis) { return axis.starts(axis.shared); });
  unknowns_.resize(std::reduce(counts.begin(), counts.end(), 1, std::multiplies()));
  for (int cell = 0; cell < cells(); ++cell) {
    offsets_.push_back(0);
    for (int function = 0; function < functions(); ++function) {
      std::vector<int> entries{0};
      for (int a = 0, rest = cell; a < std::ssize(axes_); rest /= counts[a++]) {
        if (!extents_[function][a]) continue;
        std::vector<int> own(axes_[a].degrees[rest % counts[a]] + 1);
        std::iota(own.begin(), own.end(), starts[a][rest % counts[a]]);
        extend(entries, own, [&](int before, int k) { return before * starts[a].back() + k; });
      }
      for (const int entry : entries) unknowns_[cell].push_back(numbers_[function][entry]);
      offsets_.push_back(static_cast<int>(unknowns_[cell].size()));
    }
  }
}

Vector<double> Mesh::masses(std::span<const double> sizes) const {
  Vector<double> masses = Vector<double>::Zero(size_);
  for (int function = 0; function < functions(); ++function) {
    std::vector<double> own{std::pow(sizes[function], -2)};
    for (std::size_t a = 0; a < axes_.size(); ++a) {
      if (extents_[function][a]) extend(own, mean_squares(axes_[a]), std::multiplies());
    }
    for (std::size_t k = 0; k < own.size(); ++k) {
      if (numbers_[function][k] >= 0) masses[numbers_[function][k]] += own[k];
    }
  }
  return masses;
}

std::vector<Coefficients> Mesh::legendre(const Vector<double>& x) const {
  std::vector<Coefficients> tensors(functions());
  for (int function = 0; function < functions(); ++function) {
    const std::vector<int>& numbers = numbers_[function];
    tensors[function] = {shape_of(function), Vector<double>(numbers.size())};
    std::ranges::transform(numbers, tensors[function].values.begin(),
                           [&](int place) { return place < 0 ? 0 : x[place]; });
  }
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    const AxisMap map = to_legendre(axes_[a]);
    for (Coefficients& tensor : tensors) tensor = map.along(a, tensor);
  }
  return tensors;
}

Vector<double> Mesh::take(const MeshAxes& axes, std::vector<Coefficients> legendre) const {
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    const AxisMap map = to_cell_basis(axes[a], axes_[a]);
    for (Coefficients& tensor : legendre) tensor = map.along(a, tensor);
  }
  Vector<double> x(size_);
  for (int function = 0; function < functions(); ++function) {
    for (Index k = 0; const int place : numbers_[function]) {
      if (place >= 0) x[place] = legendre[function].values[k];
      ++k;
    }
  }
  return x;
}

double most_unknowns(const MeshAxes& axes, const std::vector<Extent>& extents) {
  double sum = 0;
  for (const Extent& extent : extents) {
    double count = 1;
    for (std::size_t a = 0; a < axes.size(); ++a) count *= extent[a] ? axes[a].starts(0).back() : 1;
    sum += count;
  }
  return sum;
}

}  // namespace ansatz::detail
