// How a kernel is written, so that nvcc compiles it for a GPU and the tests run the same source on the CPU. C++17.
//
// A kernel is a small copyable object with two members:
//   template <class Arena> Shared share(Arena&) const;   takes each array of shared memory from the arena
//   template <class Thread> void operator()(const Thread&, const Shared&) const;
// A Thread has index(), block(), blocks(), sync() and atomic_add(address, value). A Device has launch(kernel, blocks)
// and zero(address, bytes), which take effect in the order of the calls.
#pragma once

#include <cstddef>
#include <cstdint>

#ifdef __CUDACC__
#define ANSATZ_DEVICE __device__ __forceinline__
#define ANSATZ_HOST_DEVICE __host__ __device__ __forceinline__
#else
#define ANSATZ_DEVICE inline
#define ANSATZ_HOST_DEVICE inline
#endif

namespace ansatz::detail::gpu {

constexpr int kWarp = 32;
constexpr int kBlockThreads = 128;
/// What every GPU grants a block without being asked for more.
constexpr std::size_t kMaxSharedBytes = std::size_t{48} * 1024;

/// A launch's geometry follows from these and the problem's shape, never from the GPU, and so does the order of sums.
struct Limits {
  /// Blocks stride over any further work.
  std::int64_t blocks = 65535;
  /// A batch is cut into enough chunks to occupy this many blocks.
  std::int64_t busy_blocks = 1024;
  /// The most numbers that a block accumulates in shared memory.
  std::int64_t staged = 2048;
  /// The most numbers, and copies of the gradients, that the deterministic mode keeps.
  std::int64_t workspace = std::int64_t{1} << 22;
  std::int64_t copies = 2048;
};

/// Lays arrays out one after another. Without memory, it only measures them.
class SharedArena {
 public:
  ANSATZ_HOST_DEVICE explicit SharedArena(void* memory = nullptr) : memory_(static_cast<char*>(memory)) {}

  template <class T>
  ANSATZ_HOST_DEVICE T* take(int count) {
    const std::size_t start = (bytes_ + alignof(T) - 1) / alignof(T) * alignof(T);
    bytes_ = start + count * sizeof(T);
    return memory_ == nullptr ? nullptr : reinterpret_cast<T*>(memory_ + start);
  }

  ANSATZ_HOST_DEVICE std::size_t bytes() const { return bytes_; }

 private:
  char* memory_;
  std::size_t bytes_ = 0;
};

template <class Kernel>
std::size_t shared_bytes(const Kernel& kernel) {
  SharedArena arena;
  kernel.share(arena);
  return arena.bytes();
}

// Those of <algorithm> are not device functions.

template <class T>
ANSATZ_HOST_DEVICE T least(T a, T b) {
  return b < a ? b : a;
}

template <class T>
ANSATZ_HOST_DEVICE T clamped(T value, T low, T high) {
  return value < low ? low : least(value, high);
}

ANSATZ_HOST_DEVICE std::int64_t divide_up(std::int64_t count, std::int64_t size) { return (count + size - 1) / size; }

/// The threads that go along a row of `count` numbers.
inline int lanes_for(std::int64_t count) { return static_cast<int>(least<std::int64_t>(count, kWarp)); }

}  // namespace ansatz::detail::gpu
