#pragma once

#include <ansatz/trainers/loop/compute.h>
#include <ansatz/trainers/loop/training.h>
#include <ansatz/trainers/pinn/evaluate/model.h>
#include <ansatz/trainers/pinn/pose/sampling.h>
#include <ansatz/trainers/pinn/pose/stability_problem.h>
#include <ansatz/trainers/pinn/pose/terms.h>
#include <ansatz/trainers/pinn/train/warm_start.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace ansatz::detail {

/// A `pinn` experiment, read and found sound.
struct PinnExperiment {
  std::uint64_t seed = 0;
  Compute compute;
  std::unique_ptr<PinnModel> model;
  std::vector<Term> terms;
  Sampling sampling;
  std::vector<Stage> stages;
  std::optional<WarmStart> start;
  std::optional<StabilityProblem> stability;
  /// If splines are to finish the answer: the relative error wanted, or 0 for as little as pays.
  std::optional<double> accuracy;
  /// Whether they try before any network is trained.
  bool finds_with_splines = false;
  /// Why they must, because no network could be trained; or empty.
  std::string untrainable{};
  /// An estimate of the most that training needs, in bytes.
  double memory = 0;
};

/// Fills the defaults into the document. Throws InputError, before any large allocation.
PinnExperiment read_pinn(const Config& document);

/// The same problem, from a document that spells out its fields with other networks. The model gets their coefficients,
/// and the free variables of the parameters. It is to be judged and stored, not trained.
PinnExperiment with_networks_of(const PinnExperiment& experiment, const Config& document,
                                std::span<const double> coefficients, std::span<const double> parameters);

struct PinnResult {
  TrainingSummary training;
  /// The last training points of each term.
  std::vector<TermPoints> points;
  /// For each network that is a KAN, its inputs at those points.
  std::vector<Columns> kan_inputs;
  /// Of splines, by the quadrature of their own mesh, which knows where the density jumps.
  std::optional<double> energy{};
};

/// Leaves the experiment's model with the structure that the result belongs to.
PinnResult solve(const PinnExperiment& experiment, const TrainingControl& control = {});

}  // namespace ansatz::detail
