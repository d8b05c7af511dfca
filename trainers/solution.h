#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

namespace ansatz {
namespace detail {
struct TensorFile;
}  // namespace detail

/// The result of a `pinn` run, to evaluate in a program of one's own. Calls from several threads are safe.
///
///   const auto solution = ansatz::Solution::load("runs/burgers_profile");
///   const auto columns = solution.evaluate({"U", "U_y"}, {{0.5, 1.0, 2.0}});
class Solution {
 public:
  /// Numbers at the same points, indexed [quantity][point].
  using Columns = std::vector<std::vector<double>>;

  /// Takes a run folder or its model file. Throws InputError if that is missing or damaged.
  static Solution load(const std::filesystem::path& path);
  explicit Solution(const detail::TensorFile& stored);

  [[nodiscard]] std::vector<std::string> coordinates() const;
  [[nodiscard]] std::vector<std::string> fields() const;
  /// The value of a fixed or learned parameter.
  [[nodiscard]] double parameter(const std::string& name) const;

  /// Formulas of the fields, their derivatives, the parameters and the definitions, with a column of `points` for each
  /// coordinate. A point's result does not depend on the other points or on the number of threads.
  [[nodiscard]] Columns evaluate(const std::vector<std::string>& formulas, const Columns& points) const;

  /// Whether the domain is only a part of its box. The values are then NaN outside it.
  [[nodiscard]] bool has_region() const;
  /// How many of the points lie beyond the domain and its periodic copies, where the solution was never checked.
  [[nodiscard]] std::size_t count_outside(const Columns& points) const;

 private:
  struct Content;

  std::shared_ptr<Content> content_;
};

}  // namespace ansatz
