// The plain types of kan_edits.h.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace ansatz {

/// What scores below these in the attribution is removed; 0 keeps all.
struct PruneOptions {
  double nodes = 1e-2;
  double edges = 3e-2;
  double inputs = 1e-2;
};

struct GrowthOptions {
  /// Of a layer that had no splines.
  int grid = 5;
  std::uint64_t seed = 0;
};

/// The weights of the terms in sparsity_penalty.
struct SparsityWeights {
  double l1 = 1;
  double entropy = 1;
  double smoothness = 0;
};

struct EdgeFunction {
  /// Of x.
  std::string formula;
  int complexity = 3;
};

/// c f(a x + b) + d
struct EdgeFit {
  EdgeFunction function;
  double a = 1;
  double b = 0;
  double c = 1;
  double d = 0;
  /// The RMS misfit over the edge's own deviation, which is the root of 1 - R^2.
  double error = 0;
};

/// The functions of pykan's library, each once, with its complexities.
std::vector<EdgeFunction> edge_functions();

}  // namespace ansatz
