#include <ansatz/solvers/linalg/dissection.h>

#include <algorithm>
#include <map>

namespace ansatz::detail {
namespace {

// For each unknown that a part passes on, how many of its leaves lie in the part.
using Tally = std::map<int, int>;

class Planner {
 public:
  Planner(int columns, const std::vector<std::vector<int>>& leaves, const std::vector<bool>& kept, int smallest,
          std::vector<Dissection::Front>& fronts)
      : columns_(columns), leaves_(leaves), totals_(kept.begin(), kept.end()), smallest_(smallest), fronts_(fronts) {
    for (const std::vector<int>& leaf : leaves) {
      for (const int unknown : leaf) {
        if (unknown >= 0) ++totals_[unknown];
      }
    }
  }

  Tally plan(int x, int y, int width, int height) {  // NOLINT(misc-no-recursion)
    Dissection::Front front;
    Tally tally;
    if (width * height <= smallest_) {
      for (int k = 0; k < width * height; ++k) {
        const int leaf = (y + k / width) * columns_ + x + k % width;
        front.members.push_back({leaf, true, leaves_[leaf]});
        for (const int unknown : leaves_[leaf]) ++tally[unknown];
      }
      tally.erase(-1);
    } else if (width > height) {
      join(plan(x, y, width / 2, height), front, tally);
      join(plan(x + width / 2, y, width - width / 2, height), front, tally);
    } else {
      join(plan(x, y, width, height / 2), front, tally);
      join(plan(x, y + height / 2, width, height - height / 2), front, tally);
    }
    for (const auto& entry : tally) front.unknowns.push_back(entry.first);
    const auto outer =
        std::ranges::stable_partition(front.unknowns, [&](int unknown) { return tally[unknown] == totals_[unknown]; });
    front.inner = static_cast<int>(outer.begin() - front.unknowns.begin());
    std::map<int, int> places{{-1, -1}};
    for (int k = 0; k < front.size(); ++k) places[front.unknowns[k]] = k;
    for (Dissection::Member& member : front.members) {
      for (int& place : member.places) place = places[place];
    }
    for (int k = 0; k < front.inner; ++k) tally.erase(front.unknowns[k]);
    fronts_.push_back(std::move(front));
    return tally;
  }

 private:
  void join(const Tally& part, Dissection::Front& front, Tally& tally) const {
    const Dissection::Front& latest = fronts_.back();
    front.height = std::max(front.height, latest.height + 1);
    front.members.push_back(
        {static_cast<int>(fronts_.size()) - 1, false, {latest.unknowns.begin() + latest.inner, latest.unknowns.end()}});
    for (const auto& [unknown, count] : part) tally[unknown] += count;
  }

  int columns_;
  const std::vector<std::vector<int>>& leaves_;
  /// A kept unknown has one leaf more, which is in no part.
  std::vector<int> totals_;
  int smallest_;
  std::vector<Dissection::Front>& fronts_;
};

}  // namespace

Dissection::Dissection(int columns, int rows, const std::vector<std::vector<int>>& leaves,
                       const std::vector<bool>& kept, int smallest) {
  Planner(columns, leaves, kept, smallest, fronts_).plan(0, 0, columns, rows);
}

}  // namespace ansatz::detail
