// The scaling that lives inside a fitted model: from the user's columns to a network's features, and from its outputs
// back to the user's units.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/data/tables/dataset.h>
#include <ansatz/data/tables/sheet.h>

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

/// One input of the network.
///
///   a number v:          (v - centre) / half_width, in [-1, 1] on the training rows; a missing v counts as `median`
///   two categories:      -1 for the first and 1 for the second, which is the same formula of the position v
///   any other number:    a feature for each category, 1 for it and 0 for the others
///
/// A missing category gives zeros. An input that was constant has a half-width of 0, and its feature is always 0.
struct Feature {
  /// The input's name, or "name=category" for the category at which the feature is 1.
  std::string name;
  int input = 0;
  double centre = 0;
  double half_width = 1;
  double median = 0;
  /// It took at most two values, so a straight line is all that can be learned of it.
  bool discrete = false;
  /// The position of the category at which the feature is 1, or -1 for a number.
  int category = -1;
  /// Where an imported model was trained. Its numbers are not scaled, so the centre and half-width do not tell.
  std::optional<std::array<double, 2>> range{};

  [[nodiscard]] std::array<double, 2> trained_range() const {
    return range.value_or(std::array{centre - half_width, centre + half_width});
  }

  bool operator==(const Feature&) const = default;
};

class Encoding {
 public:
  static Encoding fit(const Dataset& train);
  /// For numbers that a network takes and gives as they are. Its inputs' ranges are [-1, 1] by default.
  static Encoding identity(const std::vector<std::string>& inputs, const std::vector<std::string>& targets,
                           const std::vector<std::array<double, 2>>& ranges = {});
  /// Throws InputError for a text that to_json did not write.
  static Encoding from_json(std::string_view text);
  [[nodiscard]] std::string to_json() const;

  [[nodiscard]] const std::vector<Variable>& inputs() const { return inputs_; }
  [[nodiscard]] const std::vector<Variable>& targets() const { return targets_; }
  [[nodiscard]] bool is_classification() const { return targets_.front().is_categorical(); }
  [[nodiscard]] const std::vector<Feature>& feature_list() const { return features_; }
  [[nodiscard]] int features() const { return static_cast<int>(features_.size()); }
  /// The number of targets, or of classes.
  [[nodiscard]] int outputs() const;

  /// From a column for each input to a column for each feature.
  [[nodiscard]] Columns encode_inputs(const Columns& x) const;
  /// (y - target_centre) / target_scale, which has mean 0 and deviation 1. Classes stay positions.
  [[nodiscard]] Columns encode_targets(const Columns& y) const;
  /// From a column for each output to a column for each target. The class is that of the largest output.
  [[nodiscard]] Columns decode_outputs(const Columns& values) const;
  [[nodiscard]] double target_centre(int target) const { return target_centres_.at(target); }
  /// Always positive.
  [[nodiscard]] double target_scale(int target) const { return target_scales_.at(target); }

  bool operator==(const Encoding&) const = default;

 private:
  std::vector<Variable> inputs_;
  std::vector<Variable> targets_;
  std::vector<Feature> features_;
  std::vector<double> target_centres_;
  std::vector<double> target_scales_;
};

/// The rows at which to predict, ready for encode_inputs.
struct Query {
  Columns x;
  std::vector<std::string> warnings;
};

/// Takes the inputs by name from the table, and keeps every row.
Query read_query(const Sheet& sheet, const Encoding& encoding);

}  // namespace ansatz::detail
