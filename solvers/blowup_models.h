// The equations that come with the driver of rescale.h. Each function throws InputError, with the cause, for data or
// parameters that the formulation does not admit.
#pragma once

#include <ansatz/solvers/rescale.h>

#include <complex>
#include <memory>

namespace ansatz::rescale {

/// a_t = (1 + i beta) Laplace a + (1 + i delta) |a|^(p-1) a - gamma a: the heat equation, or Ginzburg and Landau's.
///
/// The rates are c_u, a c_l for each coordinate and, if it is complex, the phase's; then, for data that are not even,
/// the centre's. The scales are t, log C_u, a log lambda for each coordinate, and then the centre.
struct Semilinear {
  /// Of x and y.
  std::function<std::complex<double>(double, double)> initial;
  double power = 2;
  bool complex = false;
  double beta = 0;
  double delta = 0;
  double gamma = 0;
  /// One or two names, for the rescaled coordinates too.
  std::vector<std::string> coordinates{"x"};
  /// With one coordinate and a dimension above 1, that coordinate is the radius.
  int dimension = 1;

  /// The thesis's cubic splines, for Method::kExplicit, in place of Chebyshev polynomials.
  bool splines = false;
  /// Multiplies the usual number of nodes; the domain grows a little with it.
  double resolution = 1;

  /// p - delta^2 - beta delta (p + 1), which must be positive.
  [[nodiscard]] double margin() const { return power - delta * delta - beta * delta * (power + 1); }
  /// The limiting profile at the square of the rescaled distance.
  [[nodiscard]] std::complex<double> limit(double square) const;
};

std::unique_ptr<Equation> make_equation(const Semilinear& model);

/// u_t + 2 a psi u_x = 2 u psi_x + nu u_xx,  omega_t + 2 a psi omega_x = (u^2)_x + nu omega_xx,  -psi_xx = omega,
/// with odd data of period 2 pi. The one rate is c_u, which keeps u_x(0); C_u starts at 1.
struct HouLi {
  std::function<double(double)> u;
  std::function<double(double)> omega;
  double advection = 0.9;
  double viscosity = 0;
  double resolution = 1;
};

std::unique_ptr<Equation> make_equation(const HouLi& model);

struct SteadyProfile {
  GridFunction profile;
  std::vector<std::pair<std::string, double>> numbers;
};

/// With u = x^((1 + holder)/2) + ... at the origin: "c_u", and the "exponent_at_pi" of omega.
SteadyProfile hou_li_profile(double advection, double holder = 1, double tolerance = 1e-12);

/// The radial profile Q = 1/(1 - damping) - r^(2 order) + ... in three dimensions, and its mean f over the ball:
/// "order", "beta", and the "decay_exponent" and "decay_coefficient" of Q. An order of 0 asks for the least.
SteadyProfile keller_segel_profile(double damping, int order = 0, double tolerance = 1e-12);

/// (p - 1 + y^(2 m))^(-1/(p - 1)), which the heat equation keeps without its diffusion.
GridFunction flat_profile(int flatness, double power);
/// The eigenvalues of that profile's even modes, by falling real part, from collocation on so many nodes.
std::vector<std::complex<double>> flat_spectrum(int flatness, double power, int nodes);

}  // namespace ansatz::rescale
