#include <ansatz/tools/cli/commands.h>

#include <ansatz/tools/tasks/run/sweep.h>

#include <fmt/core.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// The remarks are comments, so that the output is an experiment file too.
void remark(const Property& property) {
  std::string line = property.name + ": " + property.value;
  std::ranges::replace_if(line, [](char c) { return c == '\n' || c == '\r' || c == '\0'; }, ' ');
  fmt::print("// {}\n", line);
}

}  // namespace

int check_command(const ExperimentArguments& arguments) {
  const Config document = read_document(arguments.file, arguments.assignments);
  const std::string name = std::filesystem::path(arguments.file).stem();
  if (document.has("sweep")) {
    const Sweep sweep = read_sweep(document, name);
    for (std::size_t i = 0; i < sweep.runs.size(); ++i) {
      remark({fmt::format("run {} of {}", i + 1, sweep.runs.size()), sweep.runs[i].name});
      std::ranges::for_each(sweep.runs[i].properties, remark);
      fmt::print("\n");
    }
  } else {
    std::ranges::for_each(make_experiment(document, name).task->describe(), remark);
  }
  fmt::print("{}\n", document.dump());
  return kExitDone;
}

}  // namespace ansatz::detail
