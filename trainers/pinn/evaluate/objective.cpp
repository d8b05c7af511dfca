#include <ansatz/trainers/pinn/evaluate/objective.h>

#include <ansatz/models/spline.h>
#include <ansatz/trainers/optim/flat_parameters.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {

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
  if (!networks.empty() && std::ranges::all_of(networks, [](const auto& network) {
        return network->module().template as<SplineImpl>() != nullptr;
      }))
    sparse_axes_ = programs[0].coordinates;
  for (const Program& program : programs) {
    terms_.push_back({&program,
                      compute.fused ? make_fused_evaluator(program, networks)
                                    : make_tensor_evaluator(program, networks, compute.tensor_options()),
                      BlockNormal(program, held_)});
    add_part(*terms_.back().evaluator);
  }
}

void PinnObjective::hold(const std::vector<bool>& networks) {
  if (std::exchange(held_, networks) == networks) return;
  for (TermPart& term : terms_) term.normal = BlockNormal(*term.program, held_);
}

void PinnObjective::set_points(const std::vector<TermPoints>& points) {
  for (std::size_t i = 0; i < terms_.size(); ++i) {
    const std::int64_t blocks = blocks_for(std::ssize(points[i].weights));
    const std::int64_t padded = blocks * kBlock;
    Columns columns = points[i].columns;
    for (std::vector<double>& column : columns) column.resize(padded, column.back());
    terms_[i].places.assign(columns.begin(), columns.begin() + static_cast<std::ptrdiff_t>(sparse_axes_));
    columns.emplace_back(points[i].weights).resize(padded, 0.0);
    terms_[i].evaluator->load(evaluate(terms_[i].program->point_values, columns, padded), blocks);
  }
}

double PinnObjective::value(const at::Tensor& x) {
  const at::Tensor all = residuals(x).to(at::kDouble);
  double sum = 0;
  for (std::int64_t first = 0; const TermPart& term : terms_) {
    const at::Tensor rows = all.narrow(0, first, term.evaluator->row_count());
    sum += (term.program->use == Program::Use::kSum ? rows : rows.square()).sum().item<double>();
    first += rows.numel();
  }
  return sum;
}

bool PinnObjective::add_normal_equations(const at::Tensor& x, const at::Tensor& normal) {
  if (terms_[0].normal.is_dense()) return false;
  for (TermPart& term : terms_) {
    visit_rows({term.evaluator.get()}, x,
               [&](const at::Tensor& rows, const at::Tensor& outputs) { term.normal.add_rows(rows, outputs); });
    term.normal.flush(normal);
  }
  return true;
}

std::optional<SparseJacobian> PinnObjective::sparse_jacobian(const at::Tensor& x) {
  SparseJacobian jacobian{.columns = x.numel()};
  for (const TermPart& term : terms_) {
    if (sparse_axes_ == 0 || !term.evaluator->append_sparse_rows(x.contiguous(), jacobian)) return std::nullopt;
    for (std::int64_t block = 0; block < term.evaluator->blocks(); ++block) {
      for (int row = 0; row < term.program->outputs; ++row)
        append(jacobian.places, slice(term.places, block * kBlock, kBlock));
    }
  }
  return jacobian;
}

}  // namespace ansatz::detail
