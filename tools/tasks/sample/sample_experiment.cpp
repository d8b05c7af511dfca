#include <ansatz/tools/tasks/sample/sample_experiment.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/json/blame.h>
#include <ansatz/core/json/lists.h>
#include <ansatz/core/random.h>
#include <ansatz/data/array_file.h>
#include <ansatz/data/tables/sheet_source.h>
#include <ansatz/tools/tasks/common/formula_reader.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Kind = sample::Distribution::Kind;

VectorXd vector_of(const std::vector<double>& values) {
  return Eigen::Map<const VectorXd>(values.data(), std::ssize(values));
}

sample::Distribution read_distribution(const Config& config, FormulaReader& reader) {
  config.allow({"normal", "lognormal", "log_normal", "uniform", "bounded"});
  if (config.members().size() != 1) config.fail(R"(expected one distribution, as in {"normal": [0, 1]})");
  const auto [name, pair] = config.members()[0];
  const std::vector<double> numbers = reader.numbers(pair);
  const Kind kind = name == "normal" ? Kind::kNormal : (name.starts_with("log") ? Kind::kLogNormal : Kind::kUniform);
  if (numbers.size() != 2 || numbers[1] <= (kind == Kind::kUniform ? numbers[0] : 0))
    pair.fail(kind == Kind::kUniform ? "expected [low, high], with low < high"
                                     : "expected [mean, deviation], with a positive deviation");
  return {kind, numbers[0], numbers[1]};
}

sample::Options read_options(const Config& document, Index unknowns) {
  using sample::Method;
  const Config config = document.member_or("method", "{}");
  sample::Options options{
      .method = config.choice_or<Method>(
          "type", Method::kEkhmc,
          {{"ekhmc", Method::kEkhmc}, {"eks", Method::kEks}, {"pcn", Method::kPcn}, {"hmc", Method::kHmc}}),
      .seed = static_cast<std::uint64_t>(document.integer_or("seed", 0, {0, 0x1p53}))};
  options.steps = static_cast<int>(config.integer_or("steps", options.resolved(unknowns).steps, {1, 1e9}));
  options = options.resolved(unknowns);
  if (!options.is_ensemble()) {
    config.allow({"type", "chains", "steps", "warmup", "step"});
    options.particles = static_cast<int>(config.integer_or("chains", options.particles, {1, 1e6}));
    options.warmup = static_cast<int>(config.integer_or("warmup", options.warmup, {0, 1e9}));
    if (config.has("step")) options.step = config["step"].number(kPositive);
    return options;
  }
  config.allow({"type", "particles", "steps", "step", "damping", "gradients", "correction", "force_factor"});
  options.particles = static_cast<int>(config.integer_or("particles", options.particles, {3, 1e9}));
  options.step = config.number_or("step", options.step, kPositive);
  options.damping = config.number_or("damping", options.damping, kPositive);
  options.gradients = config.boolean_or("gradients", false);
  options.correction = config.boolean_or("correction", true);
  options.force_factor = config.number_or("force_factor", 0, kNonNegative);
  return options;
}

VectorXd run_tape(const Tape& tape, const VectorXd& point) {
  TapeRunner runner(tape);
  for (Index k = 0; k < point.size(); ++k) runner.inputs()[k].fill(point[k]);
  runner.run();
  VectorXd values(tape.output_registers.size());
  for (Index k = 0; k < values.size(); ++k) values[k] = runner.output(k)[0];
  return values;
}

class Reader {
 public:
  explicit Reader(const Config& document) : document_(document), forward_(document["forward"]) {
    const Config observations = document["observations"];
    if (observations.is_text() || (observations.is_object() && !observations.has("truth"))) {
      if (observations.is_object()) observations.allow({"file", "table", "column"});
      table_ = open_sheet(observations);
      if (observations.is_text() && table_->names().size() > 1)
        observations.fail(R"(the table has several columns; write {"file": ..., "column": ...})");
      column_ = (observations.is_object() && observations.has("column")) || table_->names().size() > 1
                    ? table_->column(observations["column"].text())
                    : 0;
    }
    if (forward_.is_object() && forward_.has("type")) {
      read_darcy();
    } else {
      for (const auto& member : document["unknowns"].members()) names_.push_back(member.first);
      if (names_.empty()) document["unknowns"].fail("there must be an unknown");
    }
    // One formula is evaluated at each row of the table, whose other columns it may use.
    std::vector<std::string> variables = experiment_.darcy ? std::vector<std::string>() : names_;
    for (int k = 0; table_ && forward_.is_text() && k < std::ssize(table_->names()); ++k) {
      if (k == column_ || !is_name(table_->names()[k])) continue;
      variables.push_back(table_->names()[k]);
      covariates_.push_back(k);
    }
    reader_.emplace(document, variables);
  }

  SampleExperiment read() {
    experiment_.parameters = reader_->parameters();
    for (const std::string& name : names_) {
      const Config config = experiment_.darcy ? document_.member_or("unknowns", R"({"prior": {"normal": [0, 10]}})")
                                              : document_["unknowns"][name];
      config.allow({"prior", "start"});
      sample::Unknown& unknown = experiment_.problem.unknowns.emplace_back(
          sample::Unknown{name, read_distribution(config["prior"], *reader_)});
      if (config.has("start")) unknown.start = read_distribution(config["start"], *reader_);
    }
    experiment_.options = read_options(document_, std::ssize(names_));
    if (!experiment_.darcy) forward_.is_object() ? read_command() : read_formulas();
    const Config observations = document_["observations"];
    const bool made_up = !table_ && observations.is_object();
    VectorXd& y = experiment_.problem.observations =
        made_up ? outputs_at_truth(observations)
                : vector_of(table_ ? table_column(column_) : reader_->numbers(observations));
    if (outputs_ > 0 && outputs_ != y.size())
      observations.fail(
          fmt::format("there are {} observations, but the forward model has {} outputs", y.size(), outputs_));
    const MatrixXd& noise = experiment_.problem.noise = read_noise(document_["noise"], y.size());
    if (made_up && noise.cols() > 1) observations.fail("observations are made up only with independent noise");
    RandomStream random(0, "made-up noise");
    for (Index k = 0; made_up && k < y.size(); ++k) y[k] += std::sqrt(noise(k, 0)) * random.normal();
    return std::move(experiment_);
  }

 private:
  template <class Description>
  void make_model(const Description& description) {
    experiment_.model = blaming(forward_, [&] { return sample::make_model(description); });
  }

  void read_darcy() {
    forward_.allow({"type", "cells", "modes", "sensors", "tau", "alpha", "source"});
    auto darcy = forward_["type"].choice<sample::Darcy>({{"darcy", {}}});
    for (const auto& [key, value] :
         {std::pair("cells", &darcy.cells), {"modes", &darcy.modes}, {"sensors", &darcy.sensors}})
      *value = static_cast<int>(forward_.integer_or(key, *value, {1, 1024}));
    for (const auto& [key, value] : {std::pair("tau", &darcy.tau), {"alpha", &darcy.alpha}, {"source", &darcy.source}})
      *value = forward_.number_or(key, *value, kPositive);
    make_model(darcy);
    experiment_.darcy = darcy;
    outputs_ = Index{darcy.sensors} * darcy.sensors;
    for (int k = 1; k < darcy.modes * darcy.modes; ++k)
      names_.push_back(fmt::format("u_{}_{}", k % darcy.modes, k / darcy.modes));
  }

  void read_command() {
    forward_.allow({"command", "seconds", "folder"});
    if (!forward_["command"].is_list())
      forward_["command"].fail(R"(expected a list of arguments, as in ["python3", "model.py"]; no shell reads it)");
    sample::Command command{
        {}, names_, forward_.member_or("folder", R"(".")").file(), forward_.number_or("seconds", 60, kPositive)};
    for (const Config& argument : forward_["command"].items()) command.arguments.push_back(argument.formula());
    make_model(command);
  }

  void read_formulas() {
    const std::vector<Expr> unknowns(reader_->variables().begin(), reader_->variables().begin() + std::ssize(names_));
    std::vector<Expr> outputs;
    for (const Config& item : one_or_many(forward_)) outputs.push_back(reader_->scope().expression(formula_at(item)));
    if (outputs.empty()) forward_.fail("there must be a formula");
    if (table_ && forward_.is_text()) outputs = at_rows(outputs[0]);
    outputs_ = std::ssize(outputs);
    experiment_.model.outputs = [tape = Tape(unknowns, outputs)](const VectorXd& point) {
      return run_tape(tape, point);
    };
    if (!experiment_.options.needs_jacobian()) return;
    std::vector<Expr> slopes;
    for (const Expr unknown : unknowns)
      std::ranges::transform(outputs, std::back_inserter(slopes), [&](Expr e) { return derivative(e, unknown); });
    experiment_.model.jacobian = [tape = Tape(unknowns, slopes), rows = outputs_](const VectorXd& point) -> MatrixXd {
      return run_tape(tape, point).reshaped(rows, point.size());
    };
  }

  [[nodiscard]] std::vector<double> table_column(int column) const {
    return table_->numbers(column, MissingCells::kRefuse);
  }

  std::vector<Expr> at_rows(Expr formula) {
    const std::vector<Expr> used = nodes_below({formula});
    std::vector<std::map<Expr, Expr>> rows(table_->rows());
    for (std::size_t k = 0; k < covariates_.size(); ++k) {
      const Expr variable = reader_->variables()[names_.size() + k];
      if (!std::ranges::binary_search(used, variable)) continue;
      for (std::size_t row = 0; const double value : table_column(covariates_[k]))
        rows[row++][variable] = formula.graph().constant(value);
    }
    std::vector<Expr> outputs(rows.size());
    std::ranges::transform(rows, outputs.begin(),
                           [&](const std::map<Expr, Expr>& row) { return substitute({formula}, row)[0]; });
    return outputs;
  }

  VectorXd outputs_at_truth(const Config& config) {
    config.allow({"truth"});
    VectorXd& truth = experiment_.truth;
    if (config["truth"].is_list()) {
      truth = vector_of(reader_->numbers(config["truth"]));
      if (truth.size() != std::ssize(names_))
        config["truth"].fail(fmt::format("expected a value for each of {} unknowns", names_.size()));
    } else {
      const sample::Distribution distribution = read_distribution(config["truth"], *reader_);
      RandomStream random(0, "truth");
      truth.resize(std::ssize(names_));
      for (double& value : truth) value = distribution.value(random.normal());
    }
    return experiment_.model.outputs(truth);
  }

  MatrixXd read_noise(const Config& config, Index count) {
    if (config.is_object() && !config.has("column")) {
      config.allow({"covariance", "column"});
      const Config matrix = config["covariance"];
      std::vector<double> entries = matrix.is_text() ? read_array(matrix.file(), "").values : std::vector<double>();
      for (const Config& row : matrix.is_text() ? std::vector<Config>() : matrix.items())
        std::ranges::copy(reader_->numbers(row), std::back_inserter(entries));
      if (std::ssize(entries) != count * count)
        matrix.fail(fmt::format("expected {0} x {0} numbers, for the observations", count));
      return vector_of(entries).reshaped(count, count);
    }
    if (config.is_object() && !table_) config.fail("a column needs a table of observations");
    const VectorXd deviations =
        config.is_object()
            ? vector_of(table_column(table_->column(config["column"].text())))
            : vector_of(config.is_list() ? reader_->numbers(config) : std::vector(count, reader_->number(config)));
    if (deviations.size() != count || !(deviations.array() > 0).all())
      config.fail(fmt::format("expected a positive deviation, or one for each of {} observations", count));
    return deviations.cwiseAbs2();
  }

  Config document_;
  Config forward_;
  std::unique_ptr<Sheet> table_;
  int column_ = 0;
  std::vector<int> covariates_;
  std::vector<std::string> names_;
  std::optional<FormulaReader> reader_;
  Index outputs_ = 0;
  SampleExperiment experiment_;
};

}  // namespace

SampleExperiment read_sample(const Config& document) {
  document.allow(
      {"task", "title", "parameters", "define", "unknowns", "forward", "observations", "noise", "method", "seed"});
  return Reader(document).read();
}

}  // namespace ansatz::detail
