// Outputs r(x, h) of the parameters x and of nonlocal terms h = K f(x), where f is an operand at the nodes of a rule:
//
//   dr/dx = (dr/dx at fixed h) + sum over the terms of diag(dr/dh) K df/dx.
//
// The local parts run on either back end. The values of h pass through the host.
#include <ansatz/trainers/pinn/evaluate/evaluator.h>

#include <ansatz/trainers/loop/stored_tensors.h>

#include <ATen/ATen.h>

namespace ansatz::detail {
namespace {

void load_points(Evaluator& evaluator, const Program& program, const Columns& columns) {
  const std::int64_t count = std::ssize(columns[0]);
  evaluator.load(evaluate(program.point_values, columns, count), blocks_for(count));
}

class NonlocalEvaluator : public Evaluator {
 public:
  NonlocalEvaluator(const Program& program, const EvaluatorFactory& make, const at::TensorOptions& options)
      : program_(program), parts_(*program.nonlocal), options_(options), local_(make(parts_.local)) {
    if (parts_.slopes) slopes_ = make(*parts_.slopes);
    for (const NonlocalProgram::Term& term : parts_.terms) terms_.push_back({.operand = make(term.operand)});
  }

  [[nodiscard]] std::int64_t blocks() const override { return points() / kBlock; }
  [[nodiscard]] int residuals_per_point() const override { return program_.outputs; }

  void load(const Columns& point_values, std::int64_t blocks) override {
    columns_ = point_values;
    for (std::vector<double>& column : columns_) column.resize(blocks * kBlock, column.back());
    for (std::size_t k = 0; k < terms_.size(); ++k) {
      NonlocalRule rule = nonlocal_rule(parts_.terms[k].kind, parts_.box[0], parts_.resolution, columns_[0]);
      const std::int64_t nodes = std::ssize(rule.nodes);
      const std::int64_t padded = blocks_for(nodes) * kBlock;
      terms_[k].weights = at::zeros({points(), padded}, options_);
      terms_[k].weights.narrow(1, 0, nodes).copy_(at::from_blob(rule.weights.data(), {points(), nodes}, at::kDouble));
      rule.nodes.resize(padded, rule.nodes.back());
      load_points(*terms_[k].operand, parts_.terms[k].operand, {rule.nodes});
    }
    coupled_at_.reset();
  }

  void values(const at::Tensor& x, const at::Tensor& outputs) override {
    couple(x);
    local_->values(x, outputs);
  }

  double add_gradient(const at::Tensor& x, const at::Tensor& gradient) override {
    at::Tensor outputs = x.new_empty({points() * program_.outputs});
    values(x, outputs);
    pull_through_terms(x, program_.use == Program::Use::kSquares ? 2 * outputs : outputs.fill_(1), gradient);
    return local_->add_gradient(x, gradient);
  }

  void add_pullback(const at::Tensor& x, const at::Tensor& seeds, const at::Tensor& gradient) override {
    couple(x);
    local_->add_pullback(x, seeds, gradient);
    pull_through_terms(x, seeds, gradient);
  }

  void jacobian(const at::Tensor& x, std::int64_t first, const at::Tensor& transposed,
                const at::Tensor& outputs) override {
    couple(x);
    local_->jacobian(x, first, transposed, outputs);
    const std::int64_t blocks = outputs.numel() / rows_per_block();
    const at::Tensor rows = transposed.unflatten(1, {blocks, program_.outputs, kBlock});
    for (std::int64_t k = 0; Term& term : terms_) {
      if (!term.jacobian.defined()) {
        term.jacobian = x.new_empty({x.numel(), term.weights.size(1)});
        term.operand->jacobian(x, 0, term.jacobian, x.new_empty({term.weights.size(1)}));
      }
      const at::Tensor by_x = term.jacobian.mm(term.weights.narrow(0, first * kBlock, blocks * kBlock).t());
      rows.addcmul_(by_x.view({-1, blocks, 1, kBlock}), slopes(x).select(1, k++).narrow(0, first, blocks));
    }
  }

 private:
  struct Term {
    std::unique_ptr<Evaluator> operand;
    /// [point, node]
    at::Tensor weights;
    /// [parameter, node], once it has been asked for.
    at::Tensor jacobian;
  };

  [[nodiscard]] std::int64_t points() const { return std::ssize(columns_[0]); }

  void couple(const at::Tensor& x) {
    if (coupled_at_.defined() && at::equal(x, coupled_at_)) return;
    coupled_at_ = x.clone();
    slope_values_.reset();
    columns_.resize(program_.point_inputs());
    for (Term& term : terms_) {
      const at::Tensor at_nodes = x.new_empty({term.weights.size(1)});
      term.operand->values(x, at_nodes);
      columns_.push_back(to_vector(term.weights.mv(at_nodes)));
      term.jacobian.reset();
    }
    load_points(*local_, parts_.local, columns_);
  }

  /// dr/dh as [block, term, output, lane].
  const at::Tensor& slopes(const at::Tensor& x) {
    if (slope_values_.defined()) return slope_values_;
    load_points(*slopes_, *parts_.slopes, columns_);
    slope_values_ = x.new_empty({points() / kBlock, std::ssize(terms_), program_.outputs, kBlock});
    slopes_->values(x, slope_values_.view(-1));
    return slope_values_;
  }

  void pull_through_terms(const at::Tensor& x, const at::Tensor& seeds, const at::Tensor& gradient) {
    const at::Tensor by_term = (slopes(x) * seeds.view({-1, 1, program_.outputs, kBlock})).sum(2);
    for (std::int64_t k = 0; const Term& term : terms_)
      term.operand->add_pullback(x, term.weights.t().mv(by_term.select(1, k++).flatten()), gradient);
  }

  const Program& program_;
  const NonlocalProgram& parts_;
  at::TensorOptions options_;
  std::unique_ptr<Evaluator> local_;
  std::unique_ptr<Evaluator> slopes_;
  std::vector<Term> terms_;
  /// The program's own, and then the terms' values.
  Columns columns_;
  at::Tensor coupled_at_;
  at::Tensor slope_values_;
};

}  // namespace

std::unique_ptr<Evaluator> make_nonlocal_evaluator(const Program& program, const EvaluatorFactory& make,
                                                   const at::TensorOptions& options) {
  return std::make_unique<NonlocalEvaluator>(program, make, options);
}

}  // namespace ansatz::detail
