// Each thread takes a range of blocks through the tape and the networks, while the block is in its cache.
#include <ansatz/trainers/pinn/evaluate/evaluator.h>

#include <ansatz/core/threads.h>
#include <ansatz/models/jets/fused_jets.h>

#include <algorithm>
#include <numeric>

namespace ansatz::detail {
namespace {

using Kind = Program::Action::Kind;

double sum_of(const Lanes& lanes) { return std::accumulate(lanes.begin(), lanes.end(), 0.0); }

// What one thread owns.
struct Worker {
  Worker(const Program& compiled, const Networks& networks)
      : program(compiled),
        uniform(program.uniform_values),
        values(program.values),
        gradient(program.gradient),
        pullback(program.pullback),
        jacobian(program.jacobian),
        sums(program.learned + 1),
        handler([this](int tag, const Lanes* arguments, Lanes* results) {
          act(program.actions[tag], arguments, results);
        }) {
    for (const Program::NetworkCall& network_call : program.network_calls)
      network_calls.push_back(networks[network_call.network]->fused_jets(network_call.basis));
  }

  void prepare(const double* x, TapeRunner& runner) {
    for (std::size_t s = 0; s < network_calls.size(); ++s)
      network_calls[s]->bind(x + program.offsets[program.network_calls[s].network]);
    for (int k = 0; k < program.learned; ++k) uniform.inputs()[k].fill(x[program.offsets.back() + k]);
    uniform.run();
    for (int k = 0; k < program.uniform_inputs(); ++k) runner.inputs()[program.point_inputs() + k] = uniform.output(k);
    std::ranges::fill(sums, Lanes{});
  }

  void act(const Program::Action& action, const Lanes* arguments, Lanes* results) const {
    FusedJets& network_call = *network_calls[action.network_call];
    Lanes* input_adjoint = action.input_adjoint ? results : nullptr;
    switch (action.kind) {
      case Kind::kForward: network_call.forward(arguments, results); break;
      case Kind::kBackward: network_call.backward(arguments, input_adjoint); break;
      case Kind::kBackwardRows: {
        double* corner = entry(program.offsets[program.network_calls[action.network_call].network], action.row);
        network_call.backward_rows(arguments, input_adjoint, {corner, stride, action.accumulate});
      }
    }
  }

  [[nodiscard]] double* entry(std::int64_t parameter, std::int64_t row) const {
    return rows + parameter * stride + row * kBlock;
  }

  void store_outputs(const TapeRunner& runner, double* destination) const {
    for (int k = 0; k < program.outputs; ++k) destination = std::ranges::copy(runner.output(k), destination).out;
  }

  // Sums by lane: the loss, then its derivatives by the learned parameters.
  void accumulate(const TapeRunner& runner) {
    const bool squares = program.use == Program::Use::kSquares;
    for (int k = 0; k < program.outputs; ++k) {
      const Lanes& output = runner.output(k);
      for (int i = 0; i < kBlock; ++i) sums[0][i] += squares ? output[i] * output[i] : output[i];
    }
    for (int k = 0; k < program.learned; ++k) {
      const Lanes& adjoint = runner.output(program.outputs + k);
      for (int i = 0; i < kBlock; ++i) sums[k + 1][i] += adjoint[i];
    }
  }

  // The parts of a block's rows that no network has written.
  void finish_rows() const {
    for (int row = 0; row < program.outputs; ++row) {
      for (int k = 0; k < program.learned; ++k) {
        std::ranges::copy(jacobian.output(program.outputs + row * program.learned + k),
                          entry(program.offsets.back() + k, row));
      }
    }
    for (const auto& [row, network] : program.untouched) {
      for (auto p = program.offsets[network]; p < program.offsets[network + 1]; ++p)
        std::fill_n(entry(p, row), kBlock, 0.0);
    }
  }

  double add_sums_to(double* total) const {
    for (std::size_t s = 0; s < network_calls.size(); ++s)
      network_calls[s]->add_gradient_to(total + program.offsets[program.network_calls[s].network]);
    for (int k = 0; k < program.learned; ++k) total[program.offsets.back() + k] += sum_of(sums[k + 1]);
    return sum_of(sums[0]);
  }

  const Program& program;
  TapeRunner uniform;
  TapeRunner values;
  TapeRunner gradient;
  TapeRunner pullback;
  TapeRunner jacobian;
  std::vector<Lanes> sums;
  TapeRunner::CallHandler handler;
  std::vector<std::unique_ptr<FusedJets>> network_calls;
  double* rows = nullptr;
  std::int64_t stride = 0;
};

class FusedEvaluator : public Evaluator {
 public:
  FusedEvaluator(const Program& program, Networks networks) : program_(program), networks_(std::move(networks)) {}

  void load(const Columns& point_values, std::int64_t blocks) override {
    blocks_ = blocks;
    points_.resize(blocks * point_values.size());
    auto lanes = points_.begin();
    for (std::int64_t block = 0; block < blocks; ++block) {
      for (const std::vector<double>& column : point_values) load_block(column, block, *lanes++);
    }
  }

  void values(const at::Tensor& x, const at::Tensor& outputs) override {
    auto* destination = outputs.data_ptr<double>();
    sweep(x, &Worker::values, 0, blocks_, [&](Worker& worker, std::int64_t block) {
      worker.values.run(worker.handler);
      worker.store_outputs(worker.values, destination + block * rows_per_block());
    });
  }

  double add_gradient(const at::Tensor& x, const at::Tensor& gradient) override {
    const int used = sweep(x, &Worker::gradient, 0, blocks_, [](Worker& worker, std::int64_t) {
      worker.gradient.run(worker.handler);
      worker.accumulate(worker.gradient);
    });
    return reduce(used, gradient);
  }

  void add_pullback(const at::Tensor& x, const at::Tensor& seeds, const at::Tensor& gradient) override {
    const auto* source = seeds.const_data_ptr<double>();
    const int used = sweep(x, &Worker::pullback, 0, blocks_, [&](Worker& worker, std::int64_t block) {
      Lanes* inputs = worker.pullback.inputs() + program_.point_inputs() + program_.uniform_inputs();
      for (int k = 0; k < program_.outputs; ++k) {
        std::copy_n(source + (block * program_.outputs + k) * kBlock, kBlock, inputs[k].begin());
      }
      worker.pullback.run(worker.handler);
      worker.accumulate(worker.pullback);
    });
    reduce(used, gradient);
  }

  void jacobian(const at::Tensor& x, std::int64_t first, const at::Tensor& transposed,
                const at::Tensor& outputs) override {
    auto* rows = transposed.data_ptr<double>();
    auto* destination = outputs.data_ptr<double>();
    const std::int64_t stride = transposed.stride(0);
    sweep(x, &Worker::jacobian, first, outputs.numel() / rows_per_block(), [&](Worker& worker, std::int64_t block) {
      worker.rows = rows + (block - first) * rows_per_block();
      worker.stride = stride;
      worker.jacobian.run(worker.handler);
      worker.finish_rows();
      worker.store_outputs(worker.jacobian, destination + (block - first) * rows_per_block());
    });
  }

 private:
  [[nodiscard]] std::int64_t rows_per_block() const { return std::int64_t{kBlock} * program_.outputs; }

  // Loads each block into a worker's runner and calls the body. Returns how many workers took part.
  template <class Body>
  int sweep(const at::Tensor& x, TapeRunner Worker::* runner, std::int64_t first, std::int64_t count,
            const Body& body) {
    const int used = static_cast<int>(std::min<std::int64_t>(thread_count(), count));
    while (std::ssize(workers_) < used) workers_.push_back(std::make_unique<Worker>(program_, networks_));
    const auto* parameters = x.const_data_ptr<double>();
    const int inputs = program_.point_inputs();
    parallel_shares(count, used, [&](int share, std::int64_t begin, std::int64_t end) {
      Worker& worker = *workers_[share];
      worker.prepare(parameters, worker.*runner);
      for (std::int64_t block = first + begin; block < first + end; ++block) {
        std::copy_n(points_.begin() + block * inputs, inputs, (worker.*runner).inputs());
        body(worker, block);
      }
    });
    return used;
  }

  double reduce(int used, const at::Tensor& gradient) {
    double loss = 0;
    for (int share = 0; share < used; ++share) loss += workers_[share]->add_sums_to(gradient.data_ptr<double>());
    return loss;
  }

  const Program& program_;
  Networks networks_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::vector<Lanes> points_;  // [block][input]
  std::int64_t blocks_ = 0;
};

}  // namespace

std::unique_ptr<Evaluator> make_fused_evaluator(const Program& program, const Networks& networks) {
  const auto make = [&](const Program& part) { return make_fused_evaluator(part, networks); };
  if (program.nonlocal) return make_nonlocal_evaluator(program, make, at::kDouble);
  return std::make_unique<FusedEvaluator>(program, networks);
}

}  // namespace ansatz::detail
