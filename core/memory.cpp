#include <ansatz/core/memory.h>

#include <unistd.h>

#include <algorithm>
#include <fstream>

namespace ansatz::detail {

double usable_memory() {
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  if (double limit = 0; std::ifstream("/sys/fs/cgroup/memory.max") >> limit) bytes = std::min(bytes, limit);
  return bytes;
}

}  // namespace ansatz::detail
