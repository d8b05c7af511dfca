#include <ansatz/trainers/optim/block_sweep.h>

#include <ansatz/core/threads.h>

#include <ATen/ATen.h>

#include <algorithm>

namespace ansatz::detail {

BlockWorker& FusedSweep::worker_of(int share) {
  while (std::ssize(workers_) <= share) workers_.push_back(make_worker());
  return *workers_[share];
}

int FusedSweep::sweep(const at::Tensor& x, std::int64_t first, std::int64_t count, int shares, const Body& body) {
  const int used = static_cast<int>(std::min<std::int64_t>(shares, count));
  if (used > 0) worker_of(used - 1);
  const auto* parameters = x.const_data_ptr<double>();
  parallel_shares(count, used, [&](int share, std::int64_t begin, std::int64_t end) {
    BlockWorker& worker = *workers_[share];
    worker.bind(parameters);
    for (std::int64_t block = first + begin; block < first + end; ++block) body(worker, share, block);
  });
  return used;
}

double FusedSweep::reduce(int used, const at::Tensor& gradient) {
  double loss = 0;
  for (int share = 0; share < used; ++share) loss += workers_[share]->add_sums_to(gradient.data_ptr<double>());
  return loss;
}

void FusedSweep::values(const at::Tensor& x, const at::Tensor& outputs) {
  auto* destination = outputs.data_ptr<double>();
  const std::int64_t size = rows_per_block();
  sweep(x, 0, blocks(), thread_count(),
        [&](BlockWorker& worker, int, std::int64_t block) { worker.values(block, destination + block * size); });
}

double FusedSweep::add_gradient(const at::Tensor& x, const at::Tensor& gradient) {
  const auto add = [](BlockWorker& worker, int, std::int64_t block) { worker.add_gradient(block); };
  return reduce(sweep(x, 0, blocks(), thread_count(), add), gradient);
}

void FusedSweep::add_pullback(const at::Tensor& x, const at::Tensor& seeds, const at::Tensor& gradient) {
  const auto* source = seeds.const_data_ptr<double>();
  const std::int64_t size = rows_per_block();
  const auto add = [&](BlockWorker& worker, int, std::int64_t block) {
    worker.add_pullback(block, source + block * size);
  };
  reduce(sweep(x, 0, blocks(), thread_count(), add), gradient);
}

void FusedSweep::jacobian(const at::Tensor& x, std::int64_t first, const at::Tensor& transposed,
                          const at::Tensor& outputs) {
  auto* rows = transposed.data_ptr<double>();
  auto* destination = outputs.data_ptr<double>();
  const std::int64_t stride = transposed.stride(0);
  const std::int64_t size = rows_per_block();
  sweep(x, first, outputs.numel() / size, thread_count(), [&](BlockWorker& worker, int, std::int64_t block) {
    const std::int64_t row = (block - first) * size;
    worker.jacobian(block, rows + row, stride, destination + row);
  });
}

std::vector<TensorSweep::Blocks> TensorSweep::batches(const at::Tensor& x) const {
  // Enough points to fill a GPU, and still a bound on the memory of a pass.
  constexpr std::int64_t kBlocksOnGpu = 2048;
  const std::int64_t size = x.is_cpu() ? blocks_on_cpu_ : kBlocksOnGpu;
  std::vector<Blocks> all;
  for (std::int64_t first = 0; first < blocks(); first += size)
    all.push_back({first, std::min(size, blocks() - first)});
  return all;
}

at::Tensor TensorSweep::rows_of(Blocks batch, const at::Tensor& all) const {
  return all.narrow(0, batch.first * rows_per_block(), batch.count * rows_per_block());
}

void TensorSweep::values(const at::Tensor& x, const at::Tensor& outputs) {
  for (const Blocks batch : batches(x)) batch_values(x, batch, rows_of(batch, outputs));
}

double TensorSweep::add_gradient(const at::Tensor& x, const at::Tensor& gradient) {
  const at::Tensor loss = at::zeros({}, x.options().dtype(at::kDouble));
  for (const Blocks batch : batches(x)) loss.add_(add_batch_gradient(x, batch, gradient));
  return loss.item<double>();
}

void TensorSweep::add_pullback(const at::Tensor& x, const at::Tensor& seeds, const at::Tensor& gradient) {
  for (const Blocks batch : batches(x)) add_batch_pullback(x, batch, rows_of(batch, seeds), gradient);
}

}  // namespace ansatz::detail
