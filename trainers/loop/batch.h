#pragma once

#include <algorithm>
#include <cstdint>

namespace ansatz::detail {

/// Positions in the order that an epoch gives the rows.
struct Batch {
  std::int64_t epoch = 0;
  std::int64_t first = 0;
  std::int64_t count = 0;
};

/// It follows from the step alone, so a resumed run needs no more. An epoch's last batch may be short.
inline Batch batch_at(std::int64_t step, std::int64_t size, std::int64_t rows) {
  const std::int64_t batches = (rows + size - 1) / size;
  const std::int64_t first = step % batches * size;
  return {.epoch = step / batches, .first = first, .count = std::min(size, rows - first)};
}

}  // namespace ansatz::detail
