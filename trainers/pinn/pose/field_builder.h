// The ansatz that the toolkit writes for a field. With s the infinite coordinates, shifted and scaled, and
// rho^2 = 1 + |s|^2, it is
//
//   field = damping * taylor + scale * rho^growth * sum_k monomial_k * N(features)[k].
//
// The features are bounded or logarithmic, and even in each coordinate that has a parity; a spline takes charts. The
// monomials are the lowest that have the right parity and lie beyond the Taylor terms, scaled to stay bounded. The
// damping is 1 to the order of the Taylor terms, and makes them negligible in the far field.
//
// The result is a formula in the user's own language. A saved model holds that text, so it does not depend on this
// file.
#pragma once

#include <ansatz/core/expr/scope.h>
#include <ansatz/core/json/config.h>
#include <ansatz/trainers/problem/domain.h>

#include <functional>
#include <string>
#include <vector>

namespace ansatz::detail {

class FieldBuilder {
 public:
  /// The value of an expression of the parameters at the start of training.
  using InitialValue = std::function<std::optional<double>(Expr)>;

  /// `fitted_growth` is the parameter that `"growth": "fit"` means, if there is an earlier run.
  FieldBuilder(const Config& field, const std::string& fitted_growth, std::vector<Coordinate> coordinates, Scope& scope,
               const InitialValue& initial);

  /// How many outputs of the network the field takes.
  [[nodiscard]] int outputs() const { return static_cast<int>(monomials_.size()); }
  /// The far-field exponent at the start of training, if the file gives one.
  [[nodiscard]] std::optional<double> growth() const { return growth_; }
  [[nodiscard]] double scale() const { return scale_; }

  /// `first_output` is negative if the field takes the network's only output.
  [[nodiscard]] std::string formula(const std::string& network, int first_output, bool is_spline) const;

 private:
  enum class Parity : std::uint8_t { kNone, kEven, kOdd };

  void read_parity(const Config& config);
  void read_taylor(const Config& config, Scope& scope, const InitialValue& initial);
  void collect_monomials(std::vector<int>& exponents, std::size_t axis, const Config& place);

  [[nodiscard]] std::string rho_squared() const;
  [[nodiscard]] std::vector<std::string> features() const;
  [[nodiscard]] std::vector<std::string> charts() const;
  [[nodiscard]] std::string bounded_factor(std::size_t axis) const;
  [[nodiscard]] std::string damped_taylor_terms() const;

  std::vector<Coordinate> coordinates_;
  std::vector<Parity> parity_;
  std::vector<bool> in_taylor_;
  std::string taylor_terms_;
  int taylor_order_ = -1;
  std::string growth_formula_;
  std::optional<double> growth_;
  double scale_ = 1;
  std::vector<std::vector<int>> monomials_;
};

}  // namespace ansatz::detail
