#include <ansatz/trainers/pinn/mesh/mesh.h>

#include <cmath>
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

Mesh::Mesh(MeshAxes axes, std::vector<Extent> extents, bool nonlocal, std::shared_ptr<const MeshCuts> cuts,
           const std::vector<bool>& split)
    : axes_(std::move(axes)), extents_(std::move(extents)), cuts_(std::move(cuts)) {
  std::vector<int> counts;
  for (const AxisMesh& axis : axes_) {
    counts.push_back(axis.cells());
    starts_[0].push_back(axis.starts(axis.shared));
    starts_[1].push_back(axis.starts(0));
  }
  unknowns_.resize(std::reduce(counts.begin(), counts.end(), 1, std::multiplies()));
  for (int function = 0; function < std::ssize(extents_); ++function) {
    first_copies_.push_back(copies());
    const bool is_split = cuts_ && split[function];
    for (int piece = 0; piece < (is_split ? cuts_->partition().pieces() : 1); ++piece)
      number_coefficients(copies_.emplace_back(Copy{function, is_split ? piece : -1}));
  }
  list_unknowns();
  if (nonlocal) {
    std::vector<int> all(size_);
    std::iota(all.begin(), all.end(), 0);
    plan_ =
        std::make_shared<Dissection>(std::vector{1}, std::vector<std::vector<int>>{all}, std::vector<bool>(size_), 1);
  } else {
    plan_ = std::make_shared<Dissection>(counts, unknowns_, std::vector<bool>(size_), 1);
  }
}

bool Mesh::reaches(const Copy& copy, int cell) const {
  if (!cuts_) return true;
  const std::vector<int>& pieces = cuts_->cell(cell).pieces;
  return copy.piece < 0 ? !pieces.empty() : std::ranges::binary_search(pieces, copy.piece);
}

std::vector<int> Mesh::entries_of(int function, int cell, bool in_legendre) const {
  std::vector<int> entries{0};
  for (std::size_t a = 0; a < axes_.size(); cell /= axes_[a++].cells()) {
    if (!extents_[function][a]) continue;
    const std::vector<int>& starts = starts_[in_legendre ? 1 : 0][a];
    std::vector<int> own(axes_[a].degrees[cell % axes_[a].cells()] + 1);
    std::iota(own.begin(), own.end(), starts[cell % axes_[a].cells()]);
    extend(entries, own, [&](int before, int k) { return before * starts.back() + k; });
  }
  return entries;
}

void Mesh::number_coefficients(Copy& copy) {
  // For each entry of the tensor, the first that is the same coefficient.
  std::vector<int> originals{0};
  std::vector<double> squares{0};
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    if (!extents_[copy.function][a]) continue;
    const std::vector<double> own = squared_degrees(axes_[a]);
    const auto size = static_cast<int>(own.size());
    std::vector<int> wrapped(size);
    for (int k = 0; k < size; ++k) wrapped[k] = axes_[a].periodic ? k % (size - axes_[a].shared) : k;
    extend(originals, wrapped, [size](int before, int k) { return before * size + k; });
    extend(squares, own, std::plus());
  }
  enum Use : std::uint8_t { kUnused, kLoose, kFirm };
  const bool is_cut = cuts_ && originals.size() > 1;
  std::vector<Use> uses(originals.size(), is_cut ? kUnused : kFirm);
  for (int cell = 0; is_cut && cell < cells(); ++cell) {
    if (!reaches(copy, cell)) continue;
    for (const int entry : entries_of(copy.function, cell, false))
      uses[originals[entry]] = std::max(uses[originals[entry]], cuts_->cell(cell).is_whole ? kFirm : kLoose);
  }
  copy.numbers.assign(originals.size(), -1);
  for (int k = 0; k < std::ssize(originals); ++k) {
    if (axes_.size() >= kFewestAxesToTruncate && squares[k] > kLargestSquaredDegrees) continue;
    if (uses[k] == kLoose) loose_.push_back({size_, std::min(1.0, std::sqrt(squares[k]))});
    copy.numbers[k] = originals[k] == k && uses[k] != kUnused ? size_++ : copy.numbers[originals[k]];
  }
}

void Mesh::list_unknowns() {
  for (int cell = 0; cell < cells(); ++cell) {
    offsets_.push_back(0);
    for (const Copy& copy : copies_) {
      std::vector<int> places = entries_of(copy.function, cell, false);
      for (int& place : places) place = copy.numbers[place];
      if (std::ranges::max(places) >= 0) unknowns_[cell].insert(unknowns_[cell].end(), places.begin(), places.end());
      offsets_.push_back(static_cast<int>(unknowns_[cell].size()));
    }
  }
}

Vector<double> Mesh::masses(std::span<const double> sizes) const {
  Vector<double> masses = Vector<double>::Zero(size_);
  for (const auto& [function, piece, numbers] : copies_) {
    std::vector<double> own{std::pow(sizes[function], -2)};
    for (std::size_t a = 0; a < axes_.size(); ++a) {
      if (extents_[function][a]) extend(own, mean_squares(axes_[a]), std::multiplies());
    }
    for (std::size_t k = 0; k < own.size(); ++k) {
      if (numbers[k] >= 0) masses[numbers[k]] += own[k];
    }
  }
  return masses;
}

std::vector<Coefficients> Mesh::legendre(const Vector<double>& x) const {
  std::vector<Coefficients> tensors;
  for (const auto& [function, piece, numbers] : copies_) {
    Coefficients& tensor = tensors.emplace_back(Coefficients{{}, Vector<double>(numbers.size())});
    for (std::size_t a = 0; a < axes_.size(); ++a)
      tensor.shape.push_back(extents_[function][a] ? starts_[0][a].back() : 1);
    std::ranges::transform(numbers, tensor.values.begin(), [&](int place) { return place < 0 ? 0 : x[place]; });
  }
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    const AxisMap map = to_legendre(axes_[a]);
    for (Coefficients& tensor : tensors) tensor = map.along(a, tensor);
  }
  return tensors;
}

std::vector<Coefficients> Mesh::legendre_within(const Vector<double>& x) const {
  std::vector<Coefficients> tensors = legendre(x);
  for (int k = 0; cuts_ && k < copies(); ++k) {
    Vector<double> kept = Vector<double>::Zero(tensors[k].values.size());
    for (int cell = 0; cell < cells(); ++cell) {
      if (!reaches(copies_[k], cell)) continue;
      for (const int entry : entries_of(function_of(k), cell, true)) kept[entry] = tensors[k].values[entry];
    }
    tensors[k].values = std::move(kept);
  }
  return tensors;
}

Vector<double> Mesh::take(const MeshAxes& axes, std::vector<Coefficients> legendre) const {
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    const AxisMap map = to_cell_basis(axes[a], axes_[a]);
    for (Coefficients& tensor : legendre) tensor = map.along(a, tensor);
  }
  Vector<double> x(size_);
  for (int copy = 0; copy < copies(); ++copy) {
    for (Index k = 0; const int place : copies_[copy].numbers) {
      if (place >= 0) x[place] = legendre[copy].values[k];
      ++k;
    }
  }
  return x;
}

Vector<double> Mesh::unit(int function) const {
  std::vector<double> ones{1};
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    if (!extents_[function][a]) continue;
    // Only the first of the functions at each break has a value.
    std::vector<double> own(starts_[0][a].back());
    for (const int start : starts_[0][a]) own[std::min<std::size_t>(start, own.size() - axes_[a].shared)] = 1;
    extend(ones, own, std::multiplies());
  }
  Vector<double> x = Vector<double>::Zero(size_);
  for (const Copy& copy : copies_) {
    for (std::size_t k = 0; copy.function == function && k < ones.size(); ++k) {
      if (copy.numbers[k] >= 0) x[copy.numbers[k]] = ones[k];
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
