// The plan of a nested dissection. A box of leaves, each with its own unknowns, is halved again and again; an
// unknown is eliminated in the smallest part that holds all its leaves.
#pragma once

#include <vector>

namespace ansatz::detail {

class Dissection {
 public:
  struct Member {
    /// A leaf's position, or an earlier front's.
    int index = 0;
    bool is_leaf = false;
    /// For each of its unknowns, the position in the front; -1 for one that is absent.
    std::vector<int> places;
  };

  struct Front {
    /// Those eliminated here, and then those passed on.
    std::vector<int> unknowns;
    int inner = 0;
    int height = 0;
    std::vector<Member> members;

    [[nodiscard]] int size() const { return static_cast<int>(unknowns.size()); }
    [[nodiscard]] int outer() const { return size() - inner; }
  };

  /// `shape` counts the leaves along each axis, and the first axis varies fastest in `leaves`. An absent unknown is -1.
  /// `kept` has an entry for each unknown, and marks those that are never eliminated. Parts of at most `smallest`
  /// leaves are not halved.
  Dissection(const std::vector<int>& shape, const std::vector<std::vector<int>>& leaves, const std::vector<bool>& kept,
             int smallest);

  /// The floating-point operations of a symmetric factorisation, and the most numbers that it holds at once.
  [[nodiscard]] double operations() const;
  [[nodiscard]] double storage() const;

  /// Each after its members. The last one passes on the kept unknowns, in increasing order.
  [[nodiscard]] const std::vector<Front>& fronts() const { return fronts_; }

 private:
  std::vector<Front> fronts_;
};

}  // namespace ansatz::detail
