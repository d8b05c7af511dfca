// Stages that change the structure of a task's KANs, with short trainings of their own where they must judge a change.
#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/models/kan/edit/pruning.h>
#include <ansatz/models/kan/edit/snapping.h>
#include <ansatz/trainers/loop/stage.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace ansatz::detail {

struct SparsifyEdit {
  double strength = 1e-3;
  double entropy = 2;
  double smoothness = 1e-3;
  int rounds = 30;
};

struct PruneEdit {
  PruneOptions thresholds;
  /// Then try without each further node, and keep what does not hurt.
  bool probe = true;
};

struct SymbolicEdit {
  std::vector<EdgeFunction> library;
  /// The factor by which the validation loss may end higher than it began.
  double slack = 1.1;
};

struct FixEdit {
  KanEdgeIndex edge;
  std::string function;
};

struct ReleaseEdit {
  /// Nothing for all symbolic edges.
  std::optional<KanEdgeIndex> edge;
  int grid = 10;
};

struct GrowEdit {
  enum class Kind : std::uint8_t { kWiden, kDeepen, kAddSplines };
  Kind kind = Kind::kWiden;
  int column = 1;
  KanNodes nodes;
  int grid = 5;
};

/// The one edit that is not of a KAN; see pinn/train/correction.h.
struct CorrectEdit {
  double frequency = 1;
};

struct Edit final : StageEdit {
  std::variant<SparsifyEdit, PruneEdit, SymbolicEdit, FixEdit, ReleaseEdit, GrowEdit, CorrectEdit> action;
  /// The network to change; empty for every KAN.
  std::string network;
  std::uint64_t seed = 0;
  /// The stage's place in its file, for faults that show only when it runs.
  std::string where;

  bool apply(Trainable& trainable, const std::function<bool(double loss)>& go_on) const override;
};

/// Null for a stage that runs an optimiser.
inline const Edit* edit_of(const Stage& stage) { return dynamic_cast<const Edit*>(stage.edit.get()); }

const std::vector<std::string>& edit_types();
Edit read_edit(const Config& stage, std::uint64_t seed);

/// pykan's functions and the user's own `functions`; or, if `library` is false, only those.
std::vector<EdgeFunction> read_edge_functions(const Config& config);

}  // namespace ansatz::detail
