#include <ansatz/core/ranks.h>

namespace ansatz::detail {
namespace {

thread_local Communicator* current = nullptr;
JobPlace own_place;

}  // namespace

CommunicatorScope::CommunicatorScope(Communicator& communicator) { current = &communicator; }
CommunicatorScope::~CommunicatorScope() { current = nullptr; }

JobPlace job_place() { return own_place; }
void set_job_place(JobPlace place) { own_place = place; }

int own_rank() { return current != nullptr ? current->rank() : 0; }
int rank_count() { return current != nullptr ? current->size() : 1; }

void sum_over_ranks(std::span<double> values) {
  if (current != nullptr) current->sum(values);
}

double sum_over_ranks(double value) {
  sum_over_ranks({&value, 1});
  return value;
}

void broadcast_from(int rank, std::span<std::byte> bytes) {
  if (current != nullptr) current->broadcast(bytes, rank);
}

double first_ranks(double value) { return sum_over_ranks(own_rank() == 0 ? value : 0); }

bool on_any_rank(bool value) { return sum_over_ranks(value ? 1.0 : 0.0) > 0; }

Share own_share(std::int64_t count) {
  const std::int64_t first = count * own_rank() / rank_count();
  return {first, count * (own_rank() + 1) / rank_count() - first};
}

}  // namespace ansatz::detail
