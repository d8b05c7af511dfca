// One OpenMP pool, shared with LibTorch. Work is split by position alone, so a thread count fixes every bit.
#pragma once

#include <cstdint>
#include <functional>

namespace ansatz::detail {

int thread_count();
void set_thread_count(int count);

/// Cuts [0, count) into at most `shares` contiguous ranges and calls body(share, begin, end) for each, in parallel.
/// An exception from a body is thrown again in the caller.
void parallel_shares(std::int64_t count, int shares,
                     const std::function<void(int share, std::int64_t begin, std::int64_t end)>& body);

/// Calls body(k) for each k in [0, count), handing them out as threads become free. So no result may depend on the
/// order.
void parallel_each(std::int64_t count, const std::function<void(std::int64_t)>& body);

}  // namespace ansatz::detail
