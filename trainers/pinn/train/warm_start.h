// Starting from an earlier run: for continuation in a parameter, for a larger network, and for hybrid asymptotics.
#pragma once

#include <ansatz/trainers/pinn/train/power_law.h>

namespace ansatz::detail {

struct PinnExperiment;

class WarmStart {
 public:
  /// Reads `start`, and adds to the document a learned exponent for each `"growth": "fit"`. Throws InputError.
  explicit WarmStart(const Config& document);

  /// Throws InputError unless the earlier run has these coordinates, and one of these fields.
  void require_compatible(const Ansatz& ansatz) const;

  /// Takes over the parameters. Copies the weights if the networks and formulas are the same, and otherwise fits the
  /// fields to the earlier ones.
  void apply(const PinnExperiment& experiment) const;

 private:
  [[nodiscard]] const Field* earlier_field(const std::string& name) const;
  void fit_growth(const Config& document, const std::string& field);
  [[nodiscard]] bool has_same_form(const Ansatz& ansatz) const;
  [[nodiscard]] Columns targets(const Field& field, Columns points) const;
  void fit_fields(const PinnExperiment& experiment) const;

  Config config_;
  SavedPinn earlier_;
  bool takes_parameters_ = true;
  std::map<std::string, PowerLaw> laws_;
};

}  // namespace ansatz::detail
