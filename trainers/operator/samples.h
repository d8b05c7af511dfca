// What an operator is trained and tested on.
#pragma once

#include <ansatz/trainers/operator/experiment.h>

#include <ATen/core/Tensor.h>

namespace ansatz::detail {

struct OperatorSamples {
  std::string name;
  /// Both are [sample, grid..., channel]. The inputs end with the targets' traces. There may be no targets.
  at::Tensor inputs;
  at::Tensor targets;
  at::Tensor scales;

  [[nodiscard]] std::int64_t count() const { return inputs.size(0); }
  [[nodiscard]] std::vector<std::int64_t> grid() const { return inputs.sizes().slice(1, inputs.dim() - 2).vec(); }
  [[nodiscard]] OperatorSamples rows(const at::Tensor& indices) const;
  [[nodiscard]] OperatorSamples rows(std::int64_t first, std::int64_t size) const;
};

struct OperatorData {
  OperatorSamples training;
  std::optional<OperatorSamples> validation;
  /// Only the traces of their targets are used.
  std::optional<OperatorSamples> unlabelled;
  std::vector<OperatorSamples> tests;
  /// 2 axis for an axis's first side, and 2 axis + 1 for its last.
  std::vector<int> traced_sides;
};

/// Appends the values of `fields` on each side, repeated across the grid.
at::Tensor with_traces(const at::Tensor& inputs, const at::Tensor& fields, const std::vector<int>& sides);

// These give physical values, in float64 on the CPU.

/// Reads `data`. `formulas` is null without a domain.
OperatorData read_operator_data(const Config& document, OperatorFormulas* formulas, const DataGenerator& generate);
/// Reads `members` and `functions`, and draws a family's members.
OperatorData draw_members(const Config& document, const OperatorFormulas& formulas);
/// Samples of a data source of the type `formula`.
OperatorSamples formula_samples(const Config& source, OperatorFormulas& formulas, std::uint64_t seed);

}  // namespace ansatz::detail
