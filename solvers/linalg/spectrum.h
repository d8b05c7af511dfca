// The discretisations of operators that are far from normal have spurious modes, so an eigenvalue counts only if two
// resolutions agree on it.
#pragma once

#include <complex>
#include <vector>

namespace ansatz::detail {

struct Eigenvalue {
  std::complex<double> value;
  /// The difference between the two resolutions that agree best.
  double error = 0;
};

struct Spectrum {
  /// By falling real part.
  std::vector<Eigenvalue> leading;
  /// The others of the finest resolution.
  std::vector<std::complex<double>> rejected;
  std::vector<std::complex<double>> finest;

  void add_resolution(std::vector<std::complex<double>> values, double tolerance);
  void keep_leading(std::size_t count) { leading.resize(std::min(leading.size(), count)); }
};

}  // namespace ansatz::detail
