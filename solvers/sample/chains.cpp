// Independent Markov chains, advanced together so that their runs of G are parallel. Both methods share a normal
// approximation N(m, L L') of the posterior, which starts as the prior and is learned in windows during the warm-up.
//
//   pCN:  z' = m + sqrt(1 - beta^2) (z - m) + beta L xi   (Cotter et al., 2013; Pinski et al., 2015)
//   HMC:  leapfrog steps with the mass matrix (L L')^-1, over a random time near a quarter of a period.
//
// The step is tuned towards a rate of acceptance. After the warm-up nothing changes, so the chains are exact.
#include <ansatz/solvers/sample/walk.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

using Row = Eigen::Array<double, 1, Eigen::Dynamic>;

// Bounds the runs of G in a step while the leaps are still far too short.
constexpr double kMostLeaps = 128;
// Near the rate at which a random walk mixes best; and for HMC a cautious one, which keeps the leapfrog stable.
constexpr double kPcnAcceptance = 0.25;
constexpr double kHmcAcceptance = 0.85;
// A chain that has found no point where G works in so many steps is not likely to.
constexpr double kStepsToStart = 100;

// The first window is a share of the warm-up, with enough steps for a spread. Each ends so many times later than the
// last, since the approximation improves.
constexpr int kShortestWindow = 10;
constexpr int kFirstWindowsInWarmup = 32;
constexpr double kWindowGrowth = 1.5;
// Draws count from this share of a window's end on, when the chains have adapted to the last approximation.
constexpr double kWindowStart = 0.75;
// The rest of the warm-up tunes the step to the final approximation.
constexpr double kLastWindowEnd = 0.85;

// In equilibrium, the potentials of n unknowns spread by about sqrt(n/2). This is far beyond that.
double straggling_potential(Index n) { return 20 + 10 * std::sqrt(n); }

class Chains : public Walk {
 public:
  Chains(const sample::Options& options, Matrix start)
      : options_(options),
        query_(std::move(start)),
        n_(query_.rows()),
        count_(query_.cols()),
        potentials_(Matrix::Constant(2, count_, HUGE_VAL)),
        gradients_(Matrix::Zero(n_, count_)),
        momenta_(gradients_),
        mean_(Matrix::Zero(n_, 1)),
        root_(Matrix::Identity(n_, n_)),
        moments_(Matrix::Zero(n_ + 1, n_ + 1)) {
    positions = query_;
    numbers_(kLogStep) = std::log(options.step > 0 ? options.step : 0.1);
    numbers_(kWindowEnd) = std::max(kShortestWindow, options.warmup / kFirstWindowsInWarmup);
  }

  [[nodiscard]] const Matrix& query() const override { return query_; }
  std::map<std::string, Matrix*> state() override {
    return {{"query", &query_},         {"potentials", &potentials_},
            {"gradients", &gradients_}, {"momenta", &momenta_},
            {"mean", &mean_},           {"root", &root_},
            {"moments", &moments_},     {"numbers", &numbers_},
            {"threshold", &threshold_}};
  }

  bool absorb(Evaluation evaluation, RandomStream& random) override {
    const Row misfit = evaluation.misfits.colwise().squaredNorm();
    const Row potential = (misfit + query_.colwise().squaredNorm().array()) / 2;
    Matrix gradient = is_hamiltonian() ? (evaluation.gradients + query_).eval() : gradients_;
    if (is_hamiltonian() && numbers_(kLeapsLeft) > 0) {
      const bool is_last = --numbers_(kLeapsLeft) == 0;
      momenta_ -= (is_last ? 0.5 : 1) * numbers_(kLeap) * product(root_.transpose(), gradient);
      if (!is_last) {
        drift();
        return false;
      }
    }
    const Row excess = potential + auxiliary(query_) - threshold_.row(0).array();
    acceptance = 0;
    for (Index c = 0; c < count_; ++c) {
      const double chance = std::isnan(excess[c]) ? 0 : std::min(1.0, std::exp(-excess[c]));
      acceptance += chance / static_cast<double>(count_);
      if (!(random.uniform() < chance)) continue;
      positions.col(c) = query_.col(c);
      gradients_.col(c) = gradient.col(c);
      potentials_.col(c) << potential[c], misfit[c];
    }
    squared_misfit = potentials_.row(1).mean() / static_cast<double>(evaluation.misfits.rows());
    if (++numbers_(kSteps) <= options_.warmup) tune();
    if (numbers_(kSteps) > kStepsToStart && !potentials_.allFinite())
      failure = "the forward model fails wherever a chain has tried to start";
    propose(random);
    return true;
  }

 private:
  enum : std::uint8_t { kSteps, kLogStep, kLeap, kLeapsLeft, kWindowEnd, kSinceWindow, kNumbers };

  [[nodiscard]] bool is_hamiltonian() const { return options_.method == sample::Method::kHmc; }

  // What the proposal conserves beside the potential: the kinetic energy, or minus the approximation's potential.
  [[nodiscard]] Row auxiliary(const Matrix& z) const {
    if (is_hamiltonian()) return momenta_.colwise().squaredNorm() / 2;
    Row energies(count_);
    for (Index c = 0; c < count_; ++c)
      energies[c] = -root_.triangularView<Eigen::Lower>().solve(Eigen::VectorXd(z.col(c) - mean_)).squaredNorm() / 2;
    return energies;
  }

  // A path on which G has failed stays where it is, and is rejected for its momentum.
  void drift() {
    query_ += numbers_(kLeap) * product(root_, momenta_).unaryExpr([](double v) { return std::isfinite(v) ? v : 0; });
  }

  void propose(RandomStream& random) {
    step_length = std::exp(numbers_(kLogStep));
    momenta_ = normal_matrix(n_, count_, random);
    threshold_ = potentials_.row(0).array() + auxiliary(positions);
    if (!is_hamiltonian()) {
      // Some far shorter steps keep a chain moving where the approximation's tails are too light.
      const double beta = std::min(1.0, step_length) * (random.below(4) == 0 ? random.uniform() : 1);
      query_ = (std::sqrt(1 - beta * beta) * (positions.colwise() - mean_.col(0)) + beta * product(root_, momenta_))
                   .colwise() +
               mean_.col(0);
      return;
    }
    numbers_(kLeap) = step_length * random.uniform(0.6, 1.2);
    const double most = numbers_(kSteps) < options_.warmup / 2.0 ? kMostLeaps / 4 : kMostLeaps;
    numbers_(kLeapsLeft) = std::min(std::ceil(random.uniform(1, 2.2) / numbers_(kLeap)), most);
    momenta_ -= numbers_(kLeap) / 2 * product(root_.transpose(), gradients_);
    query_ = positions;
    drift();
  }

  void tune() {
    if (options_.step == 0) {
      const double target = is_hamiltonian() ? kHmcAcceptance : kPcnAcceptance;
      numbers_(kLogStep) =
          std::min(0.0, numbers_(kLogStep) + 2 * (acceptance - target) / std::sqrt(++numbers_(kSinceWindow)));
    }
    if (numbers_(kWindowEnd) > kLastWindowEnd * options_.warmup) return;
    gather_stragglers();
    Matrix extended(n_ + 1, count_);
    extended << positions.colwise() - mean_.col(0), Matrix::Ones(1, count_);
    if (numbers_(kSteps) > kWindowStart * numbers_(kWindowEnd)) moments_ += times_transposed(extended, extended);
    if (numbers_(kSteps) < numbers_(kWindowEnd)) return;
    const double draws = moments_(n_, n_);
    const Matrix shift = moments_.topRightCorner(n_, 1) / draws;
    // Draws are worth little if steps are short. With too few, the approximation so far keeps its weight.
    const double worth =
        draws * (is_hamiltonian() ? 1 : std::max(0.25 * step_length * step_length, 0.1 / static_cast<double>(n_)));
    const double trust = 1 / (1 + std::pow(static_cast<double>(n_) / worth, 2));
    root_ = cholesky_root(trust * (moments_.topLeftCorner(n_, n_) / draws - times_transposed(shift, shift)) +
                          (1 - trust) * times_transposed(root_, root_));
    mean_ += std::sqrt(trust) * shift;
    moments_.setZero();
    numbers_(kWindowEnd) = std::ceil(kWindowGrowth * numbers_(kWindowEnd));
    numbers_(kSinceWindow) = 0;
  }

  // A chain that is still far up a slope would spoil the approximation, and never come down with the others' step.
  void gather_stragglers() {
    if (numbers_(kSteps) != std::floor(kWindowStart * numbers_(kWindowEnd))) return;
    Index best = 0;
    const double lowest = potentials_.row(0).minCoeff(&best);
    for (Index c = 0; c < count_; ++c) {
      if (potentials_(0, c) < lowest + straggling_potential(n_)) continue;
      for (Matrix* matrix : {&positions, &gradients_, &potentials_}) matrix->col(c) = matrix->col(best).eval();
    }
  }

  sample::Options options_;
  Matrix query_;
  Index n_;
  Index count_;
  /// At the positions: the potential, and |r|^2.
  Matrix potentials_;
  Matrix gradients_;
  Matrix momenta_;
  Matrix mean_;
  Matrix root_;
  /// Sums over the window of the products of (z - m, 1).
  Matrix moments_;
  Matrix numbers_ = Matrix::Zero(1, kNumbers);
  /// The conserved quantity where the proposal began.
  Matrix threshold_ = Matrix::Constant(1, count_, HUGE_VAL);
};

}  // namespace

std::unique_ptr<Walk> make_chains(const sample::Options& options, Matrix start) {
  return std::make_unique<Chains>(options, std::move(start));
}

}  // namespace ansatz::detail
