#pragma once

#include <ansatz/data/geometry/points.h>
#include <ansatz/trainers/pinn/judge/assessment.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

namespace ansatz::testing {

/// An experiment, given as the inside of a JSON object, at its initial weights.
class Posed {
 public:
  explicit Posed(const std::string& members)
      : experiment(detail::read_pinn(detail::Config::parse("{" + members + "}", "test.json"))),
        x(experiment.model->point()) {}

  [[nodiscard]] std::vector<double> values(const std::string& formula, const detail::Columns& points) const {
    detail::Ansatz& ansatz = experiment.model->ansatz();
    return experiment.model->evaluate(
        detail::Program(ansatz, {ansatz.expand(ansatz.scope().expression({formula, ""}))}), x, points)[0];
  }

  [[nodiscard]] double at(const std::string& formula, const std::vector<double>& point) const {
    detail::Columns columns;
    for (const double coordinate : point) columns.push_back({coordinate});
    return values(formula, columns)[0];
  }

  /// The largest magnitude of a formula over the domain; infinite if it is NaN anywhere.
  [[nodiscard]] double largest(const std::string& formula) const {
    detail::RandomStream random(7);
    double most = 0;
    for (const double v :
         values(formula, detail::low_discrepancy_points(experiment.model->ansatz().box(), 2000, random))) {
      most = std::isnan(v) ? INFINITY : std::max(most, std::abs(v));
    }
    return most;
  }

  detail::PinnExperiment experiment;
  std::vector<double> x;
};

/// The same, trained.
class Solved : public Posed {
 public:
  explicit Solved(const std::string& members, const detail::TrainingControl& control = {})
      : Posed(members), result(solve(experiment, control)) {
    x = result.training.best;
  }

  /// The failed checks, one a line.
  [[nodiscard]] std::string complaints() const {
    std::string text;
    for (const detail::Check& check : assess(experiment, result).checks) {
      if (!check.passed) text += check.name + ": " + check.detail + "\n";
    }
    return text;
  }

  detail::PinnResult result;
};

}  // namespace ansatz::testing
