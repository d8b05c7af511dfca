#pragma once

#include <ansatz/models/module_options.h>

#include <cstdint>
#include <vector>

namespace ansatz {

enum class Activation : std::uint8_t { kTanh, kSilu, kGelu, kSine, kRelu };

enum class MlpInitialization : std::uint8_t {
  kAutomatic,  ///< SIREN for sine, He for ReLU, LeCun otherwise.
  kLecun,      ///< Normal weights of variance 1 / inputs, and normal biases of deviation 0.3 to break symmetry.
  kGlorot,     ///< Normal weights of variance 2 / (inputs + outputs), and no biases.
  kHe,         ///< Normal weights of variance 2 / inputs, and no biases.
  kSiren,      ///< Sitzmann et al. (2020), with `frequency` folded into the weights.
};

struct MlpOptions {
  int inputs = 1;
  std::vector<int> hidden = {20, 20};
  int outputs = 1;
  Activation activation = Activation::kTanh;
  MlpInitialization initialization = MlpInitialization::kAutomatic;
  /// SIREN's omega_0: the range of frequencies in the first layer.
  double frequency = 30;
  /// If positive, x is first mapped to (sin Bx, cos Bx), where B has this many fixed rows (Tancik et al., 2020).
  int fourier_features = 0;
  /// The deviation of B's normal entries, in radians per unit of x.
  double fourier_scale = 1;
  /// Multiplies the last layer's initial weights and biases.
  double output_gain = 1;
  std::uint64_t seed = kNoSeed;
  OptionalDtype dtype{};
};

/// Each throws InputError for a wrong option.
void validate(const MlpOptions& options);
/// The number of trainable weights and biases.
std::int64_t parameter_count(const MlpOptions& options);

}  // namespace ansatz
