#pragma once

#include <Eigen/Core>

namespace ansatz::detail {

struct Mixing {
  double effective_size = 0;
  double r_hat = 0;
};

/// Of one unknown, with the chains one after another. Each is split in two (Gelman et al., 2013), and the
/// autocorrelations are summed in pairs for as long as those are positive (Geyer, 1992).
Mixing mixing_of(const Eigen::VectorXd& draws, Eigen::Index chains);

}  // namespace ansatz::detail
