#pragma once

#include <ansatz/trainers/loop/training.h>
#include <ansatz/trainers/operator/model.h>
#include <ansatz/trainers/problem/terms.h>

#include <functional>

namespace ansatz::detail {

struct OperatorData;
class Trainable;

/// The inputs and targets, each [sample, channel, grid...], of a data source that names a `type`.
using DataGenerator = std::function<std::pair<Array, Array>(const Config& source, std::uint64_t seed)>;

/// Of each sample and channel, relative to its target.
enum class DataLoss : std::uint8_t { kL2, kH1, kSquaredL2 };

/// The weights of the losses on windows: of labelled samples, and of predictions for unlabelled ones.
struct Consistency {
  double sub_domain = 0;
  double super_domain = 0;
  /// The least side of a window, as a fraction of the domain's.
  double smallest = 0.4;
  /// The steps over which the super-domain weight rises from zero.
  std::int64_t ramp = 0;
};

/// An `operator` experiment, read and found sound.
struct OperatorExperiment {
  OperatorModel model;
  /// Normalised, and on the device.
  std::shared_ptr<const OperatorData> data;
  Compute compute;
  std::uint64_t seed = 0;
  std::vector<Term> terms{};
  DataLoss loss = DataLoss::kL2;
  Consistency consistency{};
  std::vector<Stage> stages{};
  /// An estimate, in bytes.
  double memory = 0;
};

/// Fills the defaults into the document. Throws InputError.
OperatorExperiment read_operator(const Config& document, const DataGenerator& generate = {});

/// The experiment must outlive it.
std::unique_ptr<Trainable> make_trainable(const OperatorExperiment& experiment);

/// Leaves the model at the best point.
TrainingSummary solve(const OperatorExperiment& experiment, const TrainingControl& control = {});

}  // namespace ansatz::detail
