#include <ansatz/trainers/pinn/finish/damped_solver.h>

#include <ansatz/core/memory.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// Of b, in the norm of the factor's inverse. The next step of Newton's method removes the rest.
constexpr double kSolveTolerance = 1e-4;
// With a stale factor, more iterations would cost as much as a new one.
constexpr int kMostStaleIterations = 10;
constexpr int kMostIterations = 20;
// A factor is stale once the damping has moved by this factor, unless both values are too small to matter.
constexpr double kDampingChange = 10;
constexpr double kSlightDamping = 1e-9;
// The diagonal of J'J is raised by the first of these fractions that keeps it positive in spite of rounding.
constexpr std::array kShifts{1e-15, 1e-13, 1e-11};
// Cut cells have coefficients that hardly matter, so the least would always fail.
constexpr double kLeastShiftWhenCut = 1e-13;
// A factor of J'J cannot tell modes apart that are softer than this, the root of its rounding. One of an earlier
// linearisation may be off by the second.
constexpr double kSoftestForNormalFactor = 3e-8;
constexpr double kSoftestForStaleFactor = 1e-3;
// A factor of the rows costs so many times the work and the memory; beyond this work, it is not tried.
constexpr double kRowWork = 6;
constexpr double kRowMemory = 3;
constexpr double kMostRowWork = 5e11;
// In operations of the factorisation: the assembly for each entry of a cell's matrix, and a pass of an iteration for
// each unknown and for each entry of the factor, which is bound by the memory.
constexpr double kWorkPerEntry = 100;
constexpr double kPassPerUnknown = 4000;
constexpr double kPassPerEntry = 30;
// A cut cell's rows are multiplied out.
constexpr double kCutRowsPerUnknown = 2;
// The rows, slopes and tables at the points.
constexpr double kBytesPerUnknown = 1500;

}  // namespace

double work_on(const Mesh& mesh) {
  double work = mesh.plan()->operations();
  for (int cell = 0; cell < mesh.cells(); ++cell) {
    const std::vector<int>& places = mesh.unknowns(cell);
    const auto pieces = mesh.cuts() != nullptr ? static_cast<double>(mesh.cuts()->cell(cell).pieces.size()) : 1;
    const auto used = static_cast<double>(std::ranges::count_if(places, [](int place) { return place >= 0; }));
    if (mesh.cuts() == nullptr || mesh.cuts()->cell(cell).is_whole) {
      work += kWorkPerEntry * std::pow(mesh.cuts() == nullptr ? static_cast<double>(places.size()) : used, 2);
    } else if (pieces > 0) {
      work += 2 * kCutRowsPerUnknown * static_cast<double>(places.size()) * std::pow(used / pieces, 2);
    }
  }
  return work;
}

double memory_on(const Mesh& mesh) { return sizeof(double) * mesh.plan()->storage() + kBytesPerUnknown * mesh.size(); }

DampedSolver::DampedSolver(const MeshSystem& system)
    : system_(system),
      // A factor of the rows would spend its digits on what lies beyond a wall.
      may_use_rows_(!system.problem().has_energy() && system.mesh()->loose().empty() &&
                    kRowWork * work_on(*system.mesh()) <= kMostRowWork &&
                    kRowMemory * memory_on(*system.mesh()) <= usable_memory() / 2),
      uses_rows_(!system.problem().has_energy() && system.mesh()->axes().size() == 1) {}

bool DampedSolver::factorize(double damping) {
  factor_damping_ = damping;
  stale_ = false;
  const auto attempt = [&](double cost, const auto& make) {
    factor_.reset();
    work_ += cost * work_on(*system_.mesh());
    ++factorizations_;
    if (!factor_.emplace(make()).is_positive()) factor_.reset();
    return has_factor();
  };
  for (const double shift : kShifts) {
    if (uses_rows_) break;
    if (shift < kLeastShiftWhenCut && !system_.mesh()->loose().empty()) continue;
    if (attempt(1, [&] { return system_.normal_factor(damping, shift); })) return true;
  }
  uses_rows_ = uses_rows_ || may_use_rows_;
  return uses_rows_ && attempt(kRowWork, [&] { return system_.row_factor(damping); });
}

bool DampedSolver::factorize_rows(double damping) {
  if (uses_rows_ || !may_use_rows_) return false;
  uses_rows_ = true;
  return factorize(damping);
}

bool DampedSolver::sharpen_for(double stiffness) {
  const bool is_masked = factor_damping_ > std::max(kLeastDamping, stiffness * stiffness / kDampingChange);
  const double damping = is_masked ? kLeastDamping : factor_damping_;
  if (stiffness < kSoftestForNormalFactor && factorize_rows(damping)) return true;
  return (is_masked || (stale_ && stiffness < kSoftestForStaleFactor)) && !system_.problem().has_energy() &&
         factorize(damping);
}

Vector<double> DampedSolver::approximate(const Vector<double>& b) {
  work_ += kPassPerUnknown * static_cast<double>(b.size()) + kPassPerEntry * system_.mesh()->plan()->storage();
  return factor_->solve(b);
}

bool DampedSolver::iterate(const Vector<double>& b, double damping, int most, Vector<double>& d) {
  d.setZero(b.size());
  Vector<double> left = b;
  Vector<double> direction = approximate(left);
  double size = left.dot(direction);
  const double enough = kSolveTolerance * kSolveTolerance * size;
  for (int k = 0; k < most && size > enough; ++k) {
    const Vector<double> image =
        system_.pull(system_.push(direction)) + damping * system_.masses().cwiseProduct(direction);
    const double curvature = direction.dot(image);
    if (!(curvature > 0)) return false;
    d += size / curvature * direction;
    left -= size / curvature * image;
    const Vector<double> next = approximate(left);
    const double before = std::exchange(size, left.dot(next));
    direction = next + size / before * direction;
  }
  return size <= enough;
}

std::optional<Vector<double>> DampedSolver::solve(const Vector<double>& b, double damping) {
  const auto [less, more] = std::minmax(damping, factor_damping_);
  const bool is_off = more > kSlightDamping && more > kDampingChange * less;
  // Along one axis a factor costs no more than a few iterations.
  const bool is_cheap = system_.mesh()->axes().size() == 1 && !system_.problem().is_nonlocal;
  Vector<double> d;
  if (factor_ && !is_off && !(is_cheap && (stale_ || more > kDampingChange * less))) {
    if (iterate(b, damping, stale_ ? kMostStaleIterations : kMostIterations, d)) return d;
    if (!stale_ && more <= kDampingChange * less && (uses_rows_ || !may_use_rows_)) return d;
  }
  if (!factorize(damping)) return std::nullopt;
  if (!iterate(b, damping, kMostIterations, d) && factorize_rows(damping)) iterate(b, damping, kMostIterations, d);
  return d;
}

}  // namespace ansatz::detail
