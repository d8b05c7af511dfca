#include <ansatz/trainers/symbolic/local/population.h>

#include <ansatz/models/symbolic/judge.h>

#include <algorithm>
#include <unordered_set>

namespace ansatz::detail::algebra {
namespace {

/// Each unit of complexity must lower the error by 1.5%, or slight improvements would fill the population.
constexpr double kRowsOfLoss = rows_for_gain(0.015);
/// In loss. A newcomer that only repeats a member must not replace it, and so reset its visits.
constexpr double kHeadStart = 0.02;
/// Misfits that differ by a smaller share are those of one function, written in two ways.
constexpr double kTwinMisfit = 1e-4;
/// A member waits in proportion to its rank and to these powers of its visits and its complexity. All below the least
/// complexity count alike, since very short formulas have few neighbours.
constexpr double kWaitByVisits = 1.3;
constexpr double kWaitByComplexity = 1.5;
constexpr double kLeastComplexity = 8;

}  // namespace

double Member::loss() const { return description_length(misfit, complexity, kRowsOfLoss) / kRowsOfLoss; }

void Population::admit(const std::vector<Member>& newcomers) {
  members_.insert(members_.end(), newcomers.begin(), newcomers.end());
  std::ranges::stable_sort(members_, {}, [](const Member& m) {
    return std::pair(m.complexity, m.loss() - (m.visits > 0 ? kHeadStart : 0));
  });
  std::vector<Member> kept;
  std::vector<double> losses;
  std::unordered_set<std::uint64_t> shapes;
  bars_.clear();
  for (Member& member : members_) {
    const auto place = std::ranges::upper_bound(losses, member.loss());
    member.rank = static_cast<int>(place - losses.begin());
    const auto is_twin = [&](const Member& other) {
      return std::abs(other.misfit - member.misfit) < kTwinMisfit * member.misfit;
    };
    if (std::cmp_greater_equal(member.rank, depth_) || shapes.contains(member.shape) ||
        std::ranges::any_of(kept, is_twin))
      continue;
    shapes.insert(member.shape);
    losses.insert(place, member.loss());
    if (losses.size() >= depth_) bars_.emplace_back(member.complexity, losses[depth_ - 1]);
    kept.push_back(std::move(member));
  }
  members_ = std::move(kept);
}

double Population::bar(double complexity) const {
  const auto after = std::ranges::upper_bound(bars_, complexity, {}, &std::pair<double, double>::first);
  return after == bars_.begin() ? kInfinity : std::prev(after)->second;
}

Member Population::visit() {
  const auto next = std::ranges::min_element(members_, {}, [](const Member& m) {
    return (m.rank + 1) * std::pow(m.visits + 1, kWaitByVisits) *
           std::pow(std::max(m.complexity, kLeastComplexity), kWaitByComplexity);
  });
  Member parent = *next;
  ++next->visits;
  return parent;
}

}  // namespace ansatz::detail::algebra
