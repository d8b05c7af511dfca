// A quantity on a rectangle, as an experiment gives it: a formula of x and y, an array, an image or a random field.
#pragma once

#include <ansatz/tools/tasks/common/formula_reader.h>

#include <complex>

namespace ansatz::detail {

class CellFields {
 public:
  CellFields(FormulaReader& reader, std::array<double, 2> x, std::array<double, 2> y, std::uint64_t seed)
      : reader_(reader), x_(x), y_(y), seed_(seed) {}

  static bool is_complex(const Setting& setting) { return setting.is_object() && setting.has("im"); }

  /// At points given as the columns x and y.
  std::vector<double> real(const Setting& setting, const Columns& points);

  /// For a complex Scalar, the setting may be {"re": ..., "im": ...}.
  template <class Scalar>
  std::vector<Scalar> values(const Setting& setting, const Columns& points) {
    const bool is_pair = setting.is_object() && (setting.has("re") || setting.has("im"));
    if (is_pair) setting.allow({"re", "im"});
    const std::vector<double> re = real(is_pair ? setting.member_or("re", "0") : setting, points);
    std::vector<Scalar> result(re.begin(), re.end());
    if constexpr (!std::is_same_v<Scalar, double>) {
      const std::vector<double> im = is_complex(setting) ? real(setting["im"], points) : std::vector<double>();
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
