// A quantity on a rectangle, as an experiment gives it: a formula of x and y, an array, an image or a random field.
#pragma once

#include <ansatz/tools/tasks/common/formula_reader.h>

#include <complex>

namespace ansatz::detail {

class CellFields {
 public:
  CellFields(FormulaReader& reader, std::array<double, 2> x, std::array<double, 2> y, std::uint64_t seed)
      : reader_(reader), x_(x), y_(y), seed_(seed) {}

  static bool is_complex(const Config& config) { return config.is_object() && config.has("im"); }

  /// At points given as the columns x and y.
  std::vector<double> real(const Config& config, const Columns& points);

  /// For a complex Scalar, the value may be {"re": ..., "im": ...}.
  template <class Scalar>
  std::vector<Scalar> values(const Config& config, const Columns& points) {
    const bool is_pair = config.is_object() && (config.has("re") || config.has("im"));
    if (is_pair) config.allow({"re", "im"});
    const std::vector<double> re = real(is_pair ? config.member_or("re", "0") : config, points);
    std::vector<Scalar> result(re.begin(), re.end());
    if constexpr (!std::is_same_v<Scalar, double>) {
      const std::vector<double> im = is_complex(config) ? real(config["im"], points) : std::vector<double>();
      for (std::size_t k = 0; k < im.size(); ++k) result[k].imag(im[k]);
    }
    return result;
  }

 private:
  FormulaReader& reader_;
  std::array<double, 2> x_;
  std::array<double, 2> y_;
  std::uint64_t seed_;
};

}  // namespace ansatz::detail
