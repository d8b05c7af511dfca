#include <ansatz/trainers/pinn/finish/walls.h>

#include <ansatz/data/geometry/wall_knots.h>
#include <ansatz/trainers/pinn/finish/knots.h>

namespace ansatz::detail {
namespace {

// By the number of axes. Each piece has a spline on the whole mesh in the stored model.
constexpr std::array kMostPieces{300, 64, 16, 4};

Walls walls_of(const std::vector<Switch>& switches, Ansatz& ansatz, const Columns& knots) {
  const std::vector<Expr> variables = ansatz.coordinate_variables();
  Walls walls{.divide = std::vector<bool>(variables.size())};
  Shapes shapes;
  bool is_curved = ansatz.region() != nullptr;
  for (const Switch& s : switches) {
    if (s.axes.size() > 1) {
      shapes.push_back(formula_shape(s.step, variables));
      is_curved = true;
    } else {
      const Coordinate& c = ansatz.coordinates()[s.axes[0]];
      std::vector<double> jumps = jumps_of(s.step, c, knots[s.axes[0]]).value_or(std::vector<double>());
      std::erase_if(
          jumps, [&](double jump) { return jump <= std::nextafter(c.interval.low, jump) || jump >= c.interval.high; });
      if (jumps.empty()) continue;
      shapes.push_back(plane_shape(s.step, variables, s.axes[0], std::move(jumps)));
    }
    walls.steps.push_back(s.step);
    for (const std::size_t axis : s.axes) walls.divide[axis] = true;
  }
  if (!shapes.empty()) {
    walls.partition = std::make_shared<Partition>(ansatz.box(), periodic_axes(ansatz.coordinates()),
                                                  ansatz.region() != nullptr ? ansatz.region()->bounds() : Shapes(),
                                                  shapes, knots, is_curved);
    if (walls.partition->pieces() > 1) return walls;
  }
  const std::shared_ptr<const Region>& region = ansatz.named_region().region;
  return {region ? std::shared_ptr<const Partition>(region, &region->partition()) : nullptr,
          {},
          std::vector<bool>(variables.size())};
}

}  // namespace

Walls find_walls(const Term& domain, Ansatz& ansatz, const std::vector<bool>& is_mixed, Columns& knots) {
  std::vector<Switch> switches = switches_of(domain, ansatz);
  std::erase_if(switches, [&](const Switch& s) {
    return s.is_unknown || (!s.is_interface && s.axes.size() == 1 && !is_mixed[s.axes[0]]);
  });
  Walls walls = walls_of(switches, ansatz, knots);
  const auto are_too_many = [&] {
    return walls.partition && walls.partition->pieces() > kMostPieces.at(knots.size() - 1);
  };
  if (are_too_many()) {
    std::erase_if(switches, [](const Switch& s) { return !s.is_interface; });
    walls = walls_of(switches, ansatz, knots);
  }
  if (are_too_many()) walls = walls_of({}, ansatz, knots);
  if (walls.partition) knots = wall_knots(*walls.partition, knots);
  return walls;
}

}  // namespace ansatz::detail
