// How far an answer is from the true solution.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/trainers/optim/stop.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace ansatz::detail {

class Ansatz;
struct Adapted;
struct MeshProblem;

struct ErrorEstimate {
  struct Entry {
    std::string name;
    /// A field's relative L2 error, or a learned parameter's absolute one. NaN if the problem does not determine it.
    double error;
    /// Its RMS.
    double size;
    /// The error as a share of that, and of a field's deviation from its mean.
    double of_size;
    double of_variation;
  };

  /// The fields, and then the learned parameters. Empty if there is no estimate.
  std::vector<Entry> entries;
  /// Then why.
  std::string obstacle;
  /// What the problem leaves free, in a clause; or empty.
  std::string free_direction;
  /// Whether that changes a field.
  bool frees_a_field = false;
  /// The relative residual that no mesh removes, if the equations and conditions disagree; or zero.
  double conflict = 0;
  /// Of each learned parameter, if there are data.
  std::vector<double> standard_errors{};
  /// The fields that only smoothness fixes between the data.
  std::vector<std::string> smoothed{};
  /// The switches across which the equations were made to hold.
  std::vector<std::string> walls{};
  /// What a march says of its own error, and of a time that it did not reach, as clauses; or empty.
  std::string cause{};
  std::string unreached{};
  /// Why the last mesh was the last.
  Stop stop = Stop::kTolerance;
  /// About each field's error at some points.
  std::function<Columns(const Columns& points)> at_points;

  /// The largest share of a size; infinite if there is none.
  [[nodiscard]] double largest() const;
};

/// From RMS values by quantity, as in MeshSolution.
std::vector<ErrorEstimate::Entry> entries_from(const std::vector<double>& errors, const std::vector<double>& norms,
                                               const std::vector<double>& variations, const Ansatz& ansatz);

/// Of the splines; or if the problem is that of a correction, of the networks that they correct.
ErrorEstimate estimate_from(const Adapted& adapted, const std::shared_ptr<const MeshProblem>& problem,
                            const Ansatz& ansatz);

}  // namespace ansatz::detail
