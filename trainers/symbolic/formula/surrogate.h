// Small networks that stand in for the unknown function, where its derivatives or its values between rows are needed.
#pragma once

#include <ansatz/trainers/fit/trial.h>
#include <ansatz/trainers/symbolic/formula/budget.h>
#include <ansatz/trainers/symbolic/formula/samples.h>

#include <functional>
#include <string>
#include <vector>

namespace ansatz::detail {

/// A network that can be trained on samples. On logarithmic scales, where monomials are sums, it sees the logarithm of
/// each positive input, and of the target if that has one sign.
class ScaledNetwork {
 public:
  /// `model` is JSON, as in an experiment.
  ScaledNetwork(const Samples& samples, bool logarithmic, const std::string& model, std::uint64_t seed);

  /// `stages` is JSON too.
  void train(const std::string& stages, Budget& budget);

  [[nodiscard]] std::int64_t parameters() const { return trial_.spec.parameters(); }
  [[nodiscard]] bool has_logarithmic_target() const { return sign_ != 0; }
  [[nodiscard]] bool has_logarithms() const;
  [[nodiscard]] FitModel model() const { return {encoding_, *trial_.network}; }
  /// The training and held-out rows as the network takes them.
  [[nodiscard]] const Columns& features() const { return problem_.data.features; }

  /// From and to the samples' units.
  [[nodiscard]] std::vector<double> predict(Columns x) const;
  /// A formula of the model's inputs for its target, in the samples' names and units.
  [[nodiscard]] std::string unscaled(const std::string& formula) const;

 private:
  [[nodiscard]] Columns scaled(Columns x) const;

  std::vector<std::string> names_;
  std::vector<bool> logarithms_;
  /// Of the target, if its logarithm is fitted.
  double sign_ = 0;
  Encoding encoding_;
  FitProblem problem_;
  Split split_;
  Trial trial_;
};

/// A smooth fit, on whichever scales suit the samples better.
ScaledNetwork fit_surrogate(const Samples& samples, std::uint64_t seed, Budget& budget);

/// A function and its derivatives at some rows. Each row is divided by a number of its own, such that all count alike.
struct Slopes {
  std::vector<std::string> names;
  Columns x;
  std::vector<double> value;
  /// [variable][row]
  Columns gradient;
  /// [variable][earlier variable][row]; empty if there are very many variables.
  std::vector<Columns> mixed;
  /// The function's deviation over the rows, divided likewise.
  std::vector<double> spread;
  /// For each variable, the RMS change of the function over one deviation of it, undivided.
  std::vector<double> effects;

  [[nodiscard]] const std::vector<double>& second(std::size_t i, std::size_t j) const {
    return i > j ? mixed[i][j] : mixed[j][i];
  }
};

/// By central differences, at the first few hundred rows.
Slopes slopes_of(const std::function<std::vector<double>(const Columns&)>& function, const FormulaData& data);

}  // namespace ansatz::detail
