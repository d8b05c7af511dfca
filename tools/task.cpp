#include <ansatz/tools/task.h>

namespace ansatz::detail {

Experiment load_experiment(const std::filesystem::path& file, const std::vector<std::string>& assignments) {
  using Factory = std::unique_ptr<Task> (*)(const Setting&);
  const Setting document = Setting::read_file(file);
  for (const std::string& assignment : assignments) document.assign(assignment);
  std::unique_ptr<Task> task = document["task"].choice<Factory>({{"pinn", make_pinn_task}})(document);
  return {document, document.text_or("title", file.stem().string()), std::move(task)};
}

}  // namespace ansatz::detail
