#include "cuda/emulator.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <numeric>
#include <random>
#include <thread>

namespace ansatz::testing {
namespace {

using detail::gpu::kBlockThreads;

constexpr int kResidentBlocks = 2;
constexpr int kWorkers = kResidentBlocks * kBlockThreads;

/// Threads are kept between launches, because sanitizers make them dear to start.
class Pool {
 public:
  Pool() {
    for (int worker = 0; worker < kWorkers; ++worker) {
      workers_.emplace_back([this, worker] {
        for (gate_.wait(); job_; gate_.wait()) {
          job_(worker);
          gate_.wait();
        }
      });
    }
  }

  ~Pool() {
    job_ = nullptr;
    gate_.wait();
  }

  void run(std::function<void(int)> job) {
    job_ = std::move(job);
    gate_.wait();
    gate_.wait();
  }

 private:
  Barrier gate_{kWorkers + 1};
  std::function<void(int)> job_;
  std::vector<std::jthread> workers_;
};

std::vector<int> shuffled(std::int64_t count, std::mt19937_64& random) {
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, random);
  return order;
}

}  // namespace

void Barrier::arrive() {
  if (pending_.fetch_sub(1, std::memory_order_acq_rel) != 1) return;
  pending_.store(members_.load(std::memory_order_relaxed), std::memory_order_relaxed);
  phase_.fetch_add(1, std::memory_order_release);
  syscall(SYS_futex, &phase_, FUTEX_WAKE_PRIVATE, INT_MAX, nullptr, nullptr, 0);
}

void Barrier::wait() {
  const int phase = phase_.load(std::memory_order_relaxed);
  arrive();
  while (phase_.load(std::memory_order_acquire) == phase) {
    syscall(SYS_futex, &phase_, FUTEX_WAIT_PRIVATE, phase, nullptr, nullptr, 0);
  }
}

void Barrier::leave() {
  members_.fetch_sub(1, std::memory_order_relaxed);
  arrive();
}

void Emulator::run(std::int64_t blocks, const std::function<void(const EmulatedThread&)>& body) const {
  static Pool pool;
  std::mt19937_64 random(schedule);
  const std::vector<int> block_order = shuffled(blocks, random);
  const std::vector<int> places = shuffled(kWorkers, random);
  std::vector<Barrier> barriers(blocks);
  pool.run([&](int worker) {
    for (std::int64_t turn = places[worker] / kBlockThreads; turn < blocks; turn += kResidentBlocks) {
      const int block = block_order[turn];
      body(EmulatedThread(places[worker] % kBlockThreads, block, blocks, barriers[block]));
      barriers[block].leave();
    }
  });
}

}  // namespace ansatz::testing
