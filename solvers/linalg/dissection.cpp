#include <ansatz/solvers/linalg/dissection.h>

#include <algorithm>
#include <functional>
#include <numeric>

namespace ansatz::detail {
namespace {

// For each unknown that a part passes on, how many of its leaves lie in the part.
using Tally = std::vector<std::pair<int, int>>;

class Planner {
 public:
  Planner(const std::vector<int>& shape, const std::vector<std::vector<int>>& leaves, const std::vector<bool>& kept,
          int smallest, std::vector<Dissection::Front>& fronts)
      : strides_(shape.size()),
        leaves_(leaves),
        totals_(kept.begin(), kept.end()),
        counts_(kept.size()),
        places_(kept.size()),
        smallest_(smallest),
        fronts_(fronts) {
    std::exclusive_scan(shape.begin(), shape.end(), strides_.begin(), 1, std::multiplies());
    for (const std::vector<int>& leaf : leaves) {
      for (const int unknown : leaf) {
        if (unknown >= 0) ++totals_[unknown];
      }
    }
  }

  Tally plan(int corner, std::vector<int> extent) {  // NOLINT(misc-no-recursion)
    Dissection::Front front;
    Tally tally;
    if (const int leaves = std::reduce(extent.begin(), extent.end(), 1, std::multiplies()); leaves <= smallest_) {
      for (int k = 0; k < leaves; ++k) add_leaf(corner + offset_of(k, extent), front, tally);
    } else {
      const auto axis = std::ranges::max_element(extent.rbegin(), extent.rend()).base() - 1 - extent.begin();
      const int whole = extent[axis];
      extent[axis] = whole / 2;
      join(plan(corner, extent), front, tally);
      extent[axis] = whole - whole / 2;
      join(plan(corner + whole / 2 * strides_[axis], extent), front, tally);
    }
    return close(std::move(front), tally);
  }

 private:
  [[nodiscard]] int offset_of(int position, const std::vector<int>& extent) const {
    int offset = 0;
    for (std::size_t axis = 0; axis < extent.size(); position /= extent[axis++])
      offset += position % extent[axis] * strides_[axis];
    return offset;
  }

  void add_leaf(int leaf, Dissection::Front& front, Tally& tally) const {
    front.members.push_back({leaf, true, leaves_[leaf]});
    for (const int unknown : leaves_[leaf]) {
      if (unknown >= 0) tally.emplace_back(unknown, 1);
    }
  }

  void join(const Tally& part, Dissection::Front& front, Tally& tally) const {
    const Dissection::Front& latest = fronts_.back();
    front.height = std::max(front.height, latest.height + 1);
    front.members.push_back(
        {static_cast<int>(fronts_.size()) - 1, false, {latest.unknowns.begin() + latest.inner, latest.unknowns.end()}});
    tally.insert(tally.end(), part.begin(), part.end());
  }

  // Orders the front's unknowns, and turns those of its members into places. `tally` may name one many times.
  Tally close(Dissection::Front front, const Tally& tally) {
    for (const auto& [unknown, count] : tally) {
      if (counts_[unknown] == 0) front.unknowns.push_back(unknown);
      counts_[unknown] += count;
    }
    std::ranges::sort(front.unknowns);
    const auto outer = std::ranges::stable_partition(front.unknowns,
                                                     [&](int unknown) { return counts_[unknown] == totals_[unknown]; });
    front.inner = static_cast<int>(outer.begin() - front.unknowns.begin());
    Tally passed_on;
    for (int k = 0; k < front.size(); ++k) {
      const int unknown = front.unknowns[k];
      places_[unknown] = k;
      if (k >= front.inner) passed_on.emplace_back(unknown, counts_[unknown]);
      counts_[unknown] = 0;
    }
    for (Dissection::Member& member : front.members) {
      for (int& place : member.places) place = place < 0 ? -1 : places_[place];
    }
    fronts_.push_back(std::move(front));
    return passed_on;
  }

  std::vector<int> strides_;
  const std::vector<std::vector<int>>& leaves_;
  /// A kept unknown has one leaf more, which is in no part.
  std::vector<int> totals_;
  // By unknown, for the front that is being closed.
  std::vector<int> counts_;
  std::vector<int> places_;
  int smallest_;
  std::vector<Dissection::Front>& fronts_;
};

}  // namespace

Dissection::Dissection(const std::vector<int>& shape, const std::vector<std::vector<int>>& leaves,
                       const std::vector<bool>& kept, int smallest) {
  Planner(shape, leaves, kept, smallest, fronts_).plan(0, shape);
}

double Dissection::operations() const {
  double sum = 0;
  for (const Front& front : fronts_) {
    const double inner = front.inner;
    sum += inner * (inner * inner / 3 + 1.0 * front.outer() * front.size());
  }
  return sum;
}

double Dissection::storage() const {
  double factors = 0;
  double largest = 0;
  std::vector<double> passed_on(fronts_.back().height + 1);
  for (const Front& front : fronts_) {
    factors += 1.0 * front.inner * front.size();
    largest = std::max(largest, 1.0 * front.size() * front.size());
    passed_on[front.height] += 1.0 * front.outer() * front.outer();
  }
  return factors + 2 * (largest + std::ranges::max(passed_on));
}

}  // namespace ansatz::detail
