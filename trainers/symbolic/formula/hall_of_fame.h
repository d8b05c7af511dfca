// Keeps the best formula of each size that has been found for one problem, and chooses among them by description
// length, under the kind of noise that is likeliest for each.
#pragma once

#include <ansatz/models/symbolic/judge.h>
#include <ansatz/trainers/symbolic/formula/samples.h>

#include <optional>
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

class HallOfFame {
 public:
  /// Starts with the mean as its only formula. The samples must outlive it.
  explicit HallOfFame(const Samples& samples);

  /// Ignores a formula that is not finite on every row.
  void consider(const std::string& text);

  [[nodiscard]] const JudgedFormula& best() const;
  /// The best formula, and then the best of ever smaller ones.
  [[nodiscard]] std::vector<std::string> leaders(std::size_t count) const;
  /// By increasing size, each better on the held-out rows than all before; and the best in any case.
  [[nodiscard]] std::vector<JudgedFormula> front() const;

  /// Whether the best formula leaves only rounding errors.
  [[nodiscard]] bool is_exact() const;
  /// Whether its residuals pass for noise.
  [[nodiscard]] bool leaves_noise() const;

 private:
  const Samples& samples_;
  /// The RMS of the target; never zero.
  double size_;
  /// The best of each size, by increasing size.
  std::vector<JudgedFormula> formulas_;
  /// Made when first needed.
  mutable std::optional<NoiseTest> noise_test_;
};

}  // namespace ansatz::detail
