// A jet of f is the list of its partial derivatives d^a f (plain derivatives, no factorials) for the multi-indices a
// of a basis. The directions are the problem's coordinates, not a network's inputs: a network receives the jets of
// its inputs and returns the jets of its outputs.
#pragma once

#include <vector>

namespace ansatz::detail {

/// The order of differentiation in each direction.
using MultiIndex = std::vector<int>;

/// The smallest set of multi-indices that holds the wanted ones and all below them, sorted by total order.
/// Component 0 is the value.
class JetBasis {
 public:
  /// Every index has `directions` entries. With none wanted, the basis holds the value alone.
  JetBasis(int directions, const std::vector<MultiIndex>& wanted);

  [[nodiscard]] int size() const { return static_cast<int>(indices_.size()); }
  [[nodiscard]] const MultiIndex& operator[](int component) const { return indices_[component]; }
  /// The position of an index, or -1.
  [[nodiscard]] int find(const MultiIndex& index) const;

 private:
  std::vector<MultiIndex> indices_;
};

}  // namespace ansatz::detail
