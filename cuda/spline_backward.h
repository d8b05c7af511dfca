// All five gradients in one pass. A block takes a tile of inputs and a chunk of the batch, and walks over the chunk a
// tile at a time. First each thread puts one input's basis in shared memory; then threads go along the outputs, inputs
// and samples, in that order. The gradients of x and scale are summed over the outputs in a fixed order. Those of the
// parameters are sums over the batch, and are made in one of two ways:
// - With atomic additions. A tile's gradients stay in shared memory if they fit, as narrow layers contend the most.
// - Deterministically. Threads that would meet at an address have separate copies, which a second kernel adds in order.
#pragma once

#include <ansatz/cuda/spline_basis.h>

namespace ansatz::detail::gpu {

constexpr int kSamplesPerThread = 4;

/// How the backward kernel divides a problem in which no size is zero.
struct BackwardPlan {
  template <class T>
  BackwardPlan(const SplineProblem<T>& problem, const SplineGradients<T>& wanted, bool deterministic,
               const Limits& limits)
      : parameters(wanted.coefficients != nullptr || wanted.base_weight != nullptr || wanted.spline_weight != nullptr),
        copied(parameters && deterministic),
        lanes(lanes_for(problem.outputs)),
        inputs(static_cast<int>(least<std::int64_t>(kBlockThreads / lanes, problem.inputs))),
        input_tiles(divide_up(problem.inputs, inputs)),
        per_input((problem.grid + problem.degree + 2) * problem.outputs),
        staged(parameters && !deterministic && inputs * per_input <= limits.staged) {
    const std::int64_t room = least(1 + limits.workspace / (problem.inputs * per_input), limits.copies);
    splits = static_cast<int>(least<std::int64_t>(kBlockThreads / (lanes * inputs), problem.batch));
    if (copied) splits = static_cast<int>(least<std::int64_t>(splits, room));
    samples = splits * least(kBlockThreads / (splits * inputs), int{kSamplesPerThread});
    entries = samples * inputs;
    chunks = divide_up(limits.busy_blocks, input_tiles);
    if (copied) chunks = least(chunks, room / splits);
    chunk_size = divide_up(divide_up(problem.batch, samples), chunks) * samples;
    chunks = divide_up(problem.batch, chunk_size);
    spare_copies = copied ? chunks * splits - 1 : 0;
  }

  bool parameters;  ///< Whether any of their gradients is wanted.
  bool copied;
  int lanes;   ///< Threads along the outputs.
  int inputs;  ///< In a tile.
  std::int64_t input_tiles;
  std::int64_t per_input;  ///< Parameters.
  bool staged;
  int splits;   ///< Threads that share out the samples of one edge.
  int samples;  ///< In a tile.
  int entries;
  std::int64_t chunks;
  std::int64_t chunk_size;
  std::int64_t spare_copies;  ///< In the workspace; the first copy is the result itself.
};

/// The parameters' gradients for a range of inputs. What is not wanted is null.
template <class T>
struct ParameterSums {
  ANSATZ_HOST_DEVICE ParameterSums(const SplineProblem<T>& problem, const SplineGradients<T>& gradients)
      : arrays{gradients.coefficients, gradients.base_weight, gradients.spline_weight},
        widths{(problem.grid + problem.degree) * problem.outputs, problem.outputs, problem.outputs} {}

  ANSATZ_HOST_DEVICE ParameterSums from(std::int64_t input) const {
    ParameterSums part = *this;
    for (int n = 0; n < kCount; ++n) part.arrays[n] = arrays[n] != nullptr ? arrays[n] + input * widths[n] : nullptr;
    return part;
  }

  /// The same arrays for so many inputs, one after another in other memory.
  ANSATZ_HOST_DEVICE ParameterSums copy_at(T* memory, std::int64_t inputs) const {
    ParameterSums copy = *this;
    for (int n = 0; n < kCount; ++n) {
      copy.arrays[n] = arrays[n] != nullptr ? memory : nullptr;
      memory += inputs * widths[n];
    }
    return copy;
  }

  static constexpr int kCount = 3;
  T* arrays[kCount];            ///< Coefficients, base weights and spline weights.
  std::int64_t widths[kCount];  ///< Numbers for each input.
};

template <class T>
class SplineBackward {
 public:
  struct Shared {
    int* first;      ///< [entries]
    T* scale;        ///< [entries]
    T* values;       ///< [degree + 2, entries]
    T* slopes;       ///< The same at the next order.
    T* value_sums;   ///< [lanes, pitch]: each lane's part of the sum over the outputs.
    T* slope_sums;   ///< [lanes, pitch]
    T* staged_sums;  ///< [inputs, per_input], if the plan is staged.
  };

  SplineBackward(const SplineProblem<T>& problem, const T* upstream, const SplineGradients<T>& gradients, T* workspace,
                 const BackwardPlan& plan)
      : problem_(problem),
        upstream_(upstream),
        gradients_(gradients),
        workspace_(workspace),
        plan_(plan),
        pitch_(plan.entries | 1) {}

  ANSATZ_HOST_DEVICE std::int64_t tiles() const { return plan_.chunks * plan_.input_tiles; }

  template <class Arena>
  ANSATZ_HOST_DEVICE Shared share(Arena& arena) const {
    const int basis = (problem_.degree + 2) * plan_.entries;
    return {arena.template take<int>(plan_.entries),
            arena.template take<T>(plan_.entries),
            arena.template take<T>(basis),
            arena.template take<T>(gradients_.x != nullptr ? basis : 0),
            arena.template take<T>(plan_.lanes * pitch_),
            arena.template take<T>(plan_.lanes * pitch_),
            arena.template take<T>(staged_count())};
  }

  template <class Thread>
  ANSATZ_DEVICE void operator()(const Thread& thread, const Shared& shared) const {
    const int index = thread.index();
    const int lane = index % plan_.lanes;
    const int column = index / plan_.lanes % plan_.inputs;
    const int split = index / (plan_.lanes * plan_.inputs);
    const ParameterSums<T> results(problem_, gradients_);
    for (std::int64_t tile = thread.block(); tile < tiles(); tile += thread.blocks()) {
      const std::int64_t input = tile % plan_.input_tiles * plan_.inputs;
      const std::int64_t chunk = tile / plan_.input_tiles;
      const std::int64_t end = least((chunk + 1) * plan_.chunk_size, problem_.batch);
      const bool active = split < plan_.splits && input + column < problem_.inputs;
      for (int n = index; n < staged_count(); n += kBlockThreads) shared.staged_sums[n] = 0;
      for (std::int64_t sample = chunk * plan_.chunk_size; sample < end; sample += plan_.samples) {
        const int rows = static_cast<int>(least<std::int64_t>(plan_.samples, end - sample));
        const std::int64_t own_input = input + index % plan_.inputs;
        const std::int64_t own_place = (sample + index / plan_.inputs) * problem_.inputs + own_input;
        const bool owns_entry = index < rows * plan_.inputs && own_input < problem_.inputs;
        if (owns_entry) load(index, own_input, own_place, shared);
        thread.sync();
        if (active) {
          const ParameterSums<T> sums = plan_.staged ? results.copy_at(shared.staged_sums, plan_.inputs).from(column)
                                                     : copy(results, chunk * plan_.splits + split).from(input + column);
          for (int row = split; row < rows; row += plan_.splits) {
            visit_edges(thread, row * plan_.inputs + column, sample + row, input + column, lane, shared, sums);
          }
        }
        thread.sync();
        if (owns_entry) store(index, own_place, shared);
      }
      if (plan_.staged) flush(thread, results, input, shared);
    }
  }

 private:
  ANSATZ_HOST_DEVICE int staged_count() const {
    return plan_.staged ? static_cast<int>(plan_.inputs * plan_.per_input) : 0;
  }

  ANSATZ_DEVICE ParameterSums<T> copy(const ParameterSums<T>& results, std::int64_t index) const {
    if (!plan_.copied || index == 0) return results;
    return results.copy_at(workspace_ + (index - 1) * problem_.inputs * plan_.per_input, problem_.inputs);
  }

  ANSATZ_DEVICE void load(int entry, std::int64_t input, std::int64_t place, const Shared& shared) const {
    const Location<T> location(problem_, input, problem_.x[place]);
    shared.first[entry] = location.first();
    shared.scale[entry] = problem_.scale != nullptr ? problem_.scale[place] : T(1);
    location.evaluate(problem_.order, shared.values + entry, plan_.entries);
    if (gradients_.x != nullptr) location.evaluate(problem_.order + 1, shared.slopes + entry, plan_.entries);
  }

  template <class Thread>
  ANSATZ_DEVICE void add(const Thread& thread, T* array, std::int64_t index, T value) const {
    if (array == nullptr) return;
    if (plan_.copied) {
      array[index] += value;
    } else {
      thread.atomic_add(array + index, value);
    }
  }

  /// Handles one lane's edges for one sample and input; `sums` starts at that input.
  template <class Thread>
  ANSATZ_DEVICE void visit_edges(const Thread& thread, int entry, std::int64_t sample, std::int64_t input, int lane,
                                 const Shared& shared, const ParameterSums<T>& sums) const {
    const SplineProblem<T>& p = problem_;
    const int stride = plan_.entries;
    const int base = (p.degree + 1) * stride;
    const std::int64_t first = shared.first[entry] * p.outputs;
    const T* live = p.coefficients + input * (p.grid + p.degree) * p.outputs + first;
    const T* values = shared.values + entry;
    const bool needs_spline = gradients_.scale != nullptr || gradients_.spline_weight != nullptr;
    T value_sum = 0;
    T slope_sum = 0;
    for (std::int64_t o = lane; o < p.outputs; o += plan_.lanes) {
      const T upstream = upstream_[sample * p.outputs + o];
      const T base_weight = p.base_weight[input * p.outputs + o];
      const T spline_weight = p.spline_weight[input * p.outputs + o];
      const T spline = needs_spline ? spline_sum(p, live + o, values, stride) : T(0);
      value_sum += upstream * (base_weight * values[base] + spline_weight * spline);
      if (gradients_.x != nullptr) {
        const T* slopes = shared.slopes + entry;
        slope_sum += upstream * (base_weight * slopes[base] + spline_weight * spline_sum(p, live + o, slopes, stride));
      }
      const T scaled = upstream * shared.scale[entry];
      for (int r = 0; sums.arrays[0] != nullptr && r <= p.degree; ++r) {
        add(thread, sums.arrays[0], first + r * p.outputs + o, scaled * spline_weight * values[r * stride]);
      }
      add(thread, sums.arrays[1], o, scaled * values[base]);
      add(thread, sums.arrays[2], o, scaled * spline);
    }
    shared.value_sums[lane * pitch_ + entry] = value_sum;
    shared.slope_sums[lane * pitch_ + entry] = slope_sum;
  }

  ANSATZ_DEVICE T sum_lanes(const T* sums) const {
    T sum = 0;
    for (int lane = 0; lane < plan_.lanes; ++lane) sum += sums[lane * pitch_];
    return sum;
  }

  ANSATZ_DEVICE void store(int entry, std::int64_t place, const Shared& shared) const {
    if (gradients_.x != nullptr) gradients_.x[place] = shared.scale[entry] * sum_lanes(shared.slope_sums + entry);
    if (gradients_.scale != nullptr) gradients_.scale[place] = sum_lanes(shared.value_sums + entry);
  }

  template <class Thread>
  ANSATZ_DEVICE void flush(const Thread& thread, const ParameterSums<T>& results, std::int64_t input,
                           const Shared& shared) const {
    const ParameterSums<T> staged = results.copy_at(shared.staged_sums, plan_.inputs);
    const ParameterSums<T> target = results.from(input);
    const auto inputs = least<std::int64_t>(plan_.inputs, problem_.inputs - input);
    for (int n = 0; n < ParameterSums<T>::kCount; ++n) {
      const std::int64_t count = staged.arrays[n] != nullptr ? inputs * staged.widths[n] : 0;
      for (int at = thread.index(); at < count; at += kBlockThreads) {
        thread.atomic_add(target.arrays[n] + at, staged.arrays[n][at]);
      }
    }
    thread.sync();
  }

  SplineProblem<T> problem_;
  const T* upstream_;
  SplineGradients<T> gradients_;
  T* workspace_;
  BackwardPlan plan_;
  int pitch_;  ///< Odd, so that lanes fall in different banks.
};

/// Adds `copies` arrays that are `stride` apart to `sums`, in order.
template <class T>
struct AddCopies {
  struct Shared {};

  template <class Arena>
  ANSATZ_HOST_DEVICE Shared share(Arena& /*arena*/) const {
    return {};
  }

  template <class Thread>
  ANSATZ_DEVICE void operator()(const Thread& thread, const Shared& /*shared*/) const {
    const std::int64_t step = thread.blocks() * kBlockThreads;
    for (std::int64_t at = thread.block() * kBlockThreads + thread.index(); at < count; at += step) {
      T sum = sums[at];
      for (std::int64_t copy = 0; copy < copies; ++copy) sum += first[copy * stride + at];
      sums[at] = sum;
    }
  }

  T* sums;
  std::int64_t count;
  const T* first;
  std::int64_t stride;
  std::int64_t copies;
};

template <class T>
bool is_empty(const SplineProblem<T>& problem) {
  return problem.batch == 0 || problem.inputs == 0 || problem.outputs == 0;
}

/// How many numbers launch_spline_backward needs as its workspace: at most `limits.workspace`.
template <class T>
std::int64_t spline_workspace_size(const SplineProblem<T>& problem, const SplineGradients<T>& gradients,
                                   bool deterministic, const Limits& limits = {}) {
  if (is_empty(problem)) return 0;
  const BackwardPlan plan(problem, gradients, deterministic, limits);
  return plan.spare_copies * problem.inputs * plan.per_input;
}

template <class Device, class T>
void launch_spline_backward(Device& device, const SplineProblem<T>& problem, const T* upstream,
                            const SplineGradients<T>& gradients, bool deterministic, T* workspace,
                            const Limits& limits = {}) {
  const auto zero = [&](T* array, std::int64_t count) {
    if (array != nullptr && count > 0) device.zero(array, count * sizeof(T));
  };
  const ParameterSums<T> results(problem, gradients);
  for (int n = 0; n < ParameterSums<T>::kCount; ++n) zero(results.arrays[n], problem.inputs * results.widths[n]);
  if (is_empty(problem)) {
    zero(gradients.x, problem.batch * problem.inputs);
    zero(gradients.scale, problem.batch * problem.inputs);
    return;
  }
  const BackwardPlan plan(problem, gradients, deterministic, limits);
  const std::int64_t copy_size = problem.inputs * plan.per_input;
  zero(workspace, plan.spare_copies * copy_size);
  const SplineBackward<T> kernel(problem, upstream, gradients, workspace, plan);
  device.launch(kernel, least(kernel.tiles(), limits.blocks));
  if (plan.spare_copies == 0) return;
  const ParameterSums<T> spare = results.copy_at(workspace, problem.inputs);
  for (int n = 0; n < ParameterSums<T>::kCount; ++n) {
    if (results.arrays[n] == nullptr) continue;
    const std::int64_t count = problem.inputs * results.widths[n];
    device.launch(AddCopies<T>{results.arrays[n], count, spare.arrays[n], copy_size, plan.spare_copies},
                  least(divide_up(count, kBlockThreads), limits.blocks));
  }
}

}  // namespace ansatz::detail::gpu
