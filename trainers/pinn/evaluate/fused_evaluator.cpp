// A block of points goes through the program's tapes, which call the networks.
#include <ansatz/trainers/pinn/evaluate/evaluator.h>

#include <ansatz/core/threads.h>
#include <ansatz/models/jets/fused_jets.h>
#include <ansatz/trainers/optim/block_sweep.h>

#include <algorithm>
#include <numeric>

namespace ansatz::detail {
namespace {

using Kind = Program::Action::Kind;

double sum_of(const Lanes& lanes) { return std::accumulate(lanes.begin(), lanes.end(), 0.0); }

class ProgramWorker final : public BlockWorker {
 public:
  /// `points` are [block][input].
  ProgramWorker(const Program& program, const Networks& networks, const std::vector<Lanes>& points)
      : program_(program),
        points_(points),
        uniform_(program.uniform_values),
        values_(program.values),
        gradient_(program.gradient),
        pullback_(program.pullback),
        jacobian_(program.jacobian),
        sums_(program.learned + 1),
        handler_([this](int tag, const Lanes* arguments, Lanes* results) {
          act(program_.actions[tag], arguments, results);
        }) {
    for (const Program::NetworkCall& network_call : program.network_calls)
      network_calls_.push_back(networks[network_call.network]->fused_jets(network_call.basis));
  }

  void bind(const double* x) override {
    for (std::size_t s = 0; s < network_calls_.size(); ++s) network_calls_[s]->bind(x + offset_of(s));
    for (int k = 0; k < program_.learned; ++k) uniform_.inputs()[k].fill(x[program_.offsets.back() + k]);
    uniform_.run();
    for (TapeRunner* runner : {&values_, &gradient_, &pullback_, &jacobian_}) {
      for (int k = 0; k < program_.uniform_inputs(); ++k)
        runner->inputs()[program_.point_inputs() + k] = uniform_.output(k);
    }
    std::ranges::fill(sums_, Lanes{});
  }

  void values(std::int64_t block, double* outputs) override {
    run(values_, block);
    store_outputs(values_, outputs);
  }

  void add_gradient(std::int64_t block) override {
    run(gradient_, block);
    accumulate(gradient_);
  }

  void add_pullback(std::int64_t block, const double* seeds) override {
    Lanes* inputs = pullback_.inputs() + program_.point_inputs() + program_.uniform_inputs();
    for (int k = 0; k < program_.outputs; ++k) std::copy_n(seeds + k * kBlock, kBlock, inputs[k].begin());
    run(pullback_, block);
    accumulate(pullback_);
  }

  void jacobian(std::int64_t block, double* rows, std::int64_t stride, double* outputs) override {
    rows_ = rows;
    stride_ = stride;
    run(jacobian_, block);
    finish_rows();
    store_outputs(jacobian_, outputs);
  }

  void sparse_jacobian(std::int64_t block, std::vector<SparseJacobian::Entry>* rows, double* outputs) {
    sparse_rows_ = rows;
    run(jacobian_, block);
    sparse_rows_ = nullptr;
    for (int row = 0; row < program_.outputs; ++row) {
      for (int k = 0; k < program_.learned; ++k) {
        const Lanes& slopes = jacobian_.output(program_.outputs + row * program_.learned + k);
        for (int lane = 0; lane < kBlock; ++lane)
          rows[row * kBlock + lane].push_back({static_cast<std::int32_t>(program_.offsets.back() + k), slopes[lane]});
      }
    }
    store_outputs(jacobian_, outputs);
  }

  double add_sums_to(double* gradient) const override {
    for (std::size_t s = 0; s < network_calls_.size(); ++s) network_calls_[s]->add_gradient_to(gradient + offset_of(s));
    for (int k = 0; k < program_.learned; ++k) gradient[program_.offsets.back() + k] += sum_of(sums_[k + 1]);
    return sum_of(sums_[0]);
  }

 private:
  [[nodiscard]] std::int64_t offset_of(std::size_t network_call) const {
    return program_.offsets[program_.network_calls[network_call].network];
  }

  [[nodiscard]] double* entry(std::int64_t parameter, std::int64_t row) const {
    return rows_ + parameter * stride_ + row * kBlock;
  }

  void run(TapeRunner& runner, std::int64_t block) const {
    const int inputs = program_.point_inputs();
    std::copy_n(points_.begin() + block * inputs, inputs, runner.inputs());
    runner.run(handler_);
  }

  void act(const Program::Action& action, const Lanes* arguments, Lanes* results) const {
    FusedJets& network_call = *network_calls_[action.network_call];
    Lanes* input_adjoint = action.input_adjoint ? results : nullptr;
    switch (action.kind) {
      case Kind::kForward: network_call.forward(arguments, results); break;
      case Kind::kBackward: network_call.backward(arguments, input_adjoint); break;
      case Kind::kBackwardRows: {
        if (sparse_rows_ != nullptr) return append_sparse_rows(action, arguments, input_adjoint);
        double* corner = entry(offset_of(action.network_call), action.row);
        network_call.backward_rows(arguments, input_adjoint, {corner, stride_, action.accumulate});
      }
    }
  }

  void append_sparse_rows(const Program::Action& action, const Lanes* adjoint, Lanes* input_adjoint) const {
    FusedJets& network_call = *network_calls_[action.network_call];
    if (input_adjoint != nullptr) network_call.backward(adjoint, input_adjoint);
    std::vector<std::array<std::int32_t, kBlock>> columns(network_call.sparse_entries());
    std::vector<Lanes> values(columns.size());
    network_call.backward_sparse_rows(adjoint, {columns.data(), values.data()});
    const auto offset = static_cast<std::int32_t>(offset_of(action.network_call));
    for (int lane = 0; lane < kBlock; ++lane) {
      std::vector<SparseJacobian::Entry>& row = sparse_rows_[action.row * kBlock + lane];
      row.reserve(row.size() + columns.size() + program_.learned);
      for (std::size_t k = 0; k < columns.size(); ++k) {
        if (values[k][lane] != 0) row.push_back({offset + columns[k][lane], values[k][lane]});
      }
    }
  }

  void store_outputs(const TapeRunner& runner, double* destination) const {
    for (int k = 0; k < program_.outputs; ++k) destination = std::ranges::copy(runner.output(k), destination).out;
  }

  void accumulate(const TapeRunner& runner) {
    const bool squares = program_.use == Program::Use::kSquares;
    for (int k = 0; k < program_.outputs; ++k) {
      const Lanes& output = runner.output(k);
      for (int i = 0; i < kBlock; ++i) sums_[0][i] += squares ? output[i] * output[i] : output[i];
    }
    for (int k = 0; k < program_.learned; ++k) {
      const Lanes& adjoint = runner.output(program_.outputs + k);
      for (int i = 0; i < kBlock; ++i) sums_[k + 1][i] += adjoint[i];
    }
  }

  // The parts of a block's rows that no network has written.
  void finish_rows() const {
    for (int row = 0; row < program_.outputs; ++row) {
      for (int k = 0; k < program_.learned; ++k) {
        std::ranges::copy(jacobian_.output(program_.outputs + row * program_.learned + k),
                          entry(program_.offsets.back() + k, row));
      }
    }
    for (const auto& [row, network] : program_.untouched) {
      for (auto p = program_.offsets[network]; p < program_.offsets[network + 1]; ++p)
        std::fill_n(entry(p, row), kBlock, 0.0);
    }
  }

  const Program& program_;
  const std::vector<Lanes>& points_;
  TapeRunner uniform_;
  TapeRunner values_;
  TapeRunner gradient_;
  TapeRunner pullback_;
  TapeRunner jacobian_;
  std::vector<Lanes> sums_;  // By lane: the loss, then its derivatives by the learned parameters.
  TapeRunner::CallHandler handler_;
  std::vector<std::unique_ptr<FusedJets>> network_calls_;
  double* rows_ = nullptr;
  std::int64_t stride_ = 0;
  std::vector<SparseJacobian::Entry>* sparse_rows_ = nullptr;
};

class FusedEvaluator final : public Evaluator, public FusedSweep {
 public:
  FusedEvaluator(const Program& program, Networks networks) : program_(program), networks_(std::move(networks)) {}

  [[nodiscard]] std::int64_t blocks() const override { return blocks_; }
  [[nodiscard]] int residuals_per_point() const override { return program_.outputs; }

  void load(const Columns& point_values, std::int64_t blocks) override {
    blocks_ = blocks;
    points_.resize(blocks * point_values.size());
    auto lanes = points_.begin();
    for (std::int64_t block = 0; block < blocks; ++block) {
      for (const std::vector<double>& column : point_values) load_block(column, block, *lanes++);
    }
  }

  bool append_sparse_rows(const at::Tensor& x, SparseJacobian& jacobian) override {
    const std::int64_t first = std::ssize(jacobian.rows);
    jacobian.rows.resize(first + row_count());
    jacobian.residuals.resize(first + row_count());
    sweep(x, 0, blocks_, thread_count(), [&](BlockWorker& worker, int /*share*/, std::int64_t block) {
      const std::int64_t row = first + block * rows_per_block();
      dynamic_cast<ProgramWorker&>(worker).sparse_jacobian(block, &jacobian.rows[row], &jacobian.residuals[row]);
    });
    return true;
  }

 private:
  [[nodiscard]] std::unique_ptr<BlockWorker> make_worker() const override {
    return std::make_unique<ProgramWorker>(program_, networks_, points_);
  }

  const Program& program_;
  Networks networks_;
  std::vector<Lanes> points_;
  std::int64_t blocks_ = 0;
};

}  // namespace

std::unique_ptr<Evaluator> make_fused_evaluator(const Program& program, const Networks& networks) {
  const auto make = [&](const Program& part) { return make_fused_evaluator(part, networks); };
  if (program.nonlocal) return make_nonlocal_evaluator(program, make, at::kDouble);
  return std::make_unique<FusedEvaluator>(program, networks);
}

}  // namespace ansatz::detail
