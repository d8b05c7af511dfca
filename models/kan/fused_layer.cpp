#include <ansatz/models/kan/fused_layer.h>
#include <ansatz/models/mlp/activation_programs.h>

#include <algorithm>
#include <utility>

namespace ansatz::detail {
namespace {

void fill(Lanes* lanes, int count, double value) {
  for (int i = 0; i < count; ++i) lanes[i].fill(value);
}

}  // namespace

FusedKanLayer::FusedKanLayer(KanLayout layout, const KanBuffers& buffers, const KanPrograms& programs)
    : layout_(std::move(layout)),
      programs_(&programs),
      inputs_(layout_.options.inputs),
      outputs_(layout_.options.outputs),
      live_(layout_.options.degree + 1),
      fixed_spline_weight_(buffers.spline_weight),
      first_(inputs_),
      splines_(static_cast<std::size_t>(inputs_) * (programs.order + 2) * live_),
      scratch_(std::max(BlockSplines::record_size(live_ - 1), window() + programs.order + 1)) {
  const std::size_t knots = buffers.knots.size() / inputs_;
  for (int input = 0; input < inputs_; ++input) {
    lookups_.emplace_back(SplinePieces(std::span(buffers.knots).subspan(input * knots, knots), layout_.options.degree,
                                       resolved(layout_.options.edges.extension)));
  }
  prepare_base();

  // The jets of x and of its adjoint are the caller's. Without derivatives, they take each other's place.
  const int order = programs.order;
  factors_.assign(2 * order + 2, {.data = nullptr, .stride = inputs_});
  factors_[0] = new_jets(1);
  fill(factors_[0].data, inputs_, 1);
  for (int jet = 2; jet <= 2 * order; ++jet) factors_[jet] = new_jets(programs.components);
}

BlockJets FusedKanLayer::new_jets(int components) {
  return {.data = storage_.emplace_back(static_cast<std::size_t>(components) * inputs_).data(), .stride = inputs_};
}

// The base's derivatives are its jet along the line x + t.
void FusedKanLayer::prepare_base() {
  if (!layout_.has_base()) return;
  const int order = programs_->order;
  const BlockJets line = new_jets(order + 2);
  fill(line[1], inputs_, 1);
  if (layout_.options.edges.base == KanBase::kIdentity) {
    for (int r = 0; r <= order + 1; ++r) base_.push_back(line[r]);
    return;
  }
  silu_program_ = activation_program(JetBasis(1, {{order}}), Activation::kSilu);
  silu_ = {line, new_jets(order + 1), new_jets(order + 1), new_jets(order + 1), new_jets(order + 1)};
  base_.push_back(silu_[1].data);
  for (int r = 0; r <= order; ++r) base_.push_back(silu_[2][r]);
}

void FusedKanLayer::evaluate_base(const Lanes* x) {
  if (layout_.options.edges.base == KanBase::kIdentity) base_[0] = x;
  if (layout_.options.edges.base != KanBase::kSilu) return;
  std::copy_n(x, inputs_, silu_[0].data);
  activate_values(Activation::kSilu, silu_, inputs_);
  if (!silu_program_.empty()) run_program(silu_program_, silu_, inputs_);
}

std::int64_t FusedKanLayer::coefficient_offset(int input) const {
  return layout_.offset + std::int64_t{input} * layout_.splines() * outputs_;
}

Lanes* FusedKanLayer::splines_of(int input) { return &splines_[input * (programs_->order + 2) * live_]; }

InputEdges FusedKanLayer::edges_of(int input) {
  const int edge = input * outputs_;
  return {.programs = programs_,
          .input = input,
          .outputs = outputs_,
          .live = live_,
          .coefficients = parameters_ + coefficient_offset(input),
          .base_weight = layout_.has_base() ? parameters_ + layout_.base_offset() + edge : nullptr,
          .spline_weight = layout_.learns_spline_weight() ? parameters_ + layout_.spline_offset() + edge
                                                          : &fixed_spline_weight_[edge],
          .first = &first_[input],
          .splines = splines_of(input),
          .base = base_.data(),
          .factors = factors_.data(),
          .scratch = scratch_.data()};
}

void FusedKanLayer::forward(const double* parameters, const Lanes* x, Lanes* y) {
  parameters_ = parameters;
  factors_[1].data = const_cast<Lanes*>(x);  // No program has it as a target.
  if (programs_->order > 1) run_program(programs_->factors, factors_, inputs_);
  evaluate_base(x);
  for (int output = 0; output < outputs_; ++output) y[output].fill(parameters[layout_.bias_offset() + output]);
  fill(y + outputs_, (programs_->components - 1) * outputs_, 0);
  for (int input = 0; input < inputs_; ++input) {
    lookups_[input].evaluate(x[input], programs_->order + 2, first_[input], splines_of(input), scratch_.data());
    add_edges(edges_of(input), y);
  }
}

void FusedKanLayer::backward(const Lanes* y_adjoint, Lanes* x_adjoint, Lanes* entries) {
  const auto shared = [&](std::int64_t parameter) {
    return entries + live_entries() + (parameter - layout_.base_offset());
  };
  factors_.back().data = x_adjoint;
  for (int input = 0; input < inputs_; ++input) {
    const int edge = input * outputs_;
    edges_adjoint(edges_of(input), y_adjoint,
                  {.coefficients = entries + input * window(),
                   .base_weight = layout_.has_base() ? shared(layout_.base_offset() + edge) : nullptr,
                   .spline_weight = layout_.learns_spline_weight() ? shared(layout_.spline_offset() + edge) : nullptr,
                   .factors = x_adjoint != nullptr ? &factors_[programs_->order + 1] : nullptr});
  }
  std::copy_n(y_adjoint, outputs_, shared(layout_.bias_offset()));
  for (const KanEdgeIndex edge : layout_.removed) {
    const int place = edge.input * outputs_ + edge.output;
    for (int m = 0; m < live_; ++m) entries[edge.input * window() + m * outputs_ + edge.output] = {};
    if (layout_.has_base()) *shared(layout_.base_offset() + place) = {};
  }
  if (x_adjoint != nullptr && programs_->order > 0) run_program(programs_->factors_adjoint, factors_, inputs_);
}

void FusedKanLayer::add_to_gradient(const Lanes* entries, double* gradient) const {
  const int count = window();
  for (int input = 0; input < inputs_; ++input, entries += count) {
    double* coefficients = gradient + coefficient_offset(input);
    for (int lane = 0; lane < kBlock; ++lane) {
      double* live = coefficients + first_[input][lane] * outputs_;
      for (int entry = 0; entry < count; ++entry) live[entry] += entries[entry][lane];
    }
  }
  add_lane_sums(entries, shared_entries(), gradient + layout_.base_offset());
}

void FusedKanLayer::write_rows(const Lanes* entries, const JacobianRows& rows) const {
  const auto row = [&](std::int64_t parameter) { return rows.data + parameter * rows.stride; };
  if (!rows.accumulate) {
    for (auto parameter = layout_.offset; parameter < layout_.end(); ++parameter)
      std::fill_n(row(parameter), kBlock, 0.0);
  }
  for (int input = 0; input < inputs_; ++input) {
    std::array<std::int64_t, kBlock> places{};
    for (int lane = 0; lane < kBlock; ++lane) places[lane] = first_[input][lane] * outputs_ * rows.stride + lane;
    for (int entry = 0; entry < window(); ++entry, ++entries) {
      double* start = row(coefficient_offset(input) + entry);
      for (int lane = 0; lane < kBlock; ++lane) start[places[lane]] += (*entries)[lane];
    }
  }
  for (auto parameter = layout_.base_offset(); parameter < layout_.end(); ++parameter, ++entries) {
    double* target = row(parameter);
#pragma omp simd
    for (int lane = 0; lane < kBlock; ++lane) target[lane] += (*entries)[lane];
  }
}

void FusedKanLayer::write_columns(LaneIndices* columns) const {
  for (int input = 0; input < inputs_; ++input) {
    const auto offset = static_cast<std::int32_t>(coefficient_offset(input));
    LaneIndices next = first_[input];
    for (std::int32_t& column : next) column = offset + column * outputs_;
    for (int entry = window(); entry > 0; --entry) {
      *columns++ = next;
      for (std::int32_t& column : next) ++column;
    }
  }
  for (auto parameter = layout_.base_offset(); parameter < layout_.end(); ++parameter) {
    (columns++)->fill(static_cast<std::int32_t>(parameter));
  }
}

}  // namespace ansatz::detail
