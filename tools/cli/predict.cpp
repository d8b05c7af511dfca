// The commands that take a model: predict and export.
#include <ansatz/ansatz.h>
#include <ansatz/core/files.h>
#include <ansatz/data/array_file.h>
#include <ansatz/tools/cli/commands.h>

#include <fmt/format.h>
#include <unistd.h>

namespace ansatz::detail {
namespace {

// Splits at the commas outside brackets, so that "u,diff(u, x)" is two formulas.
std::vector<std::string> split_formulas(const std::vector<std::string>& lists) {
  std::vector<std::string> formulas;
  for (const std::string& list : lists) {
    formulas.emplace_back();
    int depth = 0;
    for (const char c : list) {
      if (c == '(') ++depth;
      if (c == ')') --depth;
      if (c == ',' && depth == 0) {
        formulas.emplace_back();
      } else if (c != ' ' || !formulas.back().empty()) {
        formulas.back() += c;
      }
    }
  }
  return formulas;
}

void predict_table(const Model& model, const PredictArguments& arguments) {
  if (!model.is_operator() && (!arguments.out.empty() || !arguments.array.empty() || arguments.scale != 1))
    throw InputError("--array, --scale and --out are for operators; this model prints a table");
  const Prediction prediction = model.evaluate_file(split_formulas(arguments.columns), arguments.points);
  for (const std::string& warning : prediction.warnings) fmt::print(stderr, "warning: {}\n", warning);
  fmt::print("{}", prediction.csv());
}

void predict_array(const Model& model, const PredictArguments& arguments) {
  if (!arguments.columns.empty()) throw InputError("--columns is for tables; this operator takes and gives arrays");
  if (arguments.out.empty() && isatty(STDOUT_FILENO) != 0)
    throw InputError("the result is an array; name a file for it with --out");
  NamedArrays arrays = read_arrays(arguments.points);
  const std::string name = arguments.array.empty() && arrays.contains("x") ? "x" : arguments.array;
  const std::string bytes = format_npy(model.apply(take_array(arrays, name, arguments.points), arguments.scale));
  if (arguments.out.empty()) {
    std::fwrite(bytes.data(), 1, bytes.size(), stdout);
  } else {
    write_atomically(arguments.out, bytes);
  }
}

}  // namespace

int predict_command(const PredictArguments& arguments) {
  const Model model = Model::load(arguments.folder);
  if (model.is_operator() && (model.inputs().empty() || !arguments.out.empty())) {
    predict_array(model, arguments);
  } else {
    predict_table(model, arguments);
  }
  return kExitDone;
}

int export_command(const ExportArguments& arguments) {
  using enum Model::Language;
  const std::map<std::string, Model::Language> languages{
      {"c", kC}, {"python", kPython}, {"torch", kTorch}, {"latex", kLatex}, {"vtk", kVtk}};
  fmt::print("{}",
             Model::load(arguments.folder).code(languages.at(arguments.language), split_formulas(arguments.columns)));
  return kExitDone;
}

}  // namespace ansatz::detail
