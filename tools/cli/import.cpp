#include <ansatz/tools/cli/commands.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>

#include <nlohmann/json.hpp>

namespace ansatz::detail {

int import_command(const ImportArguments& arguments) {
  Json document{{"task", "import"}, {"pykan", arguments.prefix}};
  for (const std::string& definition : arguments.functions) {
    const std::size_t sign = definition.find('=');
    if (sign == std::string::npos) throw InputError("--function needs NAME=FORMULA, not " + quote(definition));
    document["functions"][definition.substr(0, sign)] = definition.substr(sign + 1);
  }
  return run_document(Config::parse(document.dump(), "the command line"),
                      std::filesystem::path(arguments.prefix).filename(), arguments.run);
}

}  // namespace ansatz::detail
