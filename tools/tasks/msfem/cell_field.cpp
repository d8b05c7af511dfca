#include <ansatz/tools/tasks/msfem/cell_field.h>

#include <ansatz/core/random.h>
#include <ansatz/data/array_file.h>
#include <ansatz/data/tables/image.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// Rows go upwards.
Array read_pixels(const Config& config) {
  if (config.has("array")) {
    Array array = read_array(config["array"].file(), config.has("name") ? config["name"].text() : "");
    if (array.shape.size() != 2 || array.values.empty())
      config["array"].fail(fmt::format("its shape is [{}], but it must be a matrix", fmt::join(array.shape, ", ")));
    return array;
  }
  const Image image(config["image"].file());
  const Dataset pixels = image.to_dataset(image.shape());
  const auto [width, height] = image.shape();
  Array array{{height, width}, std::vector<double>(pixels.y[0].size())};
  for (std::size_t k = 0; k < array.values.size(); ++k) {
    for (const std::vector<double>& channel : pixels.y)
      array.values[(height - 1 - k / width) * width + k % width] += channel[k] / static_cast<double>(pixels.y.size());
  }
  return array;
}

}  // namespace

std::vector<double> CellFields::real(const Config& config, const Columns& points) {
  if (!config.is_object()) return reader_.values(config, points);
  config.allow({"array", "name", "image", "range", "random", "factor"});
  if (std::ranges::count_if(std::array{"array", "image", "random"}, [&](const char* key) { return config.has(key); }) !=
      1)
    config.fail("expected a formula, or an object with one of `array`, `image` and `random`");
  std::vector<double> values(points[0].size());
  const auto fraction = [&](std::size_t k, std::size_t axis) {
    const std::array<double, 2>& side = axis == 0 ? x_ : y_;
    return std::clamp((points[axis][k] - side[0]) / (side[1] - side[0]), 0.0, std::nextafter(1.0, 0.0));
  };
  if (config.has("random")) {
    // The thesis's: 1/2 + |xi|, where xi is bilinear between independent normal values.
    const Config field = config["random"];
    field.allow({"cells", "sample"});
    const auto cells = static_cast<std::size_t>(field.integer_or("cells", 128, {1, 4096}));
    RandomStream random(seed_, "rough field", field.integer_or("sample", 0, {0, 1e9}));
    std::vector<double> xi((cells + 1) * (cells + 1));
    std::ranges::generate(xi, [&] { return random.normal(); });
    for (std::size_t k = 0; k < values.size(); ++k) {
      const double s = fraction(k, 0) * static_cast<double>(cells);
      const double t = fraction(k, 1) * static_cast<double>(cells);
      const double* corner = &xi[static_cast<std::size_t>(t) * (cells + 1) + static_cast<std::size_t>(s)];
      const auto across = [&](const double* pair) { return std::lerp(pair[0], pair[1], s - std::floor(s)); };
      values[k] = 0.5 + std::abs(std::lerp(across(corner), across(corner + cells + 1), t - std::floor(t)));
    }
  } else {
    const Array pixels = read_pixels(config);
    const auto index = [&](std::size_t k, std::size_t axis) {
      return static_cast<std::int64_t>(fraction(k, axis) * static_cast<double>(pixels.shape[1 - axis]));
    };
    for (std::size_t k = 0; k < values.size(); ++k)
      values[k] = pixels.values[index(k, 1) * pixels.shape[1] + index(k, 0)];
  }
  if (config.has("range") || config.has("image")) {
    const std::vector<double> range = reader_.numbers(config["range"]);
    if (range.size() != 2) config["range"].fail("give the values for black and for white, or for 0 and for 1");
    for (double& value : values) value = std::lerp(range[0], range[1], value);
  }
  if (config.has("factor"))
    std::ranges::transform(values, reader_.values(config["factor"], points), values.begin(), std::multiplies{});
  return values;
}

}  // namespace ansatz::detail
