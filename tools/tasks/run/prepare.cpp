#include <ansatz/tools/tasks/run/prepare.h>

namespace ansatz::detail {

std::unique_ptr<Task> prepare(const Config& document, const std::string& name) {
  using Factory = std::unique_ptr<Task> (*)(const Config&);
  std::unique_ptr<Task> task = document["task"].choice<Factory>({{"fit", make_fit_task},
                                                                 {"pinn", make_pinn_task},
                                                                 {"operator", make_operator_task},
                                                                 {"rescale", make_rescale_task},
                                                                 {"certify", make_certify_task},
                                                                 {"msfem", make_msfem_task},
                                                                 {"sample", make_sample_task},
                                                                 {"import", make_import_task}})(document);
  static_cast<void>(document.text_or("title", name));
  return task;
}

}  // namespace ansatz::detail
