#include <ansatz/ansatz.h>
#include <ansatz/core/json/config.h>

namespace ansatz {

using detail::Config;

Experiment::Experiment(const Config& document, std::string name)
    : document_(std::make_shared<const Config>(document)), name_(std::move(name)) {}

Experiment Experiment::load(const std::filesystem::path& file) { return {Config::read_file(file), file.stem()}; }

Experiment Experiment::parse(std::string_view text, std::string source) {
  return {Config::parse(text, std::move(source)), "experiment"};
}

// Copies share a document, so a change is made to a clone.

Experiment& Experiment::set(std::string_view key, nlohmann::ordered_json value) {
  const Config changed = document_->clone();
  changed.set(key, std::move(value));
  return *this = {changed, name_};
}

Experiment& Experiment::assign(std::string_view assignment) {
  const Config changed = document_->clone();
  changed.assign(assignment);
  return *this = {changed, name_};
}

nlohmann::ordered_json Experiment::json() const { return document_->json(); }

}  // namespace ansatz
