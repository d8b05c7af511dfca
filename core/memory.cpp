#include <ansatz/core/memory.h>

#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

namespace ansatz::detail {

double usable_memory() {
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  if (double limit = 0; std::ifstream("/sys/fs/cgroup/memory.max") >> limit) bytes = std::min(bytes, limit);
  return bytes;
}

void keep_freed_memory() {
#ifdef __GLIBC__
  constexpr int kLargestPooledBlock = 1 << 25;  // The most that glibc accepts.
  constexpr int kMostKeptFree = 1 << 29;  // Room for a step's temporary tensors, yet little beside a machine's memory.
  mallopt(M_MMAP_THRESHOLD, kLargestPooledBlock);
  mallopt(M_TRIM_THRESHOLD, kMostKeptFree);
#endif
}

}  // namespace ansatz::detail
