// One network trained on one split of the data: the step of which every fit is made. Needs no LibTorch header.
#pragma once

#include <ansatz/trainers/fit/encoded_data.h>
#include <ansatz/trainers/fit/model.h>
#include <ansatz/trainers/fit/penalty.h>
#include <ansatz/trainers/loop/compute.h>
#include <ansatz/trainers/loop/training.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace ansatz::detail {

struct Split {
  Rows training;
  /// If there are none, the training rows judge.
  Rows validation;
};

/// What all trials of a fit share.
struct FitProblem {
  EncodedData data;
  Compute compute;
  std::uint64_t seed = 0;
};

/// A network, trained or not. Training one leaves it as it is, and returns another.
struct Trial {
  NetworkSpec spec;
  Penalty penalty;
  /// Null before the first training, which starts from random weights.
  std::shared_ptr<const LiveNetwork> network;
  /// Of the last training.
  TrainingSummary summary;

  /// The mean squared error of the scaled targets, or the cross-entropy, on the validation rows.
  [[nodiscard]] double score() const { return summary.fresh_loss; }
};

Trial trial_of(const PlainKan& kan);

/// The features at a bounded number of training rows, and at the rows where one is least or greatest.
Columns edit_samples(const Columns& features, const Split& split);

Trial train(const Trial& start, const FitProblem& problem, const Split& split, const std::vector<Stage>& stages,
            const TrainingControl& control);

}  // namespace ansatz::detail
