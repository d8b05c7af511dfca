// What the methods share. They see standard normal variables z and whitened misfits r, so that the posterior is
// exp(-|r(z)|^2/2 - |z|^2/2). Matrices have a column for each particle or chain.
#pragma once

#include <ansatz/core/random.h>
#include <ansatz/solvers/linalg/matrix.h>
#include <ansatz/solvers/sample.h>

#include <map>

namespace ansatz::detail {

using Matrix = Dense<double>;

struct Evaluation {
  /// A column is NaN where the run failed.
  Matrix misfits;
  /// Of |r|^2/2; empty unless the options need them.
  Matrix gradients;
};

class Walk {
 public:
  virtual ~Walk() = default;

  /// Where G is needed next.
  [[nodiscard]] virtual const Matrix& query() const = 0;
  /// Returns whether `positions` is one step further.
  virtual bool absorb(Evaluation evaluation, RandomStream& random) = 0;
  /// All that changes, for a checkpoint.
  virtual std::map<std::string, Matrix*> state() = 0;

  Matrix positions;
  // Of the latest step.
  double step_length = 0;
  double squared_misfit = 0;
  double acceptance = 1;
  /// Why it cannot go on.
  std::string failure;
};

/// `scales` are the priors' deviations, in which the thesis's step measures the force.
std::unique_ptr<Walk> make_ensemble(const sample::Options& options, Matrix start, Eigen::VectorXd scales);
std::unique_ptr<Walk> make_chains(const sample::Options& options, Matrix start);

Matrix normal_matrix(Index rows, Index columns, RandomStream& random);
/// The rows less their means.
Matrix centred(const Matrix& matrix);
/// a b'
Matrix times_transposed(const Matrix& a, const Matrix& b);
/// The lower triangular L with L L' = a semi-definite matrix.
Matrix cholesky_root(Matrix matrix);

}  // namespace ansatz::detail
