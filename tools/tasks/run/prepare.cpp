#include <ansatz/tools/tasks/common/task.h>

namespace ansatz::detail {

Config read_document(const std::filesystem::path& file, const std::vector<std::string>& assignments) {
  const Config document = Config::read_file(file);
  for (const std::string& assignment : assignments) document.assign(assignment);
  return document;
}

Experiment make_experiment(const Config& document, const std::string& name) {
  using Factory = std::unique_ptr<Task> (*)(const Config&);
  std::unique_ptr<Task> task = document["task"].choice<Factory>({{"fit", make_fit_task},
                                                                 {"pinn", make_pinn_task},
                                                                 {"operator", make_operator_task},
                                                                 {"rescale", make_rescale_task},
                                                                 {"certify", make_certify_task},
                                                                 {"msfem", make_msfem_task},
                                                                 {"sample", make_sample_task},
                                                                 {"import", make_import_task}})(document);
  return {document, document.text_or("title", name), std::move(task)};
}

}  // namespace ansatz::detail
