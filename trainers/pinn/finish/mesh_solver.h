// Solves on the meshes of a run, one after another: it reports their progress, keeps them in the journal, and lists
// them.
#pragma once

#include <ansatz/trainers/pinn/finish/journal.h>

namespace ansatz::detail {

/// A line of the run's history.
struct MeshRecord {
  int unknowns;
  double steps;
  double factorizations;
  double seconds;
  double residual;
  /// The largest relative change from the mesh before.
  double change;
  /// The learned parameters' free variables.
  std::vector<double> parameters;
};

/// Thrown by a solve when the progress callback asks to stop.
struct Interruption {};

class MeshSolver {
 public:
  /// The control must outlive this.
  explicit MeshSolver(const TrainingControl& control) : control_(control), journal_(control) {}

  /// The point of the experiment's model, on which the problems that follow depend.
  void set_context(std::span<const double> x) { context_ = checksum_of(x); }

  MeshSolution solve(const MeshProblem& problem, const MeshFunctions& start, const MeshSettings& settings);

  [[nodiscard]] const std::vector<MeshRecord>& records() const { return records_; }
  [[nodiscard]] bool was_interrupted() const { return interrupted_; }
  /// So far, as work_on counts it.
  [[nodiscard]] double work() const { return work_; }
  void save() { journal_.save(); }

 private:
  const TrainingControl& control_;
  Journal journal_;
  std::uint32_t context_ = 0;
  std::vector<MeshRecord> records_;
  std::int64_t steps_ = 0;
  double work_ = 0;
  bool interrupted_ = false;
  Stopwatch stopwatch_;
};

}  // namespace ansatz::detail
