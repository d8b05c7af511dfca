#include <ansatz/trainers/pinn/pose/coordinate.h>

#include <ansatz/core/json/config.h>
#include <ansatz/core/text.h>

#include <algorithm>

namespace ansatz::detail {

std::size_t axis_named(const std::vector<Coordinate>& coordinates, const std::string& name, const Config& place) {
  const auto found = std::ranges::find(coordinates, name, &Coordinate::name);
  if (found == coordinates.end()) {
    place.fail(quote(name) + " is not a coordinate; the domain has " + quote_list(names_of(coordinates), "and"));
  }
  return found - coordinates.begin();
}

}  // namespace ansatz::detail
