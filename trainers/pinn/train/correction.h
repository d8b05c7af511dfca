// Multi-stage training (Wang and Lai, 2024). Each network N is really a sum N + N_1 + N_2 + ..., whose later terms are
// zero and held until their turn. Then the earlier ones are held, and the new one is given the frequency of the
// residual and a gain of its size, so that it meets a problem of order one. The fields keep their constraints.
#pragma once

#include <ansatz/trainers/optim/subspace.h>
#include <ansatz/trainers/pinn/evaluate/objective.h>

#include <string>
#include <vector>

namespace ansatz::detail {

struct CorrectionState {
  /// 0 before the first correction.
  int level = 0;
  double gain = 1;
  double residual = 1;
};

/// Starts the next level at the model's point. `frequency` multiplies the residual's own; `inputs` are those of each
/// network at the training points. The objective must be made again before `measure_gain`.
void shape_correction(PinnModel& model, const Term& term, const std::vector<Columns>& inputs, int level,
                      double frequency, std::uint64_t seed);
CorrectionState measure_gain(const Ansatz& ansatz, LeastSquares& objective, const at::Tensor& x, int level);

/// For each network, whether it is named or belongs to another level.
std::vector<bool> held_networks(const Ansatz& ansatz, const std::vector<std::string>& hold, int level);

Subspace subspace_of(const Ansatz& ansatz, const std::vector<std::string>& hold, const CorrectionState& state);

}  // namespace ansatz::detail
