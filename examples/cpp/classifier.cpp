// Trains a KAN to tell three rings apart, in a loop of one's own, and saves it for classifier_server.cpp.
#include <ansatz/models/kan.h>

#include <torch/data.h>
#include <torch/optim/adam.h>
#include <torch/serialize.h>

#include <cstdio>

namespace {

// Points at about the distance 0, 1 or 2 from the origin, which is their class.
struct Rings : torch::data::Dataset<Rings> {
  explicit Rings(int count) : labels(torch::randint(3, {count}, torch::kLong)) {
    const torch::Tensor angles = 6.2832 * torch::rand({count, 1});
    points = labels.unsqueeze(1) * torch::cat({angles.cos(), angles.sin()}, 1) + 0.15 * torch::randn({count, 2});
  }

  torch::data::Example<> get(std::size_t index) override { return {points[index], labels[index]}; }
  [[nodiscard]] std::optional<std::size_t> size() const override { return labels.size(0); }

  torch::Tensor labels;
  torch::Tensor points;
};

}  // namespace

int main() {
  torch::manual_seed(0);
  Rings rings(2000);
  const Rings test(1000);

  ansatz::Kan kan(ansatz::KanOptions{.shape = {2, 6, 3}, .dtype = torch::kFloat32});
  kan->reset_grids(rings.points);

  const auto loader = torch::data::make_data_loader(rings.map(torch::data::transforms::Stack<>()), 64);
  torch::optim::Adam adam(kan->parameters(), 1e-2);
  for (int epoch = 0; epoch < 10; ++epoch) {
    for (const torch::data::Example<>& batch : *loader) {
      adam.zero_grad();
      torch::cross_entropy_loss(kan->forward(batch.data), batch.target).backward();
      adam.step();
    }
  }

  torch::save(kan, "rings.pt");

  const auto right = (kan->forward(test.points).argmax(1) == test.labels).to(torch::kDouble).mean().item<double>();
  std::printf("%.1f%% of new points are classified rightly\n", 100 * right);
  return right > 0.98 ? 0 : 1;
}
