// The program's commands. Each prints its result, returns an exit code, and throws on errors.
#pragma once

#include <string>
#include <vector>

namespace ansatz::detail {

inline constexpr int kExitDone = 0;
inline constexpr int kExitFailed = 1;
inline constexpr int kExitBadInput = 2;
inline constexpr int kExitInterrupted = 130;

struct ExperimentArguments {
  std::string file;
  std::vector<std::string> assignments;
};

struct RunArguments {
  ExperimentArguments experiment;
  std::string out;
  bool resume = false;
  bool force = false;
  bool quiet = false;
  double checkpoint_seconds = 30;
};

struct FitArguments {
  std::string table;
  std::vector<std::string> targets;
  bool formula = false;
  bool relations = false;
  RunArguments run;
};

struct PredictArguments {
  std::string folder;
  std::string points;
  /// Lists of formulas, separated by commas.
  std::vector<std::string> columns;
  /// For an operator's arrays.
  std::string array;
  std::string out;
  double scale = 1;
};

struct ExportArguments {
  std::string folder;
  std::string language;
  std::vector<std::string> columns;
};

struct ImportArguments {
  std::string prefix;
  /// NAME=FORMULA
  std::vector<std::string> functions;
  RunArguments run;
};

int run_command(const RunArguments& arguments);
int check_command(const ExperimentArguments& arguments);
int fit_command(const FitArguments& arguments);
int predict_command(const PredictArguments& arguments);
int export_command(const ExportArguments& arguments);
int import_command(const ImportArguments& arguments);
int doctor_command();

}  // namespace ansatz::detail
