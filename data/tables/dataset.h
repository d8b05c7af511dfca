// Rows of inputs and targets, wherever they came from.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/core/random.h>

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

struct Variable {
  std::string name;
  /// If there are any, the variable's values are positions in this sorted list.
  std::vector<std::string> categories;

  [[nodiscard]] bool is_categorical() const { return !categories.empty(); }
  bool operator==(const Variable&) const = default;
};

/// The rows are an image's pixels, line by line from the top. The inputs are `x` and `y` in (-1, 1), at the pixels'
/// centres with y upwards, and the targets are `gray`, or `red`, `green` and `blue`, in [0, 1].
struct ImageShape {
  int width = 0;
  int height = 0;
};

/// Targets are finite. An input is NaN where its cell was empty. A categorical target is the only target.
struct Dataset {
  std::vector<Variable> inputs;
  std::vector<Variable> targets;
  Columns x;
  Columns y;
  std::optional<ImageShape> image;

  [[nodiscard]] std::size_t rows() const { return y.front().size(); }
  [[nodiscard]] bool is_classification() const { return targets.front().is_categorical(); }
  [[nodiscard]] Dataset select(const std::vector<std::size_t>& chosen_rows) const;
};

/// All rows in a random order. Every prefix of it, and every set of each k-th row for k up to 10, holds the classes in
/// nearly their overall shares.
std::vector<std::size_t> shuffled_rows(const Dataset& data, RandomStream& random);

}  // namespace ansatz::detail
