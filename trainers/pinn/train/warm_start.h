// Starting from an earlier run: for continuation in a parameter, for a larger network, and for hybrid asymptotics. Or
// from a guess.
#pragma once

#include <ansatz/trainers/pinn/train/power_law.h>

namespace ansatz::detail {

struct PinnExperiment;

bool has_guess(const Ansatz& ansatz);
/// Fits the networks to the fields' guesses.
void start_from_guesses(const PinnExperiment& experiment);

class WarmStart {
 public:
  /// Reads `start`, and adds to the document a learned exponent for each `"growth": "fit"`. Throws InputError.
  explicit WarmStart(const Config& document);

  /// Throws InputError unless the earlier run has these coordinates, and one of these fields.
  void require_compatible(const Ansatz& ansatz) const;

  /// Takes over the parameters. Copies the weights if the networks and formulas are the same, and otherwise fits the
  /// fields to the earlier ones.
  void apply(const PinnExperiment& experiment) const;
  /// Only the parameters, into the end of a flat vector.
  void take_parameters(const Ansatz& ansatz, std::span<double> x) const;

  [[nodiscard]] bool has_field(const std::string& name) const { return earlier_field(name) != nullptr; }
  /// Its earlier values, and the size against which a misfit counts.
  [[nodiscard]] Columns targets(const std::string& name, Columns points) const;

 private:
  [[nodiscard]] const Field* earlier_field(const std::string& name) const;
  void fit_growth(const Config& document, const std::string& field);
  [[nodiscard]] bool has_same_form(const Ansatz& ansatz) const;
  void fit_fields(const PinnExperiment& experiment) const;

  Config config_;
  SavedPinn earlier_;
  bool takes_parameters_ = true;
  std::map<std::string, PowerLaw> laws_;
};

}  // namespace ansatz::detail
