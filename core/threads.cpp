#include <ansatz/core/threads.h>

#include <omp.h>

#include <algorithm>
#include <atomic>
#include <exception>

namespace ansatz::detail {

int thread_count() { return omp_get_max_threads(); }

void set_thread_count(int count) { omp_set_num_threads(count); }

void parallel_shares(std::int64_t count, int shares, const std::function<void(int, std::int64_t, std::int64_t)>& body) {
  const int used = static_cast<int>(std::min<std::int64_t>(shares, count));
  if (used <= 1) {
    if (count > 0) body(0, 0, count);
    return;
  }
  std::exception_ptr failure;
#pragma omp parallel for schedule(static)
  for (int share = 0; share < used; ++share) {
    try {
      body(share, count * share / used, count * (share + 1) / used);
    } catch (...) {
#pragma omp critical(ansatz_failure)
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

void parallel_each(std::int64_t count, const std::function<void(std::int64_t)>& body) {
  std::atomic<std::int64_t> next = 0;
  parallel_shares(count, omp_in_parallel() != 0 ? 1 : thread_count(), [&](int, std::int64_t, std::int64_t) {
    for (std::int64_t k = next++; k < count; k = next++) body(k);
  });
}

}  // namespace ansatz::detail
