#include <ansatz/models/kan_layer.h>

#include <ATen/ATen.h>

/// The slope at 0.5 of a layer that is a + b x, for a slope b in the base.
extern "C" double plugin_slope(double slope) {
  ansatz::KanLayer layer(ansatz::KanLayerOptions{.edges = {.base = ansatz::KanBase::kIdentity, .noise = 0}});
  layer->base_weight.detach().fill_(slope);
  const at::Tensor x = at::full({1}, 0.5, at::kDouble).requires_grad_();
  layer->forward(x).backward();
  return x.grad().item<double>();
}
