#include <support/errors.h>
#include <trainers/pinn/solved.h>

#include <fmt/format.h>
#include <gmock/gmock.h>

namespace ansatz::detail {
namespace {

using ::testing::HasSubstr;
using testing::Posed;

std::string on(const std::string& interval, const std::string& equation = "u = 1") {
  return R"("domain": {"y": )" + interval + R"(}, "fields": {"u": {}}, "equations": [")" + equation + "\"]";
}

// The real and imaginary parts of (1 - i y)^-p are a Hilbert pair.
TEST(Nonlocal, TheHilbertTransformHasTwelveDigitsOnAlgebraicTails) {
  const Posed line(on(R"(["-inf", "inf"])"));
  for (const std::string p : {"0.4", "0.5", "1", "1.7", "3"}) {
    const std::string size = "(1 + y^2)^(-" + p + "/2)*";
    EXPECT_LT(line.largest(fmt::format("hilbert({0}cos({1}*atan(y))) - {0}sin({1}*atan(y))", size, p)), 1e-12) << p;
  }
  EXPECT_LT(line.largest("hilbert(1/(1 + (y - 2)^2)) - (y - 2)/(1 + (y - 2)^2)"), 1e-12);
  EXPECT_LT(line.largest("diff(hilbert(1/(1 + y^2)), y) - (1 - y^2)/(1 + y^2)^2"), 1e-12);
  EXPECT_LT(line.largest("hilbert(hilbert(1/(1 + y^2))) + 1/(1 + y^2)"), 1e-12);
}

TEST(Nonlocal, TheAntiderivativeStartsAtZeroOrTheNearestEnd) {
  const Posed line(on(R"(["-inf", "inf"])"));
  EXPECT_LT(line.largest("antiderivative(1/(1 + y^2)) - atan(y)"), 1e-12);
  EXPECT_LT(line.largest("antiderivative(y*(1 + y^2)^-0.7)/(1 + y^2)^0.3 - (1 - (1 + y^2)^-0.3)/0.6"), 1e-12);
  EXPECT_LT(Posed(on("[1, 4]")).largest("antiderivative(cos(y)) - sin(y) + sin(1)"), 1e-12);
}

TEST(Nonlocal, RefusesADomainOnWhichTheTransformIsUnknown) {
  EXPECT_THAT(testing::input_error_of([] { return Posed(on("[0, 1]", "hilbert(u) = 1")); }), HasSubstr("whole line"));
  EXPECT_THAT(testing::input_error_of([] { return Posed(on(R"([0, "inf"])", "hilbert(u) = 1")); }),
              HasSubstr("parity"));
}

}  // namespace
}  // namespace ansatz::detail
