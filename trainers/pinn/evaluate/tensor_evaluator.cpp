// The program in batched ATen operators. Points stay on the device; only the loss comes back to the host.
#include <ansatz/trainers/pinn/evaluate/evaluator.h>

#include <ansatz/models/jets/tensor_jets.h>
#include <ansatz/models/jets/tensor_tape.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/optim/block_sweep.h>

#include <ATen/ATen.h>

namespace ansatz::detail {
namespace {

using Kind = Program::Action::Kind;

// Each point carries a jet through each layer, so few of them fill the CPU's caches.
constexpr std::int64_t kJetBlocksOnCpu = 64;

class TensorEvaluator final : public Evaluator, public TensorSweep {
 public:
  TensorEvaluator(const Program& program, const Networks& networks, const at::TensorOptions& options)
      : TensorSweep(kJetBlocksOnCpu),
        program_(program),
        options_(options),
        uniform_(program.uniform_values, options),
        values_(program.values, options),
        gradient_(program.gradient, options),
        pullback_(program.pullback, options),
        jacobian_(program.jacobian, options) {
    for (const Program::NetworkCall& network_call : program.network_calls)
      network_calls_.push_back(networks[network_call.network]->tensor_jets(network_call.basis));
  }

  [[nodiscard]] std::int64_t blocks() const override { return points_.size(1) / kBlock; }
  [[nodiscard]] int residuals_per_point() const override { return program_.outputs; }

  void load(const Columns& point_values, std::int64_t blocks) override {
    points_ = to_tensor(point_values).view({std::ssize(point_values), blocks * kBlock}).to(options_);
  }

  void jacobian(const at::Tensor& x, std::int64_t first, const at::Tensor& transposed,
                const at::Tensor& outputs) override {
    const int rows = program_.outputs;
    const std::int64_t count = outputs.numel() / rows_per_block();
    const at::Tensor by_row = transposed.zero_().unflatten(1, {count, rows, kBlock}).permute({2, 0, 1, 3});
    const at::Tensor results = run(jacobian_, x, {first, count}, rows * (1 + program_.learned), by_row);
    by_output(outputs).copy_(results.narrow(0, 0, rows));
    by_row.slice(1, program_.offsets.back())
        .copy_(results.slice(0, rows).view({rows, program_.learned, count, kBlock}));
  }

 private:
  void batch_values(const at::Tensor& x, Blocks batch, const at::Tensor& outputs) override {
    by_output(outputs).copy_(run(values_, x, batch, program_.outputs));
  }

  at::Tensor add_batch_gradient(const at::Tensor& x, Blocks batch, const at::Tensor& gradient) override {
    const at::Tensor outputs = run_adjoint(gradient_, x, batch, gradient);
    return (program_.use == Program::Use::kSquares ? outputs.square() : outputs).sum(at::kDouble);
  }

  void add_batch_pullback(const at::Tensor& x, Blocks batch, const at::Tensor& seeds,
                          const at::Tensor& gradient) override {
    run_adjoint(pullback_, x, batch, gradient, by_output(seeds).flatten(1).unbind());
  }

  // From [block][output][lane] to a view [output, block, lane].
  [[nodiscard]] at::Tensor by_output(const at::Tensor& flat) const {
    return flat.view({-1, program_.outputs, kBlock}).transpose(0, 1);
  }

  at::Tensor run_adjoint(const TensorTape& tape, const at::Tensor& x, Blocks batch, const at::Tensor& gradient,
                         const std::vector<at::Tensor>& seeds = {}) {
    const at::Tensor results = run(tape, x, batch, program_.outputs + program_.learned, gradient, seeds);
    gradient.slice(0, program_.offsets.back()).add_(results.slice(0, program_.outputs).sum({1, 2}));
    return results.narrow(0, 0, program_.outputs);
  }

  // Returns [result, block, lane]. The networks add to `sink`: a gradient, or rows as [row, parameter, block, lane].
  at::Tensor run(const TensorTape& tape, const at::Tensor& x, Blocks batch, int results, const at::Tensor& sink = {},
                 const std::vector<at::Tensor>& seeds = {}) {
    const std::int64_t points = batch.count * kBlock;
    const auto stack = [points](std::vector<at::Tensor> tensors) {
      for (at::Tensor& tensor : tensors) tensor = tensor.expand({points});
      return at::stack(tensors);
    };
    const auto act = [&](int tag, const std::vector<at::Tensor>& arguments) -> at::Tensor {
      const Program::Action& action = program_.actions[tag];
      const Program::NetworkCall& network_call = program_.network_calls[action.network_call];
      const std::int64_t begin = program_.offsets[network_call.network];
      const std::int64_t end = program_.offsets[network_call.network + 1];
      const int components = action.kind == Kind::kForward ? network_call.input_components : network_call.basis.size();
      const at::Tensor jets = stack(arguments).view({components, -1, points});
      if (action.kind == Kind::kForward)
        return network_calls_[action.network_call]->forward(x.slice(0, begin, end), jets).flatten(0, 1);

      const bool per_point = action.kind == Kind::kBackwardRows;
      const auto adjoint =
          network_calls_[action.network_call]->backward(jets, {.per_point = per_point, .input = action.input_adjoint});
      const at::Tensor target = (per_point ? sink[action.row] : sink).slice(0, begin, end);
      target.add_(adjoint.parameters.reshape(target.sizes()));
      return action.input_adjoint ? adjoint.input.flatten(0, 1) : at::Tensor();
    };

    std::vector<at::Tensor> inputs = points_.narrow(1, batch.first * kBlock, points).unbind();
    std::ranges::copy(uniform_.run(x.slice(0, program_.offsets.back()).unbind(), program_.uniform_inputs()),
                      std::back_inserter(inputs));
    inputs.insert(inputs.end(), seeds.begin(), seeds.end());
    return stack(tape.run(inputs, results, act)).view({results, batch.count, kBlock});
  }

  const Program& program_;
  at::TensorOptions options_;
  TensorTape uniform_;
  TensorTape values_;
  TensorTape gradient_;
  TensorTape pullback_;
  TensorTape jacobian_;
  std::vector<std::unique_ptr<TensorJets>> network_calls_;
  at::Tensor points_;  // [input, point]
};

}  // namespace

std::unique_ptr<Evaluator> make_tensor_evaluator(const Program& program, const Networks& networks,
                                                 const at::TensorOptions& options) {
  const auto make = [&](const Program& part) { return make_tensor_evaluator(part, networks, options); };
  if (program.nonlocal) return make_nonlocal_evaluator(program, make, options);
  return std::make_unique<TensorEvaluator>(program, networks, options);
}

}  // namespace ansatz::detail
