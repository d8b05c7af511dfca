#include <ansatz/core/jets/jet_basis.h>

#include <algorithm>
#include <numeric>
#include <set>

namespace ansatz::detail {

JetBasis::JetBasis(int directions, const std::vector<MultiIndex>& wanted) {
  std::set<MultiIndex> closure{MultiIndex(directions, 0)};
  std::vector<MultiIndex> pending = wanted;
  while (!pending.empty()) {
    const MultiIndex index = std::move(pending.back());
    pending.pop_back();
    if (!closure.insert(index).second) continue;
    for (int direction = 0; direction < directions; ++direction) {
      if (index[direction] > 0) --pending.emplace_back(index)[direction];
    }
  }
  indices_.assign(closure.rbegin(), closure.rend());
  std::ranges::stable_sort(indices_, {}, [](const MultiIndex& a) { return std::reduce(a.begin(), a.end()); });
}

int JetBasis::find(const MultiIndex& index) const {
  const auto found = std::ranges::find(indices_, index);
  return found == indices_.end() ? -1 : static_cast<int>(found - indices_.begin());
}

}  // namespace ansatz::detail
