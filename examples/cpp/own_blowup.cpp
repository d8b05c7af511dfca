// An equation of one's own for the rescaling driver: u' = u^2 + u^3, which from u = 1 blows up at t = 1 - log 2.
#include <ansatz/solvers/rescale.h>

#include <cmath>
#include <cstdio>
#include <numbers>

namespace {

// With v = C u and dt = C^2 dtau, it becomes v' = C v^2 + v^3 + c v. The rate c keeps v at 1.
class Cubic : public ansatz::rescale::Equation {
 public:
  [[nodiscard]] Start start() const override {
    return {.values = Eigen::VectorXd::Ones(1),
            .constraints = Eigen::MatrixXd::Ones(1, 1),
            .scales = Eigen::Vector2d(0, 0)};
  }
  [[nodiscard]] Eigen::MatrixXd terms(const Eigen::VectorXd& v, const Eigen::VectorXd& scales) const override {
    return Eigen::RowVector2d(v[0] * v[0] * (std::exp(scales[1]) + v[0]), v[0]);
  }
  [[nodiscard]] Eigen::VectorXd scale_rates(const Eigen::VectorXd& rates,
                                            const Eigen::VectorXd& scales) const override {
    return Eigen::Vector2d(std::exp(2 * scales[1]), rates[0]);
  }
};

}  // namespace

int main() {
  const ansatz::rescale::Summary summary = ansatz::rescale::run(Cubic(), {.tau = 50});
  std::printf("it blows up at t = %.10f\n", summary.blowup_time);
  return std::abs(summary.blowup_time - (1 - std::numbers::ln2)) < 1e-8 ? 0 : 1;
}
