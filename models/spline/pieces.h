// One input's B-splines as piecewise polynomials. The pieces cover the whole line and are closed on the left; an
// extension rule only adds pieces. On a piece, with u = (x - origin) * scale, which is within 1/2 of zero on the grid,
//   B_{first + m}(x) = sum over p of table[p * (degree + 1) + m] u^p,   m, p = 0, ..., degree,
// and all other B-splines vanish. Always 0 <= first < grid.
#pragma once

#include <ansatz/models/kan_options.h>

#include <span>
#include <vector>

namespace ansatz::detail {

constexpr int kMaxSplineDegree = 7;

class SplinePieces {
 public:
  struct Piece {
    int first = 0;
    double origin = 0;
    double scale = 0;
  };

  /// There are grid + 2 degree + 1 increasing knots.
  SplinePieces(std::span<const double> knots, int degree, SplineExtension extension);

  [[nodiscard]] int degree() const { return degree_; }
  [[nodiscard]] int count() const { return static_cast<int>(pieces_.size()); }
  /// Piece j reaches from breaks()[j - 1] to breaks()[j]; the outer two have no end.
  [[nodiscard]] std::span<const double> breaks() const { return breaks_; }
  [[nodiscard]] const Piece& piece(int index) const { return pieces_[index]; }
  [[nodiscard]] const double* table(int index) const { return &tables_[index * table_size()]; }

  /// The piece that holds x; the first for a NaN. Bisects without branches.
  [[nodiscard]] int find(double x) const {
    int index = 0;
    for (int length = count(); length > 1; length -= length / 2) {
      index += x >= breaks_[index + length / 2 - 1] ? length / 2 : 0;
    }
    return index;
  }

  /// Writes the derivatives of this order of the degree + 1 live B-splines, and returns the index of the first.
  int evaluate(double x, int order, double* values) const;

 private:
  [[nodiscard]] std::size_t table_size() const { return static_cast<std::size_t>(degree_ + 1) * (degree_ + 1); }
  /// Appends a piece whose table is zero, and returns that table.
  double* add(const Piece& piece);
  void add_interval(std::span<const double> knots, int interval, double origin, int highest_power);

  int degree_;
  std::vector<double> breaks_;
  std::vector<Piece> pieces_;
  std::vector<double> tables_;
};

/// grid + 2 degree + 1 evenly spaced knots, whose grid reaches from `low` to `high`.
std::vector<double> uniform_knots(double low, double high, int grid, int degree);

}  // namespace ansatz::detail
