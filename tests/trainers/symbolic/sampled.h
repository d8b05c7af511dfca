#pragma once

#include <ansatz/core/random.h>
#include <ansatz/trainers/symbolic/formula/samples.h>

namespace ansatz::testing {

/// Rows of a law on a cube, with relative noise. A fifth are held out.
inline detail::Samples sampled(const std::string& law, const std::vector<std::string>& names, double noise = 0,
                               double low = 1, double high = 3) {
  constexpr std::size_t kRows = 400;
  detail::RandomStream random(1, law);
  detail::Samples samples{.all = {.names = names, .x = detail::Columns(names.size(), std::vector<double>(kRows))},
                          .training = kRows * 4 / 5};
  for (std::vector<double>& column : samples.all.x) {
    for (double& x : column) x = random.uniform(low, high);
  }
  samples.all.y = samples.values(law);
  for (double& y : samples.all.y) y *= 1 + noise * random.normal();
  return samples;
}

}  // namespace ansatz::testing
