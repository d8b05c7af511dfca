// A form at a set of points: its rows r(x), as [row][point], and their Jacobian J. That is kept as the slopes by the
// jets, and is formed only a cell at a time.
#pragma once

#include <ansatz/trainers/pinn/mesh/jet_form.h>
#include <ansatz/trainers/pinn/mesh/sites.h>

#include <map>
#include <memory>

namespace ansatz::detail {

/// How nonlocal terms are integrated.
struct NonlocalNodes {
  Interval interval;
  double resolution = 1;
};

/// A cell's part of J'J, by pairs of copies.
using CellProducts = std::map<std::pair<int, int>, std::vector<BasisProduct>>;

class TermSamples {
 public:
  /// The form and the sites must outlive this.
  TermSamples(const JetForm& form, Sites& sites, PointSet points, const NonlocalNodes& nodes);

  [[nodiscard]] const JetForm& form() const { return *form_; }
  [[nodiscard]] const PointSet& points() const { return points_; }

  Columns values(const Vector<double>& x);
  /// The same, and x becomes the point of all that follows.
  Columns linearize(const Vector<double>& x);
  /// In the order of the form's.
  [[nodiscard]] const Columns& slopes() const { return slopes_; }
  /// At the last x.
  [[nodiscard]] const std::vector<double>& input(int position) const { return inputs_[position]; }

  /// From now on each row is multiplied by its scales, as [row][point]. Empty for none.
  void set_scales(Columns scales) { scales_ = std::move(scales); }
  [[nodiscard]] const Columns& scales() const { return scales_; }

  /// J v
  [[nodiscard]] Columns push(const Vector<double>& v) const;
  /// Adds J' seeds. The rows of an energy are already derivatives by the jets, so they only pass through the basis.
  void pull(const Columns& seeds, Vector<double>& sum) const;

  /// A patch's rows of J, with a column for each unknown of its cell, and without nonlocal terms.
  [[nodiscard]] Dense<double> rows_of(const Patch& patch) const;
  /// Adds the part of J'J, or of an energy's Hessian, that comes from a grid.
  void collect(const Patch& patch, CellProducts& products) const;
  /// All of J, with the points of each row together.
  [[nodiscard]] Dense<double> jacobian() const;

 private:
  struct NonlocalPart {
    std::unique_ptr<TermSamples> operand;
    /// [point, node]
    Dense<double> weights;
  };

  [[nodiscard]] PatchBasis basis_of(const Patch& patch, int jet) const;
  [[nodiscard]] int copy_of(const Patch& patch, int jet) const;
  void for_each_patch(const std::function<void(Index)>& body) const;
  /// Writes the first columns.
  void interpolate(const Vector<double>& x, Columns& jets) const;
  Columns run(const Tape& tape, const Vector<double>& x, Columns (TermSamples::*of_operand)(const Vector<double>&));

  const JetForm* form_;
  const Mesh* mesh_;
  PointSet points_;
  std::vector<NonlocalPart> nonlocal_;
  Columns inputs_;
  Columns slopes_;
  Columns scales_;
};

}  // namespace ansatz::detail
