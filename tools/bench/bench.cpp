#include <ansatz/tools/bench/bench.h>

#include <ansatz/core/stopwatch.h>

#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <vector>

namespace ansatz::bench {

double report(std::string_view case_name, const std::function<void()>& work, std::string_view who) {
  work();
  work();
  std::vector<double> times;
  double total = 0;
  while (times.size() < 3 || total < 2) {
    const detail::Stopwatch stopwatch;
    work();
    times.push_back(stopwatch.seconds());
    total += times.back();
  }
  std::ranges::sort(times);
  const double median = (times[(times.size() - 1) / 2] + times[times.size() / 2]) / 2;
  fmt::print("{}\t{}\t{:.3f}\n", case_name, who, 1e3 * median);
  return median;
}

double peak_memory() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024 * static_cast<double>(usage.ru_maxrss);
}

}  // namespace ansatz::bench
