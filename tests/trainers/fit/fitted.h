#pragma once

#include <ansatz/data/tables/csv.h>
#include <ansatz/trainers/fit/assessment.h>
#include <support/scratch_folder.h>

#include <fmt/format.h>
#include <gtest/gtest.h>

namespace ansatz::detail {

/// An experiment, given as the inside of a JSON object, and its result.
struct Fitted {
  explicit Fitted(const std::string& members, const TrainingControl& control = {})
      : experiment(read_fit(Config::parse("{" + members + "}", "test.json"))),
        result(solve(experiment, control)),
        assessment(assess(experiment, result)) {}

  [[nodiscard]] const Scores& fresh() const { return assessment.scores.back(); }

  FitExperiment experiment;
  FitResult result;
  FitAssessment assessment;
};

inline std::string toy(int rows, const std::string& more = "") {
  return fmt::format(
      R"json("data": {{"formula": "exp(sin(pi*x) + y^2)", "domain": {{"x": [-1, 1], "y": [-1, 1]}},
          "train": {}{}}})json",
      rows, more);
}

class Fitting : public ::testing::Test {
 protected:
  // A table of `rows` rows, each made by row(random), whose last column is the target.
  template <class Row>
  std::string table(const std::vector<std::string>& names, int rows, const Row& row) {
    RandomStream random(11);
    Columns columns(names.size());
    for (int i = 0; i < rows; ++i) {
      const std::vector<double> values = row(random);
      for (std::size_t k = 0; k < values.size(); ++k) columns[k].push_back(values[k]);
    }
    return fmt::format(R"("data": {{"file": "{}", "target": "{}")",
                       folder.write("table.csv", table_of(names, columns).csv()).string(), names.back());
  }

  testing::ScratchFolder folder;
};

}  // namespace ansatz::detail
