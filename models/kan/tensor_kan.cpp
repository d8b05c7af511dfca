// Each order r in the formula of programs.h is one call of the spline operator, with F_r as its scale and the
// components as further points.
#include <ansatz/models/jets/tensor_program.h>
#include <ansatz/models/kan/layout.h>
#include <ansatz/models/kan/programs.h>
#include <ansatz/models/kan/tensor_kan.h>
#include <ansatz/models/kan/tensor_symbols.h>

#include <ATen/ATen.h>

#include <utility>

namespace ansatz::detail {
namespace {

/// From jets [component, feature, point] to the operator's [component and point, feature], and back.
at::Tensor to_batch(const at::Tensor& jets) { return jets.mT().flatten(0, 1).contiguous(); }
at::Tensor to_jets(const at::Tensor& batch, std::int64_t components) {
  return batch.unflatten(0, {components, batch.size(0) / components}).mT();
}

class TensorLayer {
 public:
  TensorLayer(KanLayout layout, const KanLayerImpl& layer, const KanPrograms& programs)
      : layout_(std::move(layout)),
        programs_(&programs),
        operands_{.knots = layer.knots.detach().clone(),
                  .base_weight = layer.base_weight.detach().clone(),
                  .spline_weight = layer.spline_weight.detach().clone(),
                  .spec = layer.spec()} {}

  at::Tensor forward(const at::Tensor& parameters, const at::Tensor& x) {
    bind(parameters);
    operands_.x = x[0].t().contiguous();
    factors_ = {x.new_ones({1, 1, 1}), x};
    for (int r = 2; r <= programs_->order; ++r) factors_.push_back(at::empty_like(x));
    run_program(programs_->factors, factors_);

    at::Tensor y = x.new_zeros({programs_->components, layout_.options.outputs, x.size(2)});
    y[0].add_(biases(parameters).unsqueeze(1));
    for (int r = 0; r <= programs_->order; ++r) {
      const at::Tensor part = of_order(y, r);
      part.add_(to_jets(apply(operands_of(r)), part.size(0)));
    }
    return y;
  }

  /// Adds to the layer's part of a gradient [parameter], unless that is undefined. Returns the adjoint of x if wanted.
  [[nodiscard]] at::Tensor backward(const at::Tensor& y_adjoint, const at::Tensor& gradient, bool wants_input) const {
    const bool summed = gradient.defined();
    if (!summed && !wants_input) return {};
    if (summed) biases(gradient).add_(y_adjoint[0].sum(1));
    std::vector<at::Tensor> jets(factors_.begin(), factors_.begin() + programs_->order + 1);
    at::Tensor x_adjoint = wants_input ? at::zeros_like(factors_[1]) : at::Tensor();
    for (int r = 0; r <= programs_->order; ++r) {
      const at::Tensor upstream = of_order(y_adjoint, r);
      const SplineMask mask{wants_input, summed, summed && layout_.has_base(), summed && layout_.learns_spline_weight(),
                            wants_input && r > 0};
      const SplineTensors by = spline_layer_backward(to_batch(upstream), operands_of(r), mask);
      if (mask[kByCoefficients]) coefficients(gradient).add_(by[kByCoefficients]);
      if (mask[kByBaseWeight]) weights(gradient, layout_.base_offset()).add_(by[kByBaseWeight]);
      if (mask[kBySplineWeight]) weights(gradient, layout_.spline_offset()).add_(by[kBySplineWeight]);
      if (mask[kByX]) x_adjoint[0].add_(to_jets(by[kByX], upstream.size(0)).sum(0));
      if (mask[kByScale]) {
        of_order(jets.emplace_back(at::empty_like(x_adjoint)), r).copy_(to_jets(by[kByScale], upstream.size(0)));
      }
    }
    if (!wants_input) return {};
    jets.push_back(x_adjoint);
    run_program(programs_->factors_adjoint, jets);
    return x_adjoint;
  }

  /// Adds to the layer's part of a Jacobian [parameter, point].
  void add_rows(const at::Tensor& y_adjoint, const at::Tensor& rows) const {
    biases(rows).add_(y_adjoint[0]);
    // A layer with one input, and an output for each B-spline and for the base, returns those functions themselves.
    const int splines = layout_.splines();
    const at::Tensor identity = at::eye(splines + 1, rows.options());
    SplineOperands probe{.coefficients = identity.narrow(0, 0, splines).unsqueeze(0),
                         .base_weight = identity.narrow(0, splines, 1),
                         .spline_weight = rows.new_ones({1, splines + 1}),
                         .spec = operands_.spec};
    for (int input = 0; input < layout_.options.inputs; ++input) {
      probe.x = operands_.x.narrow(1, input, 1).contiguous();
      probe.knots = operands_.knots.narrow(0, input, 1);
      for (int r = 0; r <= programs_->order; ++r) {
        probe.spec.order = r;
        const at::Tensor functions = apply(probe).t().contiguous();
        const at::Tensor basis = functions.narrow(0, 0, splines);
        const at::Tensor adjoint =
            r == 0 ? y_adjoint[0] : (of_order(y_adjoint, r) * of_order(factors_[r], r).narrow(1, input, 1)).sum(0);
        coefficients(rows)[input].addcmul_(basis.unsqueeze(1), adjoint * operands_.spline_weight[input].unsqueeze(1));
        if (layout_.has_base()) weights(rows, layout_.base_offset())[input].addcmul_(adjoint, functions[splines]);
        if (layout_.learns_spline_weight()) {
          weights(rows, layout_.spline_offset())[input].addcmul_(adjoint, operands_.coefficients[input].t().mm(basis));
        }
      }
    }
  }

 private:
  // Views of the first axis of the parameters, a gradient or a Jacobian.
  [[nodiscard]] at::Tensor coefficients(const at::Tensor& flat) const {
    return flat.slice(0, layout_.offset, layout_.base_offset())
        .unflatten(0, {layout_.options.inputs, layout_.splines(), layout_.options.outputs});
  }
  [[nodiscard]] at::Tensor weights(const at::Tensor& flat, std::int64_t offset) const {
    return flat.narrow(0, offset, layout_.edges()).unflatten(0, {layout_.options.inputs, layout_.options.outputs});
  }
  [[nodiscard]] at::Tensor biases(const at::Tensor& flat) const {
    return flat.slice(0, layout_.bias_offset(), layout_.end());
  }

  void bind(const at::Tensor& parameters) {
    const auto take = [&](at::Tensor& operand, bool learned, std::int64_t offset) {
      operand = learned ? weights(parameters, offset) : operand.to(parameters.options());
    };
    operands_.knots = operands_.knots.to(parameters.options());
    operands_.coefficients = coefficients(parameters);
    take(operands_.base_weight, layout_.has_base(), layout_.base_offset());
    take(operands_.spline_weight, layout_.learns_spline_weight(), layout_.spline_offset());
  }

  /// The components at which F_r does not vanish.
  [[nodiscard]] at::Tensor of_order(const at::Tensor& jets, int r) const {
    return jets.slice(0, programs_->first_of_order[r], r == 0 ? 1 : programs_->components);
  }

  [[nodiscard]] SplineOperands operands_of(int r) const {
    SplineOperands operands = operands_;
    if (r == 0) return operands;
    const at::Tensor factor = of_order(factors_[r], r);
    operands.x = operands_.x.repeat({factor.size(0), 1});
    operands.scale = to_batch(factor);
    operands.spec.order = r;
    return operands;
  }

  static at::Tensor apply(const SplineOperands& of) {
    return spline_layer(of.x, of.knots, of.coefficients, of.base_weight, of.spline_weight, of.spec, of.scale);
  }

  KanLayout layout_;
  const KanPrograms* programs_;
  SplineOperands operands_;
  std::vector<at::Tensor> factors_;
};

class TensorNodes {
 public:
  TensorNodes(KanNodes nodes, const KanPrograms& programs) : nodes_(std::move(nodes)), programs_(&programs) {}

  at::Tensor forward(const at::Tensor& subnodes) {
    if (nodes_.products.empty()) return subnodes;
    subnodes_ = subnodes.split(1, 1);
    partial_products_ = subnodes_;
    std::vector<at::Tensor> values{subnodes.narrow(1, 0, nodes_.sums)};
    int first = nodes_.sums;
    for (const int arity : nodes_.products) {
      for (int factor = first + 1; factor < first + arity; ++factor) {
        partial_products_[factor] =
            run_binary_program(programs_->product, partial_products_[factor - 1], subnodes_[factor]);
      }
      first += arity;
      values.push_back(partial_products_[first - 1]);
    }
    return at::cat(values, 1);
  }

  [[nodiscard]] at::Tensor backward(const at::Tensor& adjoint) const {
    if (nodes_.products.empty()) return adjoint;
    std::vector<at::Tensor> adjoints = adjoint.split(1, 1);
    adjoints.resize(subnodes_.size());
    int node = nodes_.sums;
    int first = nodes_.sums;
    for (const int arity : nodes_.products) {
      at::Tensor rest = adjoint.narrow(1, node++, 1);
      for (int factor = first + arity - 1; factor > first; --factor) {
        adjoints[factor] = run_binary_program(programs_->product_adjoint, rest, partial_products_[factor - 1]);
        rest = run_binary_program(programs_->product_adjoint, rest, subnodes_[factor]);
      }
      adjoints[first] = rest;
      first += arity;
    }
    return at::cat(adjoints, 1);
  }

 private:
  KanNodes nodes_;
  const KanPrograms* programs_;
  std::vector<at::Tensor> subnodes_;
  std::vector<at::Tensor> partial_products_;  ///< Each at the place of its last factor.
};

class TensorKan final : public TensorJets {
 public:
  TensorKan(const KanOptions& options, const std::vector<KanLayer>& layers, const JetBasis& basis)
      : programs_(basis), parameter_count_(parameter_count(options)), inputs_(options.inputs()) {
    if (!options.removed.empty()) removed_ = at::tensor(removed_parameters(options));
    if (!options.used_inputs.empty()) used_inputs_ = at::tensor(input_positions(options));
    for (const KanLayout& layout : kan_layouts(options)) {
      layers_.emplace_back(layout, *layers[layers_.size()], programs_);
      nodes_.emplace_back(layout.nodes, programs_);
      symbols_.emplace_back(layout, programs_);
    }
  }

  at::Tensor forward(const at::Tensor& parameters, const at::Tensor& input) override {
    at::Tensor x = input.detach();
    at::Tensor weights = parameters.detach();
    if (used_inputs_.defined()) x = x.index_select(1, used_inputs_ = used_inputs_.to(x.device()));
    if (removed_.defined()) weights = weights.index_fill(0, removed_ = removed_.to(x.device()), 0);
    for (std::size_t index = 0; index < layers_.size(); ++index) {
      const at::Tensor sums = layers_[index].forward(weights, x);
      symbols_[index].forward(weights, x, sums);
      x = nodes_[index].forward(sums);
    }
    return x;
  }

  [[nodiscard]] Adjoint backward(const at::Tensor& output_adjoint, Wanted wanted) const override {
    at::Tensor adjoint = output_adjoint.detach();
    const at::Tensor result = wanted.per_point ? adjoint.new_zeros({parameter_count_, adjoint.size(2)})
                                               : adjoint.new_zeros({parameter_count_});
    for (std::size_t index = layers_.size(); index-- > 0;) {
      const at::Tensor upstream = nodes_[index].backward(adjoint);
      if (wanted.per_point) layers_[index].add_rows(upstream, result);
      adjoint = layers_[index].backward(upstream, wanted.per_point ? at::Tensor() : result, index > 0 || wanted.input);
      symbols_[index].backward(upstream, result, adjoint);
    }
    if (removed_.defined()) result.index_fill_(0, removed_, 0);
    if (wanted.input && used_inputs_.defined())
      adjoint = adjoint.new_zeros({adjoint.size(0), inputs_, adjoint.size(2)}).index_copy_(1, used_inputs_, adjoint);
    return {.parameters = result, .input = adjoint};
  }

 private:
  KanPrograms programs_;
  std::int64_t parameter_count_;
  std::int64_t inputs_;
  // Positions; undefined unless the network was pruned.
  at::Tensor removed_;
  at::Tensor used_inputs_;
  std::vector<TensorSymbols> symbols_;
  std::vector<TensorLayer> layers_;
  std::vector<TensorNodes> nodes_;
};

}  // namespace

std::unique_ptr<TensorJets> make_tensor_kan(const KanOptions& options, const std::vector<KanLayer>& layers,
                                            const JetBasis& basis) {
  return std::make_unique<TensorKan>(options, layers, basis);
}

}  // namespace ansatz::detail
