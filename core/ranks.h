// Processes that share one computation. All of them run the same steps on the same numbers, and differ only in the part
// of each sum that they add up. Outside a CommunicatorScope there is one rank, and every function here returns at once.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace ansatz::detail {

/// What carries the messages. Every rank makes the same calls in the same order, from its main thread.
class Communicator {
 public:
  virtual ~Communicator() = default;

  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int size() const = 0;
  /// Leaves the same bits on every rank.
  virtual void sum(std::span<double> values) = 0;
  virtual void broadcast(std::span<std::byte> bytes, int from) = 0;
};

/// While this lives, the thread works in the communicator.
class CommunicatorScope {
 public:
  explicit CommunicatorScope(Communicator& communicator);
  CommunicatorScope(const CommunicatorScope&) = delete;
  CommunicatorScope& operator=(const CommunicatorScope&) = delete;
  ~CommunicatorScope();
};

/// What a process knows of its job, also outside a CommunicatorScope.
struct JobPlace {
  int ranks = 1;
  int rank_on_machine = 0;
};
JobPlace job_place();
void set_job_place(JobPlace place);

int own_rank();
int rank_count();

void sum_over_ranks(std::span<double> values);
double sum_over_ranks(double value);
void broadcast_from(int rank, std::span<std::byte> bytes);
/// For clocks, on which the ranks would otherwise disagree.
double first_ranks(double value);
bool on_any_rank(bool value);

struct Share {
  std::int64_t first = 0;
  std::int64_t count = 0;
};

/// This rank's part of so many items, which may be empty.
Share own_share(std::int64_t count);

}  // namespace ansatz::detail
