#include <ansatz/data/arrays/element_type.h>

#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>

namespace ansatz::detail {
namespace {

template <class T>
T load(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

template <class T>
ElementType plain(std::string_view code, std::string_view torch_name) {
  return {code, torch_name, sizeof(T), [](const char* bytes) { return static_cast<double>(load<T>(bytes)); }};
}

double read_half(const char* bytes) { return half_value(load<std::uint16_t>(bytes)); }
double read_bfloat(const char* bytes) { return std::bit_cast<float>(std::uint32_t{load<std::uint16_t>(bytes)} << 16U); }

}  // namespace

const std::vector<ElementType>& element_types() {
  static const std::vector<ElementType> kTypes{
      plain<double>("F64", "Double"),       plain<float>("F32", "Float"),       {"F16", "Half", 2, read_half},
      {"BF16", "BFloat16", 2, read_bfloat}, plain<std::int64_t>("I64", "Long"), plain<std::int32_t>("I32", "Int"),
      plain<std::int16_t>("I16", "Short"),  plain<std::int8_t>("I8", "Char"),   plain<std::uint8_t>("U8", "Byte"),
      plain<std::uint8_t>("BOOL", "Bool")};
  return kTypes;
}

double half_value(unsigned bits) {
  const int exponent = static_cast<int>(bits >> 10U & 31U);
  const double fraction = bits & 1023U;
  double size = exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(1024 + fraction, exponent - 25);
  if (exponent == 31) size = fraction == 0 ? HUGE_VAL : std::numeric_limits<double>::quiet_NaN();
  return (bits & 0x8000U) != 0 ? -size : size;
}

}  // namespace ansatz::detail
