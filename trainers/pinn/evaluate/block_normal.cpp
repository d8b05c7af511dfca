#include <ansatz/trainers/pinn/evaluate/block_normal.h>

#include <ansatz/trainers/optim/gram.h>

#include <ATen/ATen.h>

#include <algorithm>

namespace ansatz::detail {

BlockNormal::BlockNormal(const Program& program, const std::vector<bool>& held)
    : outputs_(program.outputs), parameters_(program.offsets.back() + program.learned) {
  for (int output = 0; output < outputs_; ++output) {
    Group own;
    const auto take = [&own](std::int64_t first, std::int64_t end) {
      if (first == end) return;
      if (own.runs.empty() || own.runs.back().first + own.runs.back().size != first) own.runs.push_back({first, 0});
      own.runs.back().size += end - first;
      own.size += end - first;
    };
    for (int network = 0; network + 1 < std::ssize(program.offsets); ++network) {
      if (!held[network] && std::ranges::count(program.untouched, std::pair(output, network)) == 0)
        take(program.offsets[network], program.offsets[network + 1]);
    }
    take(program.offsets.back(), parameters_);
    if (own.runs.empty()) continue;
    const auto group = std::ranges::find(groups_, own.runs, &Group::runs);
    (group == groups_.end() ? groups_.emplace_back(own) : *group).outputs.push_back(output);
  }
}

bool BlockNormal::is_dense() const {
  return std::ranges::all_of(groups_, [this](const Group& group) { return group.size == parameters_; });
}

void BlockNormal::add_rows(const at::Tensor& transposed, const at::Tensor& residuals) {
  const at::Tensor by_output = transposed.unflatten(1, {-1, outputs_, kBlock});
  const std::int64_t blocks = by_output.size(1);
  if (!gathered_.defined() || gathered_.numel() < transposed.numel())
    gathered_ = transposed.new_empty({transposed.numel()});
  for (Group& group : groups_) {
    const std::int64_t count = std::ssize(group.outputs);
    const at::Tensor rows =
        gathered_.narrow(0, 0, group.size * count * blocks * kBlock).view({-1, count, blocks, kBlock});
    const at::Tensor values = residuals.new_empty({count, blocks, kBlock});
    for (std::int64_t k = 0; k < count; ++k) {
      values[k].copy_(residuals.view({blocks, outputs_, kBlock}).select(1, group.outputs[k]));
      for (std::int64_t next = 0; const Run& run : group.runs) {
        rows.narrow(0, std::exchange(next, next + run.size), run.size)
            .select(1, k)
            .copy_(by_output.narrow(0, run.first, run.size).select(2, group.outputs[k]));
      }
    }
    if (!group.normal.defined()) group.normal = residuals.new_zeros({group.size + 1, group.size}).t();
    add_gram(rows.flatten(1), values.flatten(), group.normal);
  }
}

void BlockNormal::flush(const at::Tensor& normal) {
  for (const Group& group : groups_) {
    if (!group.normal.defined()) continue;
    std::vector<Run> columns = group.runs;
    columns.push_back({parameters_, 1});
    for (std::int64_t left = 0; const Run& column : columns) {
      for (std::int64_t top = 0; const Run& row : group.runs) {
        if (top > left) break;
        normal.narrow(0, row.first, row.size)
            .narrow(1, column.first, column.size)
            .add_(group.normal.narrow(0, top, row.size).narrow(1, left, column.size));
        top += row.size;
      }
      left += column.size;
    }
    group.normal.zero_();
  }
}

}  // namespace ansatz::detail
