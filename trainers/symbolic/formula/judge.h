// Keeps the formulas found for one problem, and chooses among them by description length, in nats:
//
//   n/2 log(mean r^2 / w) + 1/2 sum log w + a price for each name or number + a further price for each fitted constant.
//
// The residuals r may have variances w = (1 - s) + s f^2 / mean f^2; the share s of relative noise is the likeliest.
#pragma once

#include <ansatz/trainers/symbolic/formula/samples.h>

#include <string>
#include <vector>

namespace ansatz::detail {

struct JudgedFormula {
  std::string text;
  /// The number of names and numbers.
  int size = 0;
  /// RMS, on the training rows and on the held-out rows.
  double training_error = 0;
  double error = 0;
  double length = 0;
};

class Judge {
 public:
  /// Starts with the mean as its only formula. The samples must outlive it.
  explicit Judge(const Samples& samples);

  /// Ignores a formula that is not finite on every row.
  void consider(const std::string& text);

  [[nodiscard]] const JudgedFormula& best() const;
  /// The best formula, and then the best of ever smaller ones.
  [[nodiscard]] std::vector<std::string> leaders(std::size_t count) const;
  /// By increasing size, each better on the held-out rows than all before; and the best in any case.
  [[nodiscard]] std::vector<JudgedFormula> front() const;

  /// Whether the best formula leaves only rounding errors.
  [[nodiscard]] bool is_exact() const;
  /// Whether the residuals of neighbouring rows agree in sign no more often than chance allows.
  [[nodiscard]] bool looks_like_noise(const std::vector<double>& residuals) const;

 private:
  [[nodiscard]] double misfit_length(const std::vector<double>& predicted, const std::vector<double>& residuals) const;

  const Samples& samples_;
  double rounding_;
  /// The best of each size, by increasing size.
  std::vector<JudgedFormula> formulas_;
  /// For each row, the nearest other; found when first needed.
  mutable std::vector<std::size_t> neighbours_;
};

}  // namespace ansatz::detail
