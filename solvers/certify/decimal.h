// Bounds on a decimal, given the double nearest to it. That double may be whole when the decimal is not, as with
// 1.00000000000000000001 and 1e-400.
#pragma once

#include <ansatz/solvers/certify.h>

#include <string_view>

namespace ansatz::detail {

/// For a decimal whose digits are lost: the double's two neighbours.
certify::Bounds enclose_rounded(double nearest);

/// The double itself if the text is exactly that whole number. The text may have any signs and marks, and an exponent
/// after E or D.
certify::Bounds enclose_decimal(std::string_view text, double nearest);

}  // namespace ansatz::detail
