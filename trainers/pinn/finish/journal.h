// The solutions on the meshes of a run, in its checkpoint. The adaptation depends on nothing else, so a resumed run
// goes through them again at no cost, and then goes on with the bits of an unbroken one.
#pragma once

#include <ansatz/core/stopwatch.h>
#include <ansatz/trainers/loop/training.h>
#include <ansatz/trainers/pinn/finish/mesh_solution.h>

#include <map>

namespace ansatz::detail {

class Journal {
 public:
  /// Throws InputError for a damaged checkpoint.
  explicit Journal(const TrainingControl& control);

  /// `context` stands for the problem. `solve` is called unless the journal has its result.
  MeshSolution solution(std::uint32_t context, const MeshFunctions& start, const MeshSettings& settings,
                        const std::function<MeshSolution()>& solve);

  /// Leaves what the training of networks has written there.
  void save();

 private:
  const TrainingControl& control_;
  /// By the checksum of what was asked: those that this run has used, and those that were stored.
  std::map<std::string, std::vector<double>> entries_;
  std::map<std::string, std::vector<double>> stored_;
  Stopwatch since_saved_;
};

std::uint32_t checksum_of(std::span<const double> numbers, std::uint32_t previous = 0);

}  // namespace ansatz::detail
