// One sample of the Gaussian random field with covariance exp(-|x - y|^2 / (2 length^2)), by random Fourier features
// (Rahimi and Recht, 2007): f(x) = sum_m a_m cos(w_m . x + p_m) / sqrt(M), with w_m normal of deviation 1 / length, p_m
// uniform, and a_m of Rayleigh's distribution, which makes each term normal.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/core/random.h>

#include <vector>

namespace ansatz::detail {

class RandomField {
 public:
  RandomField(int dimensions, double length, RandomStream& random);

  [[nodiscard]] std::vector<double> at(const Columns& points) const;

 private:
  struct Wave {
    std::vector<double> frequency;
    double phase = 0;
    double amplitude = 0;
  };

  std::vector<Wave> waves_;
};

}  // namespace ansatz::detail
