// The ensemble Kalman sampler, dz = F dt + sqrt(2 C) dW, and its second-order form EKHMC,
//
//   dz = p dt,   dp = (F - gamma p) dt + sqrt(2 gamma C) dW,   F = -C z - C_zr r + (N + 1)/I (z - mean),
//
// for I particles and N unknowns, with the ensemble's covariances C and C_zr. With gradients, C_zr r is C J'r. The step
// shrinks with the norm of the I x I matrix D = (r - mean)' r / I, which no affine map of z changes. Nothing of size
// I x I is formed unless it is the smaller way.
#include <ansatz/solvers/sample/walk.h>

#include <fmt/format.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// In the prior's deviations. No posterior lies so far out, so the ensemble has diverged.
constexpr double kFarthest = 1e8;
// With more particles for each unknown, noise is drawn through a square root, which needs no I x I matrix.
constexpr Index kManyParticlesPerUnknown = 4;

// A square root of Z Z' that follows Z through any linear map, as the Cholesky factor alone does not. It is Z times an
// orthonormal basis of Z's rows, which Gram-Schmidt makes from the projection of a random sketch onto them.
Matrix invariant_root(const Matrix& deviations, RandomStream& random) {
  const Matrix sketch = normal_matrix(deviations.cols(), deviations.rows(), random);
  const Matrix root = cholesky_root(times_transposed(deviations, deviations));
  Matrix q = root.triangularView<Eigen::Lower>().solve(product(deviations, sketch));
  const Matrix triangle = cholesky_root(product(q.transpose(), q));
  q = triangle.triangularView<Eigen::Lower>().solve(q.transpose()).transpose().eval();
  return product(root, q);
}

class Ensemble : public Walk {
 public:
  Ensemble(const sample::Options& options, Matrix start, Eigen::VectorXd scales)
      : options_(options),
        scales_(std::move(scales)),
        query_(std::move(start)),
        momenta_(Matrix::Zero(query_.rows(), query_.cols())) {
    positions = query_;
  }

  [[nodiscard]] const Matrix& query() const override { return query_; }
  std::map<std::string, Matrix*> state() override {
    return {{"query", &query_}, {"momenta", &momenta_}, {"last_step", &last_step_}};
  }

  bool absorb(Evaluation evaluation, RandomStream& random) override {
    std::vector<Index> alive;
    std::vector<Index> failed;
    for (Index i = 0; i < query_.cols(); ++i) (std::isnan(evaluation.misfits(0, i)) ? failed : alive).push_back(i);
    if (alive.size() < 2) {
      failure = fmt::format("the forward model failed for {} of {} particles", failed.size(), query_.cols());
      return false;
    }
    const auto survivors = [&](const Matrix& all) -> Matrix {
      return all.size() == 0 || failed.empty() ? all : all(Eigen::all, alive);
    };
    Matrix z = survivors(query_);
    Matrix p = survivors(momenta_);
    positions = z;
    const Matrix r = survivors(evaluation.misfits);
    squared_misfit = r.squaredNorm() / static_cast<double>(r.size());
    move(r, survivors(evaluation.gradients), z, p, random);
    if (!(z.cwiseAbs().maxCoeff() < kFarthest) || !z.allFinite() || !(step_length > 0)) {
      failure = "the ensemble diverged; take a shorter `step` or more `damping`, or start nearer";
      return false;
    }
    query_(Eigen::all, alive) = z;
    momenta_(Eigen::all, alive) = p;
    if (!failed.empty()) {
      query_(Eigen::all, failed) = noise(centred(z), std::ssize(failed), random).colwise() + z.rowwise().mean().eval();
      momenta_(Eigen::all, failed).setZero();
    }
    return true;
  }

 private:
  // Normal columns with the ensemble's covariance.
  static Matrix noise(const Matrix& deviations, Index count, RandomStream& random) {
    const Matrix root = deviations.cols() <= kManyParticlesPerUnknown * deviations.rows()
                            ? deviations
                            : invariant_root(deviations, random);
    return product(root, normal_matrix(root.cols(), count, random)) / std::sqrt(deviations.cols());
  }

  // a b' c / I, and the norm of b' c / I, by the cheaper bracketing.
  static Matrix through(const Matrix& a, const Matrix& b, const Matrix& c) {
    return (b.cols() < b.rows() ? product(a, product(b.transpose(), c)) : product(times_transposed(a, b), c)) /
           b.cols();
  }
  static double norm_between(const Matrix& b, const Matrix& c) {
    if (b.cols() < b.rows()) return product(b.transpose(), c).norm() / static_cast<double>(b.cols());
    return std::sqrt(std::abs(times_transposed(b, b).cwiseProduct(times_transposed(c, c)).sum())) /
           static_cast<double>(b.cols());
  }

  void move(const Matrix& r, const Matrix& gradients, Matrix& z, Matrix& p, RandomStream& random) {
    const Matrix deviations = centred(z);
    const Matrix sensitivity = options_.gradients ? deviations : centred(r);
    const Matrix& pull = options_.gradients ? gradients : r;
    Matrix force = -through(deviations, deviations, z) - through(deviations, sensitivity, pull);
    if (options_.correction) force += static_cast<double>(z.rows() + 1) / static_cast<double>(z.cols()) * deviations;

    const double longest = options_.step;
    const bool is_first_order = options_.method == sample::Method::kEks;
    if (options_.force_factor > 0) {
      step_length = longest / (1 + options_.force_factor * (scales_.asDiagonal() * force).norm());
    } else {
      // A start far from the prior's centre makes the prior's pull stiff too. In equilibrium, that norm is below
      // sqrt(N).
      const double stiffness = norm_between(sensitivity, pull) +
                               std::max(0.0, norm_between(deviations, deviations) - 2 * std::sqrt(z.rows()));
      step_length =
          is_first_order ? longest / (1 + longest * stiffness) : longest / std::sqrt(1 + longest * longest * stiffness);
    }
    const double h = step_length;
    const Matrix kicks = noise(deviations, z.cols(), random);
    if (is_first_order) {
      z += h * force + std::sqrt(2 * h) * kicks;
      return;
    }
    // Friction acts by the longest step, and grows where the step is short: on so steep a slope, the particles would
    // gather speed and overshoot. The kicks grow with it, so the equilibrium stays.
    const double kept = options_.force_factor > 0
                            ? std::exp(-options_.damping * h)
                            : std::exp(-options_.damping * longest) * std::lerp(0.25, 1.0, h / longest);
    p = kept * (p + last_step_(0, 0) / 2 * force) + std::sqrt(1 - kept * kept) * kicks + h / 2 * force;
    z += h * p;
    last_step_(0, 0) = h;
  }

  sample::Options options_;
  Eigen::VectorXd scales_;
  Matrix query_;
  /// Half a step behind the query.
  Matrix momenta_;
  Matrix last_step_ = Matrix::Zero(1, 1);
};

}  // namespace

std::unique_ptr<Walk> make_ensemble(const sample::Options& options, Matrix start, Eigen::VectorXd scales) {
  return std::make_unique<Ensemble>(options, std::move(start), std::move(scales));
}

}  // namespace ansatz::detail
