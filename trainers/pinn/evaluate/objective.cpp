#include <ansatz/trainers/pinn/evaluate/objective.h>

#include <ansatz/core/threads.h>
#include <ansatz/trainers/optim/flat_parameters.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// Enough rows of the Jacobian at a time for matrix products to reach their rate.
constexpr std::int64_t kRowsPerVisit = 2048;
// Keeps the rows of the buffer from falling on the same cache sets.
constexpr std::int64_t kRowPadding = 8;

}  // namespace

std::vector<Program> compile_terms(const std::vector<Term>& terms, Ansatz& ansatz) {
  Graph& graph = ansatz.graph();
  const Expr share = graph.variable("(weight of the point)");
  std::vector<Program> programs;
  for (const Term& term : terms) {
    if (term.kind == Term::Kind::kEnergy) {
      programs.emplace_back(ansatz, std::vector{share * term.residuals[0].value}, std::vector{share},
                            Program::Use::kSum);
      continue;
    }
    std::vector<Expr> columns = term.data_variables;
    std::vector<Expr> outputs;
    for (const Residual& residual : term.residuals) {
      Expr value = residual.value;
      if (has_energy(terms))
        value = value + columns.emplace_back(graph.variable(fmt::format("(shift {})", outputs.size())));
      outputs.push_back(apply(Op::kSqrt, residual.weight * share) * value);
    }
    columns.push_back(share);
    programs.emplace_back(ansatz, outputs, columns, Program::Use::kSquares);
  }
  return programs;
}

PinnObjective::PinnObjective(const std::vector<Program>& programs, const Networks& networks, const Compute& compute)
    : held_(networks.size()) {
  std::vector<at::Tensor> parameters;
  for (const auto& network : networks)
    std::ranges::copy(network->module().parameters(), std::back_inserter(parameters));
  matrices_ = matrices_among(parameters);
  for (const Program& program : programs) {
    parts_.push_back({&program,
                      compute.fused ? make_fused_evaluator(program, networks)
                                    : make_tensor_evaluator(program, networks, compute.tensor_options()),
                      BlockNormal(program, held_)});
  }
}

void PinnObjective::hold(const std::vector<bool>& networks) {
  if (std::exchange(held_, networks) == networks) return;
  for (Part& part : parts_) part.normal = BlockNormal(*part.program, held_);
}

void PinnObjective::set_points(const std::vector<TermPoints>& points) {
  rows_ = 0;
  for (std::size_t i = 0; i < parts_.size(); ++i) {
    Part& part = parts_[i];
    part.blocks = blocks_for(std::ssize(points[i].weights));
    const std::int64_t padded = part.blocks * kBlock;
    Columns columns = points[i].columns;
    for (std::vector<double>& column : columns) column.resize(padded, column.back());
    columns.emplace_back(points[i].weights).resize(padded, 0.0);
    part.evaluator->load(evaluate(part.program->point_values, columns, padded), part.blocks);
    part.first_row = std::exchange(rows_, rows_ + part.blocks * part.rows_per_block());
  }
}

double PinnObjective::value(const at::Tensor& x) {
  const at::Tensor all = residuals(x).to(at::kDouble);
  double sum = 0;
  for (const Part& part : parts_) {
    const at::Tensor rows = part.rows_of(all);
    sum += (part.program->use == Program::Use::kSum ? rows : rows.square()).sum().item<double>();
  }
  return sum;
}

double PinnObjective::value_and_gradient(const at::Tensor& x, at::Tensor& gradient) {
  gradient.zero_();
  double loss = 0;
  for (const Part& part : parts_) loss += part.evaluator->add_gradient(x, gradient);
  return loss;
}

at::Tensor PinnObjective::residuals(const at::Tensor& x) {
  at::Tensor all = at::empty({rows_}, x.options());
  for (const Part& part : parts_) part.evaluator->values(x, part.rows_of(all));
  return all;
}

at::Tensor PinnObjective::pullback(const at::Tensor& x, const at::Tensor& weights) {
  at::Tensor gradient = at::zeros_like(x);
  for (const Part& part : parts_) part.evaluator->add_pullback(x, part.rows_of(weights).contiguous(), gradient);
  return gradient;
}

std::int64_t PinnObjective::reserve_rows(const at::Tensor& x, std::int64_t rows) {
  std::int64_t capacity = rows;
  for (const Part& part : parts_) capacity = std::max(capacity, part.rows_per_block() * thread_count());
  if (!jacobian_rows_.defined() || jacobian_rows_.size(1) < capacity + kRowPadding) {
    jacobian_rows_ = at::empty({x.numel(), capacity + kRowPadding}, x.options());
  }
  return capacity;
}

bool PinnObjective::add_normal_equations(const at::Tensor& x, const at::Tensor& normal) {
  if (parts_[0].normal.is_dense()) return false;
  const std::int64_t capacity = reserve_rows(x, kRowsPerVisit);
  for (Part& part : parts_) {
    for (std::int64_t done = 0; done < part.blocks;) {
      const std::int64_t blocks = std::min(part.blocks - done, capacity / part.rows_per_block());
      const at::Tensor outputs = at::empty({blocks * part.rows_per_block()}, x.options());
      const at::Tensor rows = jacobian_rows_.narrow(1, 0, outputs.numel());
      part.evaluator->jacobian(x, done, rows, outputs);
      part.normal.add_rows(rows, outputs);
      done += blocks;
    }
    part.normal.flush(normal);
  }
  return true;
}

void PinnObjective::visit_jacobian(const at::Tensor& x, const BlockVisitor& visit) {
  const std::int64_t capacity = reserve_rows(x, kRowsPerVisit);
  const at::Tensor outputs = at::empty({capacity}, x.options());
  std::int64_t filled = 0;
  const auto flush = [&] { visit(jacobian_rows_.narrow(1, 0, filled), outputs.narrow(0, 0, filled)); };
  for (const Part& part : parts_) {
    for (std::int64_t done = 0; done < part.blocks;) {
      if (filled + part.rows_per_block() > capacity) {
        flush();
        filled = 0;
      }
      const std::int64_t blocks = std::min(part.blocks - done, (capacity - filled) / part.rows_per_block());
      const std::int64_t rows = blocks * part.rows_per_block();
      part.evaluator->jacobian(x, done, jacobian_rows_.narrow(1, filled, rows), outputs.narrow(0, filled, rows));
      done += blocks;
      filled += rows;
    }
  }
  flush();
}

}  // namespace ansatz::detail
