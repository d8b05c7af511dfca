#include <ansatz/core/threads.h>
#include <ansatz/data/geometry/random_field.h>

#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

// One sample's covariance is off by about 1/sqrt(kWaves), and each value costs as many cosines.
constexpr int kWaves = 1024;

}  // namespace

RandomField::RandomField(int dimensions, double length, RandomStream& random) : waves_(kWaves) {
  for (Wave& wave : waves_) {
    wave.frequency.resize(dimensions);
    for (double& component : wave.frequency) component = random.normal() / length;
    wave.phase = random.uniform(0, 2 * std::numbers::pi);
    wave.amplitude = std::sqrt(-2 * std::log(random.uniform()) / kWaves);
  }
}

std::vector<double> RandomField::at(const Columns& points) const {
  std::vector<double> values(points.front().size());
  parallel_shares(std::ssize(values), thread_count(), [&](int, std::int64_t begin, std::int64_t end) {
    for (std::int64_t i = begin; i < end; ++i) {
      for (const Wave& wave : waves_) {
        double angle = wave.phase;
        for (std::size_t axis = 0; axis < points.size(); ++axis) angle += wave.frequency[axis] * points[axis][i];
        values[i] += wave.amplitude * std::cos(angle);
      }
    }
  });
  return values;
}

}  // namespace ansatz::detail
