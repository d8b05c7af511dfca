// Forward plus backward, to the input and all parameters, of one cubic KanLayer through autograd.
#include <ansatz/tools/bench/bench.h>

#include <ansatz/models/kan_layer.h>

#include <ATen/ATen.h>
#include <fmt/format.h>
#include <torch/autograd.h>

#include <array>

namespace ansatz::bench {
namespace {

struct Shape {
  std::string_view name;
  int batch;
  int inputs;
  int outputs;
  int grid;
  at::ScalarType type;
};

constexpr std::array kShapes{
    Shape{"science", 10'000, 5, 5, 20, at::kDouble}, Shape{"fine", 10'000, 5, 5, 100, at::kDouble},
    Shape{"wide", 1024, 128, 128, 10, at::kFloat},   Shape{"wide-fine", 1024, 128, 128, 100, at::kFloat},
    Shape{"image", 256, 784, 64, 5, at::kFloat},
};

/// Moves every knot by up to 40% of the spacing, so that each input has uneven knots of its own, as after a grid
/// update.
KanLayer uneven_layer(const Shape& shape) {
  KanLayer layer(KanLayerOptions{.inputs = shape.inputs, .outputs = shape.outputs, .grid = shape.grid});
  const double reach = 0.4 * 2 / shape.grid;
  layer->set_spline(layer->knots + at::empty_like(layer->knots).uniform_(-reach, reach), layer->coefficients);
  layer->to(shape.type);
  return layer;
}

}  // namespace

void kan_layer() {
  at::manual_seed(0);
  for (const Shape& shape : kShapes) {
    KanLayer layer = uneven_layer(shape);
    const at::Tensor x = at::empty({shape.batch, shape.inputs}, shape.type).uniform_(-1, 1).requires_grad_();
    const at::Tensor upstream = at::randn({shape.batch, shape.outputs}, shape.type);
    std::vector<at::Tensor> leaves = layer->parameters();
    leaves.push_back(x);
    report(shape.name, [&] { torch::autograd::grad({layer(x)}, leaves, {upstream}); });
  }
  fmt::print(stderr, "kan_layer: at most {:.0f} MB of memory, with LibTorch's own\n", peak_memory() / 1e6);
}

}  // namespace ansatz::bench
