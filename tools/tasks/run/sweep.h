// An experiment with the key `sweep` stands for many: each case, with every combination of the swept values.
#pragma once

#include <ansatz/tools/tasks/common/task.h>

#include <filesystem>
#include <string>
#include <vector>

namespace ansatz::detail {

struct SweepRun {
  /// The case and its values, as in "KAN, model.grid=5, seed=1".
  std::string name;
  std::string case_name;
  /// The name without the seed. Runs that share it are repeats, and give one point of a curve.
  std::string point;
  /// The name without the seed, and without the key that the curve follows.
  std::string curve;
  /// The swept keys and their values.
  Json values;
  /// Safe on any file system and in a link. It depends on the name alone, so a sweep can grow and be resumed.
  std::string folder;
  /// An ordinary experiment, with its defaults.
  Config document;
  /// As Task::describe.
  std::vector<Property> properties;
  /// In a sweep that continues: the position of the run before it on its curve, from whose model it starts.
  std::optional<std::size_t> predecessor{};
};

struct Sweep {
  Config document;
  std::string title;
  /// Paths such as "stages.0.steps". Without `y`, the results decide what is shown.
  std::string x;
  std::vector<std::string> y;
  std::vector<SweepRun> runs;
};

/// Validates every run. `name` is the default title. Throws InputError.
Sweep read_sweep(const Config& document, const std::string& name);

}  // namespace ansatz::detail
