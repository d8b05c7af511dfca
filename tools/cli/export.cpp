#include <ansatz/tools/cli/commands.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/data/arrays/formats.h>
#include <ansatz/tools/tasks/predict/predictor.h>
#include <ansatz/trainers/fit/portable.h>
#include <ansatz/trainers/pinn/evaluate/portable.h>

#include <fmt/core.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

void keep_outputs(const std::vector<std::string>& wanted, PortableModel& model) {
  std::vector<std::string> names(model.outputs.size());
  std::ranges::transform(model.outputs, names.begin(), &PortableModel::Port::name);
  std::vector<PortableModel::Port> kept;
  for (const std::size_t k : choose_columns(names, wanted)) kept.push_back(model.outputs[k]);
  model.outputs = std::move(kept);
}

}  // namespace

int export_command(const ExportArguments& arguments) {
  const StoredModel stored = find_model(arguments.folder);
  const std::vector<std::string> columns = split_formulas(arguments.columns);
  PortableModel model;
  if (stored.format == kFitFormat.name) {
    make_portable(FitModel::load(stored.file), model);
    keep_outputs(columns, model);
  } else if (stored.format == kPinnFormat.name) {
    make_portable(load_pinn(stored.file), columns, model);
  } else {
    throw InputError(fmt::format("{}: its format is {}, but only the models of `fit` and `pinn` can be exported",
                                 stored.file.string(), quote(stored.format)));
  }
  const std::map<std::string, std::string (*)(const PortableModel&)> writers{
      {"c", to_c}, {"python", to_python}, {"latex", to_latex}};
  fmt::print("{}", writers.at(arguments.language)(model));
  return kExitDone;
}

}  // namespace ansatz::detail
