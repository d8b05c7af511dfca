// The two scalars of a self-scaled Broyden update of the inverse Hessian H, for a step s and a change of gradient y:
//   H+ = [H - Hy (Hy)' / y'Hy + phi y'Hy w w'] / tau + s s' / y's,   w = s / y's - Hy / y'Hy.
// The choices are those of Oren and Luenberger, of Al-Baali, and of Urban, Stefanou and Pons.
#pragma once

#include <ansatz/trainers/optimizer_options.h>

#include <cstdint>

namespace ansatz::detail {

/// The most parameters for which H is also kept to extended range, at the price of a full matrix beside it.
inline constexpr std::int64_t kLargestRebased = 2048;

/// The defaults give BFGS.
struct SelfScaling {
  double tau = 1;
  double phi = 1;
};

/// h = y'Hy / y's and b = s'H^-1 s / y's. `initial` asks to fit the scale of H, which is still the identity.
/// Gives BFGS wherever the formulas break down, as when h or b is not positive.
SelfScaling self_scaling(BroydenOptions::Update update, double h, double b, std::int64_t size, bool initial);

}  // namespace ansatz::detail
