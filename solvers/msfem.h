// The exponentially convergent multiscale finite element method (Chen, Hou and Wang) for
//
//   -div(A grad u) + V u = f,   with u = g, or A du/dn = beta u + g, on each side of a rectangle.
//
// The fine space is bilinear. A, V and f are constant on each fine cell. Arrays go row by row from the bottom left,
// with x varying fastest. Scalar is double or std::complex<double>; the weak form does not conjugate.
#pragma once

#include <Eigen/Core>

#include <array>
#include <complex>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

namespace ansatz::msfem {

/// A row for each cell or node, and a column for each source.
template <class Scalar>
using Fields = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

struct Mesh {
  /// The numbers of elements, and of fine cells, along x and y. Each element has at least 2 x 2 cells.
  std::array<int, 2> coarse{8, 8};
  std::array<int, 2> fine{128, 128};
  std::array<double, 2> x{0, 1};
  std::array<double, 2> y{0, 1};

  [[nodiscard]] Eigen::Index cells() const { return Eigen::Index{fine[0]} * fine[1]; }
  [[nodiscard]] Eigen::Index nodes() const { return Eigen::Index{fine[0] + 1} * (fine[1] + 1); }
};

template <class Scalar>
struct Side {
  bool dirichlet = true;
  /// On each fine segment; empty for zero, which is Neumann's condition.
  std::vector<Scalar> beta{};
  /// g at each fine node of a Dirichlet side, or on each segment of another; empty for zero.
  std::vector<Scalar> data{};
};

template <class Scalar>
struct Problem {
  Mesh mesh;
  std::vector<double> coefficient;
  /// Empty for zero.
  std::vector<Scalar> potential{};
  /// Left, right, bottom and top.
  std::array<Side<Scalar>, 4> sides{};
};

enum class Method : std::uint8_t {
  kPrinted,   ///< The thesis's: element and edge bubbles are added with the weight one.
  kEnriched,  ///< Each edge bubble is one more basis function, so each source has a coarse system of its own.
  kShortcut,  ///< No bubbles of the source: an error of order H.
};

struct Options {
  /// On each edge, at most. With none, the shortcut is plain MsFEM.
  int modes = 7;
  /// Modes with a singular value up to this are left out.
  double tolerance = 0;
  Method method = Method::kPrinted;
};

template <class Scalar>
struct Solution {
  Fields<Scalar> values;
  /// For each source, the energy norm of the corrections that single edges could make, over that of the edges'
  /// solution.
  std::vector<double> indicators;
  Eigen::Index coarse_unknowns = 0;
};

struct Norms {
  /// Of A |grad u|^2 + |V| |u|^2.
  double energy = 0;
  double l2 = 0;
};

/// Its functions use all threads, so only one may run at a time. They throw InputError for wrong sizes or values.
template <class Scalar>
class Solver {
 public:
  /// The offline stage, which serves every Options. With a file from `save_basis`, it only condenses the elements.
  explicit Solver(Problem<Scalar> problem, const std::filesystem::path& basis = {});
  Solver(Solver&&) noexcept;
  Solver& operator=(Solver&&) noexcept;
  ~Solver();

  /// Reuses the memory of `solution`. The coarse system is factorised when the modes change.
  void solve(const Fields<Scalar>& sources, const Options& options, Solution<Scalar>& solution);
  [[nodiscard]] Solution<Scalar> solve(const Fields<Scalar>& sources, const Options& options = {});
  /// The fine space's own solution, by a direct method.
  [[nodiscard]] Fields<Scalar> solve_fine(const Fields<Scalar>& sources);

  /// Rebuilds what the changed cells touch. Returns the number of edges among it.
  int set_coefficient(const std::vector<double>& coefficient);
  void save_basis(const std::filesystem::path& file) const;

  [[nodiscard]] const Problem<Scalar>& problem() const;
  /// Of patches near resonance.
  [[nodiscard]] std::vector<std::string> warnings() const;
  /// The largest of each rank among the edges.
  [[nodiscard]] std::vector<double> singular_values() const;
  [[nodiscard]] std::vector<Norms> norms(const Fields<Scalar>& values) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Throws InputError for meshes that do not nest, a coefficient that is not positive, and a singular problem.
template <class Scalar>
void validate(const Problem<Scalar>& problem);
void validate(const Mesh& mesh);

/// A rough estimate in bytes, for real numbers.
double memory_estimate(const Mesh& mesh);

}  // namespace ansatz::msfem
