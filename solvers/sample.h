// Bayesian inversion: the posterior of unknowns q, given y = G(q) + noise, with normal noise and independent priors.
//
// Each prior is the image of a standard normal variable, and all methods work on those variables. The ensemble methods
// are exact only for a linear G; pCN and HMC are exact for any.
#pragma once

#include <Eigen/Core>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace ansatz::sample {

struct Distribution {
  enum class Kind : std::uint8_t {
    kNormal,     ///< Of the mean `a` and the deviation `b`.
    kLogNormal,  ///< Its logarithm is that.
    kUniform,    ///< From `a` to `b`.
  };

  Kind kind = Kind::kNormal;
  double a = 0;
  double b = 1;

  /// From a standard normal variable, and back.
  [[nodiscard]] double value(double normal) const;
  [[nodiscard]] double slope(double normal) const;
  [[nodiscard]] double normal(double value) const;
};

struct Unknown {
  std::string name;
  Distribution prior{};
  /// The prior by default.
  std::optional<Distribution> start{};
};

struct Problem {
  std::vector<Unknown> unknowns;
  Eigen::VectorXd observations;
  /// A column of variances, or the whole covariance.
  Eigen::MatrixXd noise;
};

enum class Method : std::uint8_t { kEkhmc, kEks, kPcn, kHmc };

struct Options {
  Method method = Method::kEkhmc;
  /// Or chains. With 0 here or in `steps`, the method chooses.
  int particles = 0;
  /// For chains, those after the warm-up.
  int steps = 0;
  /// The longest time step of an ensemble, beta of pCN, or the leapfrog step; 0 lets the method choose or tune it.
  double step = 0;
  std::uint64_t seed = 0;

  // For ensembles.

  /// EKHMC's friction gamma; 0 for the default.
  double damping = 0;
  /// Use G's Jacobian in place of the ensemble's differences.
  bool gradients = false;
  /// The drift that makes a finite ensemble's spread right (Garbuno-Inigo, Nusken and Reich, 2020).
  bool correction = true;
  /// If positive, the thesis's step / (1 + force_factor |F|), with the Frobenius norm, replaces the affine-invariant
  /// one.
  double force_factor = 0;

  // For chains.

  /// Steps that tune the method and are thrown away; negative for half as many as are kept.
  int warmup = -1;

  [[nodiscard]] bool is_ensemble() const { return method == Method::kEkhmc || method == Method::kEks; }
  [[nodiscard]] bool needs_jacobian() const { return gradients || method == Method::kHmc; }
  /// With the method's own choices filled in.
  [[nodiscard]] Options resolved(Eigen::Index unknowns) const;
};

struct Summary {
  enum class Status : std::uint8_t { kRunning, kDone, kFailed };

  Status status = Status::kRunning;
  /// A row for each particle, or for each kept step of each chain in turn.
  Eigen::MatrixXd samples;
  /// A row for each step: its number and length, the mean squared misfit per observation, then each unknown's mean, and
  /// then its deviation, over the particles or chains.
  Eigen::MatrixXd history;
  std::int64_t evaluations = 0;
  /// Runs of G that failed. An ensemble redraws those particles, and a chain rejects those proposals.
  std::int64_t failures = 0;
  /// For chains; one entry for each unknown.
  Eigen::VectorXd effective_size;
  Eigen::VectorXd r_hat;
  double acceptance = 0;
  /// Why it failed, or why the samples may be wrong.
  std::vector<std::string> warnings;
};

/// For those who run G themselves: while not `finished`, `ask` for points and `tell` G's values there.
class Sampler {
 public:
  /// Throws InputError.
  Sampler(Problem problem, const Options& options);
  Sampler(Sampler&&) noexcept;
  Sampler& operator=(Sampler&&) noexcept;
  ~Sampler();

  [[nodiscard]] const Problem& problem() const;
  [[nodiscard]] const Options& options() const;
  [[nodiscard]] bool finished() const;
  /// Steps taken, the warm-up included, and their limit.
  [[nodiscard]] int step() const;
  [[nodiscard]] int steps() const;
  /// A column for each point. Asking again gives the same.
  [[nodiscard]] Eigen::MatrixXd ask() const;
  /// A column for each point, with a NaN where the run failed. If the options need them, a Jacobian for each too.
  void tell(const Eigen::MatrixXd& outputs, const std::vector<Eigen::MatrixXd>& jacobians = {});
  [[nodiscard]] Summary summary() const;

  /// A sampler of the same problem and options goes on from the file with the same bits; it may have more steps.
  void save(const std::filesystem::path& file) const;
  void restore(const std::filesystem::path& file);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// G. It is called from several threads at once, and reports a failed run by a NaN or an exception.
struct Model {
  std::function<Eigen::VectorXd(const Eigen::VectorXd&)> outputs;
  /// Central differences if there is none.
  std::function<Eigen::MatrixXd(const Eigen::VectorXd&)> jacobian{};
};

/// One `ask` and `tell`, in parallel. The result does not depend on the number of threads. Returns what the first
/// exception said, if there was one.
std::string advance(Sampler& sampler, const Model& model);

Summary run(Problem problem, const Model& model, const Options& options = {});

}  // namespace ansatz::sample
