#include <ansatz/trainers/pinn/defaults.h>

#include <algorithm>

namespace ansatz::detail {

MlpOptions default_network(int dimensions, int) {
  return {.hidden = dimensions == 1 ? std::vector{16, 16} : std::vector{20, 20, 20}};
}

std::int64_t default_points(const ProblemSize& size) { return size.dimensions == 1 ? 1000 : 4000; }

std::string default_stages(const ProblemSize& size, std::int64_t) {
  return size.energy ? R"([{"type": "ssbroyden"}])" : R"([{"type": "lm"}])";
}

}  // namespace ansatz::detail
