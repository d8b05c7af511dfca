#include <ansatz/ansatz.h>
#include <ansatz/tools/tasks/run/record.h>

namespace ansatz {

Result::Result(detail::RunRecord record) : record_(std::make_shared<const detail::RunRecord>(std::move(record))) {
  if (record_->products.model) model_.emplace(*record_->products.model);
}

Status Result::status() const {
  const std::string name = record_->summary.value("status", "");
  for (const Status ended : {Status::kDone, Status::kFailed}) {
    if (name == detail::status_name(ended)) return ended;
  }
  return Status::kInterrupted;
}

bool Result::trusted() const { return status() == Status::kDone && warnings().empty(); }

std::vector<std::string> Result::warnings() const {
  return record_->summary.value("warnings", std::vector<std::string>());
}

const nlohmann::ordered_json& Result::summary() const& { return record_->summary; }
nlohmann::ordered_json Result::summary() && { return record_->summary; }

std::string Result::text() const { return record_->text; }

bool Result::has_model() const { return model_.has_value(); }

Model Result::model() const {
  if (has_model()) return *model_;
  if (record_->runs) throw InputError("a sweep has no model of its own; each of its runs() may have one");
  throw InputError("this run has no model; what it found is in its summary() or its samples()");
}

const Table& Result::history() const& { return record_->products.history; }
Table Result::history() && { return record_->products.history; }

const Table& Result::samples() const& { return record_->products.samples; }
Table Result::samples() && { return record_->products.samples; }

std::vector<Result> Result::runs() const { return record_->runs ? record_->runs() : std::vector<Result>(); }

}  // namespace ansatz
