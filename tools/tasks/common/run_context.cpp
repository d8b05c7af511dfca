#include <ansatz/tools/tasks/common/run_context.h>

#include <ansatz/core/files.h>
#include <ansatz/data/arrays/formats.h>

namespace ansatz::detail {

std::filesystem::path RunContext::file(const char* name) const { return folder.empty() ? folder : folder / name; }

void RunContext::keep_model(TensorFile model) {
  if (!folder.empty()) write_tensor_file(file(kModelFile), model);
  model.source = "the run's model";
  products.model = std::move(model);
}

void RunContext::keep_history(Table history) {
  if (!folder.empty()) write_atomically(file(kHistoryFile), history.csv());
  products.history = std::move(history);
}

void RunContext::keep_samples(Table samples) {
  if (!folder.empty()) write_atomically(file(kSamplesFile), samples.csv());
  products.samples = std::move(samples);
}

}  // namespace ansatz::detail
