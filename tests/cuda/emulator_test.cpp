// The emulator behaves as a GPU does, and with a sanitizer it catches the faults that it is there to catch.
#include "cuda/emulator.h"

#include <gmock/gmock.h>

#include <cmath>
#include <cstdlib>

namespace ansatz::testing {
namespace {

using detail::gpu::kBlockThreads;

enum class Fault : std::uint8_t { kNone, kNoBarrier, kNoAtomic, kSharedOverrun, kGlobalOverrun, kUnwrittenRead };

/// Adds up `count` numbers, half a block's threads' worth in each block. The other threads exit at once.
struct Sum {
  static constexpr int kWidth = kBlockThreads / 2;

  struct Shared {
    double* numbers;
    double* neighbour;
  };

  template <class Arena>
  Shared share(Arena& arena) const {
    return {arena.template take<double>(kWidth), arena.template take<double>(spare)};
  }

  void operator()(const EmulatedThread& thread, const Shared& shared) const {
    if (thread.index() >= kWidth) return;
    const std::int64_t at = thread.block() * kWidth + thread.index();
    const bool inside = at < count + (fault == Fault::kGlobalOverrun ? 1 : 0);
    shared.numbers[thread.index() + (fault == Fault::kSharedOverrun ? 1 : 0)] = inside ? numbers[at] : 0;
    for (int half = kWidth / 2; half > 0; half /= 2) {
      if (fault != Fault::kNoBarrier) thread.sync();
      if (thread.index() >= half) return;
      shared.numbers[thread.index()] += shared.numbers[thread.index() + half];
    }
    if (fault == Fault::kNoAtomic) {
      *total += shared.numbers[0];
    } else {
      thread.atomic_add(total, fault == Fault::kUnwrittenRead ? shared.neighbour[0] : shared.numbers[0]);
    }
  }

  const double* numbers;
  int count;
  double* total;
  Fault fault;
  int spare;
};

double sum_ones(int count, Fault fault, int spare = 1) {
  const std::vector<double> ones(count, 1);
  double total = 0;
  Emulator{}.launch(Sum{ones.data(), count, &total, fault, spare}, detail::gpu::divide_up(count, Sum::kWidth));
  return total;
}

TEST(Emulator, DropsExitedThreadsFromBarriers) { EXPECT_EQ(sum_ones(333, Fault::kNone), 333); }

TEST(Emulator, PoisonsSharedMemory) { EXPECT_TRUE(std::isnan(sum_ones(10, Fault::kUnwrittenRead))); }

TEST(Emulator, RefusesWhatAGpuWould) {
  EXPECT_THROW(sum_ones(0, Fault::kNone), std::invalid_argument);
  EXPECT_THROW(sum_ones(10, Fault::kNone, 6144), std::invalid_argument);
}

#if defined(ANSATZ_SANITIZE_ADDRESS) || defined(ANSATZ_SANITIZE_THREAD)
void expect_report(Fault fault, const char* report) {
  // This style starts the program anew, which then reads these options.
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  for (const char* name : {"ASAN_OPTIONS", "TSAN_OPTIONS"}) setenv(name, "halt_on_error=1:symbolize=0", 1);
  EXPECT_DEATH(sum_ones(100, fault), report);
}
#endif

#ifdef ANSATZ_SANITIZE_ADDRESS
TEST(Sanitizer, CatchesAnOverrunOfSharedMemory) { expect_report(Fault::kSharedOverrun, "heap-buffer-overflow"); }
TEST(Sanitizer, CatchesAnOverrunOfGlobalMemory) { expect_report(Fault::kGlobalOverrun, "heap-buffer-overflow"); }
#endif

#ifdef ANSATZ_SANITIZE_THREAD
TEST(Sanitizer, CatchesARaceWithinABlock) { expect_report(Fault::kNoBarrier, "data race"); }
TEST(Sanitizer, CatchesARaceBetweenBlocks) { expect_report(Fault::kNoAtomic, "data race"); }
#endif

}  // namespace
}  // namespace ansatz::testing
