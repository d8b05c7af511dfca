// The walk over blocks of points, once for each back end. A task says only what happens on a block, or on a batch.
#pragma once

#include <ansatz/trainers/optim/block_objective.h>

#include <functional>
#include <memory>
#include <vector>

namespace ansatz::detail {

/// What one thread of the fused back end owns. Outputs and seeds are those of the one block, as [residual][lane].
class BlockWorker {
 public:
  virtual ~BlockWorker() = default;

  /// Sets the parameters, which must outlive the calls below, and clears the sums.
  virtual void bind(const double* x) = 0;

  virtual void values(std::int64_t block, double* outputs) = 0;
  // These two add to the worker's sums.
  virtual void add_gradient(std::int64_t block) = 0;
  virtual void add_pullback(std::int64_t block, const double* seeds) = 0;
  /// The derivatives of the outputs by parameter p start at rows[p * stride].
  virtual void jacobian(std::int64_t block, double* rows, std::int64_t stride, double* outputs) = 0;

  /// Adds the gradient gathered since `bind`, and returns the loss.
  virtual double add_sums_to(double* gradient) const = 0;
};

/// Each thread takes a range of blocks from start to end, while the block is in its cache. Sums are added in the order
/// of the ranges, so a thread count fixes every bit.
///
/// For float64 on the CPU. Tensors are contiguous, and each row of `transposed` starts on 64 bytes.
class FusedSweep : public virtual BlockResiduals {
 public:
  void values(const at::Tensor& x, const at::Tensor& outputs) final;
  double add_gradient(const at::Tensor& x, const at::Tensor& gradient) final;
  void add_pullback(const at::Tensor& x, const at::Tensor& seeds, const at::Tensor& gradient) final;
  void jacobian(const at::Tensor& x, std::int64_t first, const at::Tensor& transposed, const at::Tensor& outputs) final;

 protected:
  using Body = std::function<void(BlockWorker& worker, int share, std::int64_t block)>;

  /// Binds up to `shares` workers to x, and calls the body for `count` blocks from `first` on. Returns how many took
  /// part.
  int sweep(const at::Tensor& x, std::int64_t first, std::int64_t count, int shares, const Body& body);
  /// It is made when it is first needed.
  BlockWorker& worker_of(int share);

 private:
  [[nodiscard]] virtual std::unique_ptr<BlockWorker> make_worker() const = 0;
  double reduce(int used, const at::Tensor& gradient);

  std::vector<std::unique_ptr<BlockWorker>> workers_;
};

/// Batches of blocks in ATen operators, on any device. Only the loss comes back to the host.
class TensorSweep : public virtual BlockResiduals {
 public:
  void values(const at::Tensor& x, const at::Tensor& outputs) final;
  double add_gradient(const at::Tensor& x, const at::Tensor& gradient) final;
  void add_pullback(const at::Tensor& x, const at::Tensor& seeds, const at::Tensor& gradient) final;

 protected:
  struct Blocks {
    std::int64_t first;
    std::int64_t count;
  };

  /// On the CPU a batch has so many blocks, which should fit the caches.
  explicit TensorSweep(std::int64_t blocks_on_cpu) : blocks_on_cpu_(blocks_on_cpu) {}

 private:
  // Outputs and seeds are those of the batch.
  virtual void batch_values(const at::Tensor& x, Blocks batch, const at::Tensor& outputs) = 0;
  /// Returns the loss, on the device.
  virtual at::Tensor add_batch_gradient(const at::Tensor& x, Blocks batch, const at::Tensor& gradient) = 0;
  virtual void add_batch_pullback(const at::Tensor& x, Blocks batch, const at::Tensor& seeds,
                                  const at::Tensor& gradient) = 0;

  [[nodiscard]] std::vector<Blocks> batches(const at::Tensor& x) const;
  [[nodiscard]] at::Tensor rows_of(Blocks batch, const at::Tensor& all) const;

  std::int64_t blocks_on_cpu_;
};

}  // namespace ansatz::detail
