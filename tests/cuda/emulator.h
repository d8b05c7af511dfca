// The Thread and Device of cuda/kernel.h on the CPU. Each of a block's threads is a real one, and two blocks run at a
// time. Only what orders threads on a GPU orders them here, so that ThreadSanitizer sees every other conflict.
#pragma once

#include <ansatz/cuda/kernel.h>

#include <atomic>
#include <cstring>
#include <deque>
#include <functional>
#include <stdexcept>
#include <vector>

namespace ansatz::testing {

/// Built on a bare futex: the locks and counters inside the standard library's barriers would hide races.
class Barrier {
 public:
  explicit Barrier(int members = detail::gpu::kBlockThreads) : members_(members), pending_(members) {}

  void wait();
  /// Arrives now and at every later phase.
  void leave();

 private:
  void arrive();

  std::atomic<int> members_;
  std::atomic<int> pending_;
  std::atomic<int> phase_ = 0;
};

class EmulatedThread {
 public:
  EmulatedThread(int index, std::int64_t block, std::int64_t blocks, Barrier& barrier)
      : index_(index), block_(block), blocks_(blocks), barrier_(&barrier) {}

  int index() const { return index_; }
  std::int64_t block() const { return block_; }
  std::int64_t blocks() const { return blocks_; }
  void sync() const { barrier_->wait(); }
  template <class T>
  void atomic_add(T* address, T value) const {
    std::atomic_ref<T>(*address).fetch_add(value, std::memory_order_relaxed);
  }

 private:
  int index_;
  std::int64_t block_;
  std::int64_t blocks_;
  Barrier* barrier_;
};

/// Gives each array an allocation of exactly its size, filled with bits that read as NaN or as a wild index.
class PoisonedArena {
 public:
  template <class T>
  T* take(int count) {
    arrays_.emplace_back(count * sizeof(T), std::is_integral_v<T> ? 0x7f : 0xff);
    return reinterpret_cast<T*>(arrays_.back().data());
  }

 private:
  std::deque<std::vector<unsigned char>> arrays_;
};

struct Emulator {
  /// Chooses the order in which blocks and threads start.
  std::uint64_t schedule = 0;
  /// Lays shared memory out in one piece, as on a GPU. Apart, an overrun from one array into the next is seen too.
  bool contiguous = false;

  template <class Kernel>
  void launch(const Kernel& kernel, std::int64_t blocks) const {
    const std::size_t bytes = detail::gpu::shared_bytes(kernel);
    if (bytes > detail::gpu::kMaxSharedBytes || blocks < 1 || blocks > 0x7fffffff) {
      throw std::invalid_argument("a GPU would refuse this launch");
    }
    PoisonedArena arena;
    std::vector<typename Kernel::Shared> shared;
    for (std::int64_t block = 0; block < blocks; ++block) {
      detail::gpu::SharedArena piece(contiguous ? arena.take<std::byte>(static_cast<int>(bytes)) : nullptr);
      shared.push_back(contiguous ? kernel.share(piece) : kernel.share(arena));
    }
    run(blocks, [&](const EmulatedThread& thread) { kernel(thread, shared[thread.block()]); });
  }

  static void zero(void* address, std::size_t bytes) { std::memset(address, 0, bytes); }

  void run(std::int64_t blocks, const std::function<void(const EmulatedThread&)>& body) const;
};

}  // namespace ansatz::testing
