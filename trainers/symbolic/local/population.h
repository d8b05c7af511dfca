// The formulas that a local search keeps, and whose neighbours it tries next.
#pragma once

#include <ansatz/models/symbolic/fitter.h>

#include <utility>
#include <vector>

namespace ansatz::detail::algebra {

struct Member {
  Tree tree;
  double misfit = kInfinity;
  double complexity = 0;
  std::uint64_t shape = 0;
  int visits = 0;
  /// How many others beat it in both complexity and loss.
  int rank = 0;

  /// The description length for each row, where a longer formula must be more than slightly closer.
  [[nodiscard]] double loss() const;
};

/// The members whose rank is less than `depth`, by increasing complexity.
class Population {
 public:
  explicit Population(std::size_t depth) : depth_(depth) {}

  void admit(const std::vector<Member>& newcomers);
  /// The loss that a newcomer has to beat.
  [[nodiscard]] double bar(double complexity) const;
  /// A copy of the member whose turn it is: one that is short, little dominated and little visited.
  Member visit();

  [[nodiscard]] const std::vector<Member>& members() const { return members_; }

 private:
  std::size_t depth_;
  std::vector<Member> members_;
  std::vector<std::pair<double, double>> bars_;
};

}  // namespace ansatz::detail::algebra
