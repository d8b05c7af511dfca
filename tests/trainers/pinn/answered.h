#pragma once

#include <ansatz/trainers/pinn/find/answer.h>
#include <trainers/pinn/solved.h>

#include <fmt/format.h>
#include <gtest/gtest.h>

namespace ansatz::detail {

/// An experiment, given as the inside of a JSON object, through find, finish and judge.
class Answered {
 public:
  explicit Answered(const std::string& members, const TrainingControl& control = {})
      : document_(Config::parse("{" + members + "}", "test.json")),
        posed_(read_pinn(document_)),
        answer(find_answer(posed_, document_, control,
                           [this](const TrainingControl& own) { return solve(posed_, own); })) {}

  [[nodiscard]] const PinnExperiment& experiment() const { return answer.splines ? *answer.splines : posed_; }
  [[nodiscard]] double estimate(std::size_t entry = 0) const { return answer.estimate.entries.at(entry).error; }
  [[nodiscard]] double learned(std::size_t k) const {
    return experiment().model->ansatz().learned_values(answer.result.training.best)[k];
  }

  [[nodiscard]] std::vector<double> values(const std::string& formula, const Columns& points) const {
    Ansatz& ansatz = experiment().model->ansatz();
    const Program program(ansatz, {ansatz.expand(ansatz.scope().expression({formula, ""}))});
    return experiment().model->evaluate(program, answer.result.training.best, points)[0];
  }

  [[nodiscard]] double at(const std::string& formula, const std::vector<double>& point) const {
    Columns columns;
    for (const double coordinate : point) columns.push_back({coordinate});
    return values(formula, columns)[0];
  }

  /// The relative L2 error on the core of the domain.
  [[nodiscard]] double error(const std::string& exact, const std::string& field = "u") const {
    RandomStream random(1);
    const Ansatz& ansatz = experiment().model->ansatz();
    const Columns points = low_discrepancy_points(core_of(ansatz.box()), 3000, random);
    const auto norm = [&](const std::string& formula) {
      const std::vector<double> v = values(formula, points);
      const std::vector<bool> inside =
          ansatz.region() != nullptr ? ansatz.region()->contains(points) : std::vector(v.size(), true);
      double sum = 0;
      for (std::size_t k = 0; k < v.size(); ++k) sum += inside[k] ? v[k] * v[k] : 0;
      return std::sqrt(sum);
    };
    return norm(fmt::format("{} - ({})", field, exact)) / norm(exact);
  }

  [[nodiscard]] std::string complaints() const {
    std::string text;
    for (const Check& check : assess(experiment(), answer.result, answer.estimate).checks)
      text += check.passed ? "" : check.name + ": " + check.detail + "\n";
    return text;
  }

  void expect_honest(const std::string& exact) const {
    constexpr double kRounding = 1e-13;
    const double actual = error(exact);
    EXPECT_LE(actual - kRounding, 3 * estimate());
    EXPECT_LE(estimate(), 300 * std::max(actual, kRounding));
  }

  void expect_right(const std::string& exact, double bound) const {
    EXPECT_FALSE(answer.trained_networks);
    EXPECT_LT(error(exact), bound);
    EXPECT_EQ(complaints(), "");
    expect_honest(exact);
  }

 private:
  Config document_;
  PinnExperiment posed_;

 public:
  PinnAnswer answer;
};

}  // namespace ansatz::detail
