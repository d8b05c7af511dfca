#include <ansatz/solvers/sample.h>

#include <ansatz/core/error.h>
#include <ansatz/core/memory.h>
#include <ansatz/core/text.h>
#include <ansatz/core/threads.h>
#include <ansatz/data/arrays/formats.h>
#include <ansatz/solvers/sample/diagnostics.h>
#include <ansatz/solvers/sample/walk.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::sample {
namespace {

using detail::Matrix;
using detail::quote;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// The columns of the history before the means.
constexpr Index kLeading = 3;

// A computed covariance is symmetric only to rounding.
constexpr double kCovarianceAsymmetry = 1e-10;
// Of its diagonal entry. A smaller pivot may be only what cholesky_root adds to a singular matrix.
constexpr double kLeastCovariancePivot = 1e-12;
// A larger misfit would overflow in the products of a step, so its run counts as failed.
constexpr double kLargestMisfit = 1e150;

// The usual bound on R-hat, and enough samples to know a mean to a tenth of a deviation.
constexpr double kLargestRHat = 1.05;
constexpr double kFewestEffectiveSamples = 100;
// A smaller spread, relative to the mean and the first spread, is rounding.
constexpr double kCollapsedSpread = 1e-12;

// In deviations: a drift too small to matter, and five times what chance gives the difference of two means.
double largest_settled_move(int particles) { return 0.1 + 7 / std::sqrt(particles); }

void require_sound(const Problem& problem, const Options& options) {
  const Index outputs = problem.observations.size();
  const auto n = static_cast<double>(problem.unknowns.size());
  if (n == 0 || outputs == 0 || !problem.observations.allFinite())
    throw InputError("there must be unknowns, and finite observations");
  if (problem.noise.rows() != outputs || (problem.noise.cols() != 1 && problem.noise.cols() != outputs))
    throw InputError(fmt::format("the noise is {} x {}, but there are {} observations", problem.noise.rows(),
                                 problem.noise.cols(), outputs));
  for (const Unknown& unknown : problem.unknowns) {
    for (const Distribution& d : {unknown.prior, unknown.start.value_or(unknown.prior)}) {
      if (!std::isfinite(d.a + d.b) || d.b <= (d.kind == Distribution::Kind::kUniform ? d.a : 0))
        throw InputError(quote(unknown.name) + " needs a positive deviation, or a lower bound below its upper one");
    }
  }
  if (options.steps < 1 || !(options.step >= 0) || !(options.damping > 0) || !(options.force_factor >= 0))
    throw InputError("the steps, the step, the damping and the force's factor cannot be negative");
  if (options.particles < (options.is_ensemble() ? 3 : 1))
    throw InputError("there must be at least three particles, or one chain");
  const double kept = options.is_ensemble() ? 0 : 3.0 * options.steps * options.particles * n;
  const double bytes =
      8 * (kept + 12.0 * options.particles * (n + static_cast<double>(outputs)) + 4 * n * (n + options.steps));
  if (bytes > detail::usable_memory())
    throw InputError(
        fmt::format("so many particles and steps need {} of memory; take fewer", detail::format_bytes(bytes)));
}

// The column of reciprocal deviations, or the inverse of the covariance's Cholesky factor.
Matrix whitening_of(const MatrixXd& noise) {
  if (noise.cols() == 1) {
    if (!(noise.array() > 0).all() || !noise.allFinite()) throw InputError("the noise must be positive and finite");
    return noise.cwiseSqrt().cwiseInverse();
  }
  const Matrix root = detail::cholesky_root(noise);
  if (!noise.isApprox(noise.transpose(), kCovarianceAsymmetry) ||
      !(root.diagonal().array().square() > kLeastCovariancePivot * noise.diagonal().array().abs()).all())
    throw InputError("the noise's covariance must be symmetric and positive definite");
  return root.triangularView<Eigen::Lower>().solve(Matrix::Identity(noise.rows(), noise.rows()));
}

Matrix starting_points(const Problem& problem, const Options& options) {
  detail::RandomStream random(options.seed, "start");
  Matrix z = detail::normal_matrix(std::ssize(problem.unknowns), options.particles, random);
  for (Index k = 0; const Unknown& unknown : problem.unknowns) {
    if (unknown.start)
      z.row(k) = z.row(k).unaryExpr([&](double draw) { return unknown.prior.normal(unknown.start->value(draw)); });
    if (!z.row(k++).allFinite())
      throw InputError("the start of " + quote(unknown.name) + " reaches beyond what its prior allows");
  }
  return z;
}

}  // namespace

Options Options::resolved(Index unknowns) const {
  Options options = *this;
  const auto choose = [](auto& value, auto fallback) { value = value == 0 ? fallback : value; };
  choose(options.particles, is_ensemble() ? static_cast<int>(std::max<Index>(500, 2 * unknowns + 2)) : 8);
  choose(options.steps, is_ensemble() ? 200 : (method == Method::kHmc ? 2000 : 20'000));
  if (is_ensemble()) choose(options.step, method == Method::kEks ? 0.1 : 0.35);
  choose(options.damping, 3.0);
  if (is_ensemble() || warmup < 0) options.warmup = is_ensemble() ? 0 : options.steps / 2;
  return options;
}

struct Sampler::State {
  [[nodiscard]] Index size() const { return std::ssize(problem.unknowns); }
  [[nodiscard]] Index rows() const { return std::ssize(history) / (kLeading + 2 * size()); }

  [[nodiscard]] Matrix values_at(Matrix z) const {
    for (Index k = 0; k < size(); ++k)
      z.row(k) = z.row(k).unaryExpr([&](double v) { return problem.unknowns[k].prior.value(v); });
    return z;
  }

  [[nodiscard]] Matrix whitened(const Matrix& m) const {
    return whitening.cols() == 1 ? whitening.col(0).asDiagonal() * m : detail::product(whitening, m);
  }

  void record() {
    const Matrix values = values_at(walk->positions);
    history.insert(history.end(), {static_cast<double>(rows()), walk->step_length, walk->squared_misfit});
    const VectorXd means = values.rowwise().mean();
    const VectorXd deviations = detail::centred(values).rowwise().norm() / std::sqrt(values.cols());
    for (const VectorXd* part : {&means, &deviations}) history.insert(history.end(), part->begin(), part->end());
    if (options.is_ensemble() || rows() <= options.warmup + 1) return;
    draws.insert(draws.end(), values.data(), values.data() + values.size());
    counts(kAccepted) += walk->acceptance;
  }

  void summarize_chains(Summary& summary) const {
    const Index length = std::ssize(draws) / size() / options.particles;
    if (length == 0) return;
    summary.samples.resize(length * options.particles, size());
    for (Index i = 0; i < std::ssize(draws); ++i)
      summary.samples(i % options.particles * length + i / options.particles / size(), i / options.particles % size()) =
          draws[i];
    summary.acceptance = counts(kAccepted) / static_cast<double>(length);
    summary.effective_size.resize(size());
    summary.r_hat.resize(size());
    detail::parallel_each(size(), [&](std::int64_t k) {
      const detail::Mixing mixing = detail::mixing_of(summary.samples.col(k), options.particles);
      summary.effective_size[k] = mixing.effective_size;
      summary.r_hat[k] = mixing.r_hat;
    });
    Index worst = 0;
    if (summary.r_hat.maxCoeff(&worst) > kLargestRHat ||
        summary.effective_size.minCoeff(&worst) < kFewestEffectiveSamples) {
      summary.warnings.push_back(fmt::format(
          "the chains have not mixed: {} has an R-hat of {:.3f} and {:.0f} effective samples; take more steps",
          quote(problem.unknowns[worst].name), summary.r_hat[worst], summary.effective_size[worst]));
    }
  }

  void check_ensemble(Summary& summary) const {
    if (options.particles < size() + 2) {
      summary.warnings.push_back(fmt::format(
          "{} particles cannot span {} unknowns, so the ensemble has collapsed onto a subspace; take at least {}",
          options.particles, size(), size() + 2));
    } else if (!options.correction && options.particles <= 2 * size() + 1) {
      summary.warnings.emplace_back("without the correction, so few particles collapse in the end");
    }
    if (rows() < 2) return;
    // The last quarter of the run, against the spread that chance gives a mean or a deviation.
    const Eigen::ArrayXd now = summary.history.row(rows() - 1).tail(2 * size());
    const Eigen::ArrayXd before = summary.history.row(3 * (rows() - 1) / 4).tail(2 * size());
    Index worst = 0;
    if ((now.tail(size()) / (now.head(size()).abs() + summary.history.row(0).tail(size()).transpose().array()))
            .minCoeff(&worst) < kCollapsedSpread) {
      summary.warnings.push_back("the ensemble has collapsed: " + quote(problem.unknowns[worst].name) +
                                 " no longer varies");
    } else if (const double move = ((now - before).abs() / now.tail(size()).replicate(2, 1)).maxCoeff(&worst);
               move > largest_settled_move(options.particles)) {
      summary.warnings.push_back(fmt::format(
          "the ensemble has not settled: {} moved by {:.2g} deviations in the last quarter; take more steps",
          quote(problem.unknowns[worst % size()].name), move));
    }
  }

  std::map<std::string, Matrix*> matrices() {
    std::map<std::string, Matrix*> all = walk->state();
    all.insert({{"counts", &counts}, {"positions", &walk->positions}});
    return all;
  }

  enum : std::uint8_t { kRounds, kEvaluations, kFailures, kAccepted, kCounts };

  Problem problem;
  Options options;
  Matrix whitening;
  std::unique_ptr<detail::Walk> walk;
  Matrix counts = Matrix::Zero(1, kCounts);
  std::vector<double> history;
  /// [step][unknown][chain]
  std::vector<double> draws;
};

Sampler::Sampler(Problem problem, const Options& options) : state_(std::make_unique<State>()) {
  State& s = *state_;
  s.problem = std::move(problem);
  s.options = options.resolved(s.size());
  require_sound(s.problem, s.options);
  s.whitening = whitening_of(s.problem.noise);
  VectorXd scales(s.size());
  std::ranges::transform(s.problem.unknowns, scales.begin(),
                         [](const Unknown& unknown) { return unknown.prior.slope(0); });
  Matrix start = starting_points(s.problem, s.options);
  s.walk = s.options.is_ensemble() ? detail::make_ensemble(s.options, std::move(start), scales)
                                   : detail::make_chains(s.options, std::move(start));
}

Sampler::Sampler(Sampler&&) noexcept = default;
Sampler& Sampler::operator=(Sampler&&) noexcept = default;
Sampler::~Sampler() = default;

const Problem& Sampler::problem() const { return state_->problem; }
const Options& Sampler::options() const { return state_->options; }
int Sampler::step() const { return static_cast<int>(std::max<Index>(state_->rows() - 1, 0)); }
int Sampler::steps() const { return options().warmup + options().steps; }
bool Sampler::finished() const { return step() >= steps() || !state_->walk->failure.empty(); }
MatrixXd Sampler::ask() const { return state_->values_at(state_->walk->query()); }

void Sampler::tell(const MatrixXd& outputs, const std::vector<MatrixXd>& jacobians) {
  State& s = *state_;
  const Matrix& z = s.walk->query();
  const Index count = s.problem.observations.size();
  if (finished()) throw InputError("the sampler has finished, and needs no more outputs");
  if (outputs.rows() != count || outputs.cols() != z.cols())
    throw InputError(fmt::format("the outputs are {} x {}, but there are {} observations and {} points", outputs.rows(),
                                 outputs.cols(), count, z.cols()));
  detail::Evaluation evaluation{s.whitened(outputs.colwise() - s.problem.observations),
                                Matrix(s.options.needs_jacobian() ? s.size() : 0, z.cols())};
  for (Index i = 0; i < z.cols(); ++i) {
    if (s.options.needs_jacobian()) {
      if (std::ssize(jacobians) != z.cols() || jacobians[i].rows() != count || jacobians[i].cols() != s.size())
        throw InputError(fmt::format("this method needs a Jacobian of {} x {} for each point", count, s.size()));
      evaluation.gradients.col(i) = s.whitened(jacobians[i]).transpose() * evaluation.misfits.col(i);
      for (Index k = 0; k < s.size(); ++k) evaluation.gradients(k, i) *= s.problem.unknowns[k].prior.slope(z(k, i));
    }
    if (evaluation.misfits.col(i).squaredNorm() + evaluation.gradients.col(i).norm() < kLargestMisfit) continue;
    evaluation.misfits.col(i).setConstant(std::nan(""));
    evaluation.gradients.col(i).setConstant(std::nan(""));
    ++s.counts(State::kFailures);
  }
  s.counts(State::kEvaluations) += static_cast<double>(z.cols());
  detail::RandomStream random(s.options.seed, "round", static_cast<std::uint64_t>(s.counts(State::kRounds)++));
  if (s.walk->absorb(std::move(evaluation), random)) s.record();
}

Summary Sampler::summary() const {
  const State& s = *state_;
  Summary summary{.status = finished() ? Summary::Status::kDone : Summary::Status::kRunning,
                  .samples = s.values_at(s.walk->positions).transpose(),
                  .history = Eigen::Map<const Matrix>(s.history.data(), s.rows(), kLeading + 2 * s.size()),
                  .evaluations = static_cast<std::int64_t>(s.counts(State::kEvaluations)),
                  .failures = static_cast<std::int64_t>(s.counts(State::kFailures))};
  if (!s.walk->failure.empty()) {
    summary.status = Summary::Status::kFailed;
    summary.warnings.push_back(s.walk->failure);
  } else if (s.options.is_ensemble()) {
    s.check_ensemble(summary);
  } else {
    s.summarize_chains(summary);
  }
  return summary;
}

void Sampler::save(const std::filesystem::path& file) const {
  detail::TensorFile stored{
      .arrays = {{"history", detail::view_of(state_->history)}, {"draws", detail::view_of(state_->draws)}}};
  for (const auto& [name, matrix] : state_->matrices())
    stored.arrays[name] =
        detail::view_of({matrix->data(), static_cast<std::size_t>(matrix->size())}, {matrix->rows(), matrix->cols()});
  detail::write_format(file, detail::kSamplerFormat, std::move(stored));
}

void Sampler::restore(const std::filesystem::path& file) {
  const detail::TensorFile stored = detail::read_format(file, detail::kSamplerFormat);
  Sampler fresh(problem(), options());
  State& s = *fresh.state_;
  for (const auto& [name, matrix] : s.matrices()) {
    const std::vector<double> values = detail::stored_doubles(stored, name);
    // Only an ensemble's survivors are among its positions.
    if (name == "positions" && s.options.is_ensemble() && !values.empty())
      matrix->resize(s.size(), std::ssize(values) / s.size());
    if (std::ssize(values) != matrix->size())
      throw InputError(file.string() + ": it belongs to another problem, or to other options");
    std::ranges::copy(values, matrix->data());
  }
  s.history = detail::stored_doubles(stored, "history");
  s.draws = detail::stored_doubles(stored, "draws");
  s.draws.resize(s.draws.size() - s.draws.size() % (s.size() * s.options.particles));
  *this = std::move(fresh);
}

}  // namespace ansatz::sample
