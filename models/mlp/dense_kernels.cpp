#include <ansatz/core/jets/tiles.h>
#include <ansatz/models/mlp/dense_kernels.h>

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ansatz/models/mlp/dense_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ansatz::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;
using Vector = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr std::int64_t kWidth = hn::MaxLanes(kTag);
constexpr int kRegisters = HWY_ARCH_X86 && kWidth < 8 ? 16 : 32;

/// The most vectors of a block for which the sums of these rows fit the registers, beside their operands.
constexpr int vectors_for(int rows) {
  return static_cast<int>(std::bit_floor(std::min<std::size_t>(kBlock / kWidth, (kRegisters - 1) / (rows + 1))));
}

template <int kRows, int kColumns>
struct Tile {
  std::array<std::array<Vector, kColumns>, kRows> sums;

  /// Sets entry (row, column) to source(row, column).
  template <class Source>
  HWY_INLINE void fill(const Source& source) {
    ANSATZ_UNROLL
    for (int row = 0; row < kRows; ++row) {
      ANSATZ_UNROLL
      for (int column = 0; column < kColumns; ++column) sums[row][column] = source(row, column);
    }
  }

  /// Adds left(row, column) * right(column).
  template <class Left, class Right>
  HWY_INLINE void add_products(const Left& left, const Right& right) {
    std::array<Vector, kColumns> factors;
    ANSATZ_UNROLL
    for (int column = 0; column < kColumns; ++column) factors[column] = right(column);
    fill([&](int row, int column)
             HWY_ATTR { return hn::MulAdd(left(row, column), factors[column], sums[row][column]); });
  }

  /// Stores entry (row, column) at address(row, column).
  template <class Address>
  HWY_INLINE void store(const Address& address) const {
    ANSATZ_UNROLL
    for (int row = 0; row < kRows; ++row) {
      ANSATZ_UNROLL
      for (int column = 0; column < kColumns; ++column) hn::Store(sums[row][column], kTag, address(row, column));
    }
  }
};

/// y[row] = start(row, lane) + sum of weights(first + row, k) x[k].
template <int kRows, class Start>
HWY_INLINE void product_rows(const Matrix& weights, int first, const Lanes* x, Lanes* y, const Start& start) {
  constexpr int kVectors = vectors_for(kRows);
  const std::int64_t row_stride = weights.row_stride;
  for (std::int64_t lane = 0; lane < kBlock; lane += kVectors * kWidth) {
    Tile<kRows, kVectors> tile;
    tile.fill([&](int row, int vector) HWY_ATTR { return start(row, lane + vector * kWidth); });
    const double* column = weights.data + first * row_stride;
    for (int k = 0; k < weights.columns; ++k, column += weights.column_stride) {
      tile.add_products([&](int row, int) HWY_ATTR { return hn::Set(kTag, column[row * row_stride]); },
                        [&](int vector) HWY_ATTR { return hn::Load(kTag, &x[k][lane + vector * kWidth]); });
    }
    tile.store([&](int row, int vector) { return &y[row][lane + vector * kWidth]; });
  }
}

template <int kRows>
void affine_rows(const Matrix& weights, int first, const double* biases, const Lanes* x, BlockJets y, int components) {
  static constexpr std::array<double, kRows> kNoBiases{};
  const double* start = biases != nullptr ? biases + first : kNoBiases.data();
  for (int component = 0; component < components; ++component, x += weights.columns, start = kNoBiases.data()) {
    product_rows<kRows>(weights, first, x, y[component] + first,
                        [&](int row, std::int64_t) HWY_ATTR { return hn::Set(kTag, start[row]); });
  }
}

void affine_kernel(const Matrix& weights, const double* biases, const Lanes* x, BlockJets y, int components) {
  for_tiles<kPanel>(0, weights.rows,
                    [&](auto rows, int first) { affine_rows<rows()>(weights, first, biases, x, y, components); });
}

/// y += W x.
void add_product_kernel(const Matrix& weights, const Lanes* x, Lanes* y) {
  for_tiles<kPanel>(0, weights.rows, [&](auto rows, int first) HWY_ATTR {
    product_rows<rows()>(weights, first, x, y + first,
                         [&](int row, std::int64_t lane) HWY_ATTR { return hn::Load(kTag, &y[first + row][lane]); });
  });
}

/// The pointers are at the tile's first input, output and weight.
template <int kOutputs, int kInputs>
void add_lane_sums(const DenseLayer& layer, const Lanes* x, const Lanes* y_adjoint, int components, double* sums) {
  const std::int64_t inputs = layer.inputs;
  const auto address = [&](int input, int output) { return sums + (output * inputs + input) * kWidth; };
  Tile<kInputs, kOutputs> tile;
  tile.fill([&](int input, int output) HWY_ATTR { return hn::Load(kTag, address(input, output)); });
  for (int component = 0; component < components; ++component, x += inputs, y_adjoint += layer.outputs) {
    for (std::int64_t lane = 0; lane < kBlock; lane += kWidth) {
      tile.add_products([&](int input, int) HWY_ATTR { return hn::Load(kTag, &x[input][lane]); },
                        [&](int output) HWY_ATTR { return hn::Load(kTag, &y_adjoint[output][lane]); });
    }
  }
  tile.store(address);
}

/// `sums` holds one vector a weight.
void lane_sums_kernel(const DenseLayer& layer, const Lanes* x, const Lanes* y_adjoint, int components, double* sums) {
  for_tiles<kRegisters / 8>(0, layer.outputs, [&](auto outputs, int output) {
    for_tiles<kPanel>(0, layer.inputs, [&](auto inputs, int input) {
      add_lane_sums<decltype(outputs)::value, inputs()>(layer, x + input, y_adjoint + output, components,
                                                        sums + (std::int64_t{output} * layer.inputs + input) * kWidth);
    });
  });
}

void reduce_lanes_kernel(const double* sums, std::int64_t count, double* totals) {
  for (std::int64_t i = 0; i < count; ++i) {
    totals[i] += hn::GetLane(hn::SumOfLanes(kTag, hn::Load(kTag, sums + i * kWidth)));
  }
}

void add_lanes_kernel(const Lanes* terms, int count, Lanes* sums) {
  for (int i = 0; i < count; ++i) {
    ANSATZ_UNROLL
    for (std::int64_t lane = 0; lane < kBlock; lane += kWidth) {
      hn::Store(hn::Load(kTag, &sums[i][lane]) + hn::Load(kTag, &terms[i][lane]), kTag, &sums[i][lane]);
    }
  }
}

/// The pointers are at the tile's first input, its one output, and its first weight.
template <int kInputs>
void write_weight_rows(const DenseLayer& layer, const Lanes* x, const Lanes* y_adjoint, int components,
                       JacobianRows rows) {
  constexpr int kVectors = vectors_for(kInputs);
  for (std::int64_t lane = 0; lane < kBlock; lane += kVectors * kWidth) {
    const auto address = [&](int input, int vector) {
      return rows.data + input * rows.stride + lane + vector * kWidth;
    };
    Tile<kInputs, kVectors> tile;
    if (rows.accumulate) {
      tile.fill([&](int input, int vector) HWY_ATTR { return hn::Load(kTag, address(input, vector)); });
    } else {
      tile.fill([](int, int) HWY_ATTR { return hn::Zero(kTag); });
    }
    for (std::int64_t component = 0; component < components; ++component) {
      const Lanes* inputs = x + component * layer.inputs;
      const Lanes& output = y_adjoint[component * layer.outputs];
      tile.add_products([&](int input, int vector)
                            HWY_ATTR { return hn::Load(kTag, &inputs[input][lane + vector * kWidth]); },
                        [&](int vector) HWY_ATTR { return hn::Load(kTag, &output[lane + vector * kWidth]); });
    }
    tile.store(address);
  }
}

void jacobian_kernel(const DenseLayer& layer, const Lanes* x, const Lanes* y_adjoint, int components,
                     const JacobianRows& rows) {
  for (std::int64_t output = 0; output < layer.outputs; ++output) {
    for_tiles<kPanel>(0, layer.inputs, [&](auto inputs, int input) {
      JacobianRows part = rows;
      part.data += (layer.offset + output * layer.inputs + input) * rows.stride;
      write_weight_rows<inputs()>(layer, x + input, y_adjoint + output, components, part);
    });
    double* bias_row = rows.data + (layer.bias_offset() + output) * rows.stride;
    for (std::int64_t lane = 0; lane < kBlock; lane += kWidth) {
      const Vector start = rows.accumulate ? hn::Load(kTag, bias_row + lane) : hn::Zero(kTag);
      hn::Store(start + hn::Load(kTag, &y_adjoint[output][lane]), kTag, bias_row + lane);
    }
  }
}

}  // namespace
}  // namespace ansatz::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ansatz::detail {

HWY_EXPORT(affine_kernel);
HWY_EXPORT(add_product_kernel);
HWY_EXPORT(lane_sums_kernel);
HWY_EXPORT(reduce_lanes_kernel);
HWY_EXPORT(add_lanes_kernel);
HWY_EXPORT(jacobian_kernel);

void affine(const Matrix& weights, const double* biases, const Lanes* x, BlockJets y, int components) {
  HWY_DYNAMIC_DISPATCH(affine_kernel)(weights, biases, x, y, components);
}

void write_jacobian_rows(const DenseLayer& layer, const Lanes* x, const Lanes* y_adjoint, int components,
                         const JacobianRows& rows) {
  HWY_DYNAMIC_DISPATCH(jacobian_kernel)(layer, x, y_adjoint, components, rows);
}

DenseGradient::DenseGradient(const DenseLayer& layer, int components)
    : layer_(layer), components_(components), bias_sums_(layer.outputs) {
  constexpr int kWidestVector = 8;
  if (is_large()) {
    weight_sums_.resize(blocks_for(layer.inputs) * layer.outputs);
    transposed_.resize(kBlock);
  } else {
    weight_sums_.resize(blocks_for(layer.weight_count() * kWidestVector));
  }
}

bool DenseGradient::is_large() const {
  // With more weights, a vector of sums for each would crowd the caches.
  constexpr int kLeastLargeWeights = 4096;
  return layer_.inputs >= kBlock && layer_.weight_count() >= kLeastLargeWeights;
}

void DenseGradient::clear() {
  std::ranges::fill(weight_sums_, Lanes{});
  std::ranges::fill(bias_sums_, Lanes{});
}

void DenseGradient::add_block(const Lanes* x, const Lanes* y_adjoint) {
  HWY_DYNAMIC_DISPATCH(add_lanes_kernel)(y_adjoint, layer_.outputs, bias_sums_.data());
  if (is_large()) {
    add_block_transposed(x, y_adjoint);
  } else {
    HWY_DYNAMIC_DISPATCH(lane_sums_kernel)(layer_, x, y_adjoint, components_, weight_sums_.front().data());
  }
}

// The sums are indexed [input / kBlock][output][input % kBlock]. Lanes past the last input are never read back.
void DenseGradient::add_block_transposed(const Lanes* x, const Lanes* y_adjoint) {
  Lanes* sums = weight_sums_.data();
  for (int first = 0; first < layer_.inputs; first += kBlock, sums += layer_.outputs) {
    const int count = std::min(kBlock, layer_.inputs - first);
    for (std::int64_t component = 0; component < components_; ++component) {
      const Lanes* inputs = x + component * layer_.inputs + first;
      for (int input = 0; input < count; ++input) {
        ANSATZ_UNROLL
        for (int point = 0; point < kBlock; ++point) transposed_[point][input] = inputs[input][point];
      }
      const Matrix adjoints{.data = y_adjoint[component * layer_.outputs].data(),
                            .rows = layer_.outputs,
                            .columns = kBlock,
                            .row_stride = kBlock};
      HWY_DYNAMIC_DISPATCH(add_product_kernel)(adjoints, transposed_.data(), sums);
    }
  }
}

void DenseGradient::add_to(double* gradient) const {
  double* weights = gradient + layer_.offset;
  if (is_large()) {
    for (std::int64_t output = 0; output < layer_.outputs; ++output) {
      for (std::int64_t input = 0; input < layer_.inputs; ++input) {
        *weights++ += weight_sums_[input / kBlock * layer_.outputs + output][input % kBlock];
      }
    }
  } else {
    HWY_DYNAMIC_DISPATCH(reduce_lanes_kernel)(weight_sums_.front().data(), layer_.weight_count(), weights);
  }
  double* biases = gradient + layer_.bias_offset();
  for (const Lanes& sums : bias_sums_) *biases++ += std::reduce(sums.begin(), sums.end());
}

}  // namespace ansatz::detail
#endif
