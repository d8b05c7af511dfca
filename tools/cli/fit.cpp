#include <ansatz/tools/cli/commands.h>

#include <ansatz/core/json/config.h>

#include <nlohmann/json.hpp>

#include <filesystem>

namespace ansatz::detail {

int fit_command(const FitArguments& arguments) {
  const std::filesystem::path table = std::filesystem::absolute(arguments.table);
  Json data{{"file", table.string()}};
  if (!arguments.targets.empty())
    data["target"] = arguments.targets.size() == 1 ? Json(arguments.targets[0]) : Json(arguments.targets);
  const Config document = Config::parse(Json{{"task", "fit"}, {"data", data}}.dump(), "the command line");
  if (arguments.formula) document.assign("formula={}");
  if (arguments.relations) document.assign("relations={}");
  for (const std::string& assignment : arguments.run.experiment.assignments) document.assign(assignment);
  return run_document(document, table.stem().string(), arguments.run);
}

}  // namespace ansatz::detail
