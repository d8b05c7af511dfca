// Every task of ansatz, from C++: describe an Experiment, run it, and read the Result or evaluate its Model.
//
//   auto experiment = ansatz::Experiment::load("examples/burgers_profile.json");
//   experiment.set("parameters.lambda", 0.4);
//   const ansatz::Result result = ansatz::run(experiment);
//   const double slope = result.model().evaluate({"U_y"}, {{"y", {2.0}}}).at("U_y")[0];
//
// Bad input throws InputError, with the message that the program prints. Nothing here prints or exits, and nothing is
// written unless a folder or file is named. Copies of these objects are cheap, and their const members may be called
// from many threads at once.
#pragma once

#include <ansatz/core/error.h>
#include <ansatz/core/progress.h>
#include <ansatz/data/array.h>
#include <ansatz/data/table.h>

#include <nlohmann/json.hpp>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ansatz {
namespace detail {
class Config;
class LazyPredictor;
struct RunRecord;
struct TensorFile;
}  // namespace detail

class Result;
class TrainedModule;
struct RunOptions;

/// What an experiment file says. Only its syntax is checked here; `check` and `run` check the rest.
class Experiment {
 public:
  /// Paths in the file start from its folder.
  static Experiment load(const std::filesystem::path& file);
  /// Paths in the text start from the working directory. `source` names the text in messages.
  static Experiment parse(std::string_view text, std::string source = "the experiment");

  /// Changes or adds a key, such as "parameters.k" or "stages[0].steps".
  Experiment& set(std::string_view key, nlohmann::ordered_json value);
  /// The same from "key=JSON", as `--set` takes it.
  Experiment& assign(std::string_view assignment);

  /// As it was written and changed, without defaults.
  [[nodiscard]] nlohmann::ordered_json json() const;

 private:
  friend Result run(const Experiment& experiment, const RunOptions& options);
  friend std::string check(const Experiment& experiment, const std::map<std::string, Table>& tables);

  Experiment(const detail::Config& document, std::string name);

  std::shared_ptr<const detail::Config> document_;
  std::string name_;
};

/// A model's values at some points, and any reasons to doubt them, such as points outside the domain.
struct Prediction : Table {
  std::vector<std::string> warnings;
};

/// The function that a run has found, whatever its task. It computes in float64 on the CPU.
class Model {
 public:
  enum class Language : std::uint8_t { kC, kPython, kLatex, kTorch, kVtk };

  /// From a run's folder, or from its model file.
  static Model load(const std::filesystem::path& path);
  void save(const std::filesystem::path& file) const;

  /// The columns that `evaluate` needs, and those that it gives if none is asked for.
  [[nodiscard]] std::vector<std::string> inputs() const;
  [[nodiscard]] std::vector<std::string> outputs() const;

  /// A column for each of `columns`, or for each output if that is empty. For a fit they are outputs. For other models
  /// they are formulas of the outputs, such as "u_x" or "u^2 + v^2". The inputs are found in `points` by name.
  [[nodiscard]] Prediction evaluate(const std::vector<std::string>& columns, const Table& points) const;
  /// The same at the rows of a table in a file.
  [[nodiscard]] Prediction evaluate_file(const std::vector<std::string>& columns,
                                         const std::filesystem::path& points) const;

  /// Whether it is a neural operator, which `apply` serves. A family of parameters alone serves `evaluate` too; other
  /// operators have no `inputs`.
  [[nodiscard]] bool is_operator() const;
  /// Both arrays are [sample, channel, grid...], without the channel if there is only one.
  [[nodiscard]] Array apply(const Array& functions, double scale = 1) const;

  /// Source that computes the columns with no library of ours. For the models of `pinn` and `fit`; and for an
  /// operator too, as a torch.nn.Module. kVtk gives a pinn's values on a grid, for ParaView.
  [[nodiscard]] std::string code(Language language, const std::vector<std::string>& columns = {}) const;

  /// The network of a fit or an operator, to train on or to build into a larger model. The caller includes
  /// <ansatz/trainers/trained_module.h>.
  template <class Module = TrainedModule>
  [[nodiscard]] Module module() const {
    return Module::from_stored(stored());
  }

  explicit Model(detail::TensorFile stored);

 private:
  [[nodiscard]] const detail::TensorFile& stored() const;

  std::shared_ptr<const detail::LazyPredictor> predictor_;
};

/// All that a run has found.
class Result {
 public:
  [[nodiscard]] Status status() const;
  /// Whether the run is done, every check has passed, and there is no warning.
  [[nodiscard]] bool trusted() const;
  /// Failed checks are among them.
  [[nodiscard]] std::vector<std::string> warnings() const;

  /// What summary.json holds. A number that is not finite is null.
  [[nodiscard]] const nlohmann::ordered_json& summary() const&;
  [[nodiscard]] nlohmann::ordered_json summary() &&;
  /// The answer, the checks and the warnings, as the program prints them.
  [[nodiscard]] std::string text() const;

  /// Sweeps, `sample` and `certify` have none, nor has a search for relations that found none.
  [[nodiscard]] bool has_model() const;
  /// Throws InputError if there is none.
  [[nodiscard]] Model model() const;

  // What history.csv and samples.csv hold. They have no columns if the task has no such table.
  [[nodiscard]] const Table& history() const&;
  [[nodiscard]] Table history() &&;
  [[nodiscard]] const Table& samples() const&;
  [[nodiscard]] Table samples() &&;

  /// A sweep's runs, in the order of summary()["runs"]. If the sweep has a folder, this reads them from it, and their
  /// text() has only the status and the warnings.
  [[nodiscard]] std::vector<Result> runs() const;

  explicit Result(detail::RunRecord record);

 private:
  std::shared_ptr<const detail::RunRecord> record_;
  std::optional<Model> model_;
};

struct RunOptions {
  /// Where the report, the model and the checkpoints go. If it is empty, no file is written.
  std::filesystem::path folder{};
  /// For the experiment to name, as in "data": {"table": NAME}.
  std::map<std::string, Table> tables{};
  /// Called on the thread that called `run`. Once it has returned false it is not called again, and the result is the
  /// best so far. If it throws, the run stops in the same way, and `run` then throws the exception on.
  ProgressCallback on_progress{};
  /// Continue from the folder's checkpoint.
  bool resume = false;
  /// Replace the run that the folder holds.
  bool force = false;
  double checkpoint_seconds = 30;
};

/// Runs an experiment of any task, or a sweep. A run that misses its goal does not throw: see Result::trusted.
Result run(const Experiment& experiment, const RunOptions& options = {});

/// Validates an experiment without running it. Returns it as the text of a file, with every default filled in, and with
/// comments on its size and memory.
std::string check(const Experiment& experiment, const std::map<std::string, Table>& tables = {});

/// For the runs and evaluations that the calling thread starts from now on; it also sets LibTorch's own count. They use
/// all cores by default.
void set_threads(int count);

/// Such as "0.2.0".
std::string_view version();

}  // namespace ansatz
