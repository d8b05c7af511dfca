// A block takes a tile of samples and outputs, and walks over the inputs a tile at a time. First each thread puts one
// input's basis in shared memory; then threads go along the outputs, so that coefficients are read coalesced. Where
// outputs are few, the rest of a warp shares out the inputs and takes further samples. Sums have a fixed order.
#pragma once

#include <ansatz/cuda/spline_basis.h>

namespace ansatz::detail::gpu {

template <class T>
class SplineForward {
 public:
  struct Shared {
    int* first;  ///< [entries]
    T* scale;    ///< [entries]
    T* values;   ///< [degree + 2, entries]
    T* sums;     ///< [kOutputsPerThread, threads]
  };

  /// No size may be zero.
  SplineForward(const SplineProblem<T>& problem, T* y)
      : problem_(problem),
        y_(y),
        lanes_(lanes_for(problem.outputs)),
        splits_(static_cast<int>(least<std::int64_t>(kWarp / lanes_, problem.inputs))),
        samples_(kBlockThreads / (lanes_ * splits_)),
        inputs_(static_cast<int>(least<std::int64_t>(kBlockThreads / samples_, problem.inputs))),
        entries_(samples_ * inputs_),
        output_tiles_(divide_up(problem.outputs, lanes_ * kOutputsPerThread)) {}

  ANSATZ_HOST_DEVICE std::int64_t tiles() const { return divide_up(problem_.batch, samples_) * output_tiles_; }

  template <class Arena>
  ANSATZ_HOST_DEVICE Shared share(Arena& arena) const {
    return {arena.template take<int>(entries_), arena.template take<T>(entries_),
            arena.template take<T>((problem_.degree + 2) * entries_),
            arena.template take<T>(kOutputsPerThread * kBlockThreads)};
  }

  template <class Thread>
  ANSATZ_DEVICE void operator()(const Thread& thread, const Shared& shared) const {
    const int lane = thread.index() % lanes_;
    const int split = thread.index() / lanes_ % splits_;
    const int row = thread.index() / (lanes_ * splits_);
    for (std::int64_t tile = thread.block(); tile < tiles(); tile += thread.blocks()) {
      const std::int64_t sample = tile / output_tiles_ * samples_;
      const std::int64_t output = tile % output_tiles_ * (lanes_ * kOutputsPerThread) + lane;
      const bool active = row < samples_ && sample + row < problem_.batch;
      T sums[kOutputsPerThread] = {};
      for (std::int64_t input = 0; input < problem_.inputs; input += inputs_) {
        load(thread.index(), sample, input, shared);
        thread.sync();
        for (int column = split; active && column < inputs_ && input + column < problem_.inputs; column += splits_) {
          add_edges(row * inputs_ + column, input + column, output, shared, sums);
        }
        thread.sync();
      }
      for (int n = 0; n < kOutputsPerThread; ++n) shared.sums[n * kBlockThreads + thread.index()] = sums[n];
      thread.sync();
      if (active && split == 0) store(shared.sums + thread.index(), sample + row, output);
    }
  }

 private:
  /// So that wide layers use each basis more often.
  static constexpr int kOutputsPerThread = 4;

  ANSATZ_DEVICE void load(int entry, std::int64_t sample, std::int64_t input, const Shared& shared) const {
    const std::int64_t b = sample + entry / inputs_;
    const std::int64_t i = input + entry % inputs_;
    if (entry >= entries_ || b >= problem_.batch || i >= problem_.inputs) return;
    const Location<T> location(problem_, i, problem_.x[b * problem_.inputs + i]);
    shared.first[entry] = location.first();
    shared.scale[entry] = problem_.scale != nullptr ? problem_.scale[b * problem_.inputs + i] : T(1);
    location.evaluate(problem_.order, shared.values + entry, entries_);
  }

  ANSATZ_DEVICE void add_edges(int entry, std::int64_t input, std::int64_t output, const Shared& shared,
                               T* sums) const {
    const SplineProblem<T>& p = problem_;
    const T* live = p.coefficients + (input * (p.grid + p.degree) + shared.first[entry]) * p.outputs;
    const T* values = shared.values + entry;
    const T base = values[(p.degree + 1) * entries_];
    for (int n = 0; n < kOutputsPerThread; ++n) {
      const std::int64_t o = output + n * lanes_;
      if (o >= p.outputs) continue;
      const std::int64_t edge = input * p.outputs + o;
      const T spline = spline_sum(p, live + o, values, entries_);
      sums[n] += shared.scale[entry] * (p.base_weight[edge] * base + p.spline_weight[edge] * spline);
    }
  }

  ANSATZ_DEVICE void store(const T* sums, std::int64_t sample, std::int64_t output) const {
    for (int n = 0; n < kOutputsPerThread && output + n * lanes_ < problem_.outputs; ++n) {
      T sum = 0;
      for (int split = 0; split < splits_; ++split) sum += sums[n * kBlockThreads + split * lanes_];
      y_[sample * problem_.outputs + output + n * lanes_] = sum;
    }
  }

  SplineProblem<T> problem_;
  T* y_;
  int lanes_;    ///< Threads along the outputs.
  int splits_;   ///< Threads that share out the inputs of one sample and output.
  int samples_;  ///< This and the next are a tile's sides.
  int inputs_;
  int entries_;
  std::int64_t output_tiles_;
};

template <class Device, class T>
void launch_spline_forward(Device& device, const SplineProblem<T>& problem, T* y, const Limits& limits = {}) {
  if (problem.batch == 0 || problem.outputs == 0) return;
  if (problem.inputs == 0) return device.zero(y, problem.batch * problem.outputs * sizeof(T));
  const SplineForward<T> kernel(problem, y);
  device.launch(kernel, least(kernel.tiles(), limits.blocks));
}

}  // namespace ansatz::detail::gpu
