#include <ansatz/tools/commands.h>

#include <ansatz/tools/task.h>

#include <fmt/core.h>

#include <algorithm>

namespace ansatz::detail {

// The remarks are comments, so that the output is an experiment file too.
int check_command(const ExperimentArguments& arguments) {
  const Experiment experiment = make_experiment(read_document(arguments.file, arguments.assignments),
                                                std::filesystem::path(arguments.file).stem());
  for (Fact fact : experiment.task->describe()) {
    std::ranges::replace_if(fact.value, [](char c) { return c == '\n' || c == '\r'; }, ' ');
    fmt::print("// {}: {}\n", fact.name, fact.value);
  }
  fmt::print("{}\n", experiment.document.dump());
  return kExitDone;
}

}  // namespace ansatz::detail
