// The plain types of fno.h and kano.h.
#pragma once

#include <ansatz/models/kan_options.h>
#include <ansatz/models/mlp_options.h>
#include <ansatz/models/spline_options.h>

#include <cstdint>
#include <optional>
#include <variant>
#include <vector>

namespace ansatz {

/// Makes samples periodic, by new ones between the last and the first.
struct Continuation {
  enum class Type : std::uint8_t {
    kNone,      ///< They are periodic already, and the grid leaves out its upper end. With the others it has both ends.
    kZeros,     ///< Padding.
    kGram,      ///< Each end's polynomial is blended to zero.
    kLegendre,  ///< One polynomial joins the ends.
  };

  Type type = Type::kNone;
  /// The samples that are matched at each end.
  int order = 6;
  /// The new samples; an even number.
  int points = 50;

  [[nodiscard]] bool is_periodic() const { return type == Type::kNone; }
};

struct FnoAxis {
  /// Keeps the wavenumbers from -floor(m/2) to ceil(m/2) - 1, or on the last axis from 0 to floor(m/2). Those at or
  /// beyond a grid's Nyquist limit are left out on that grid.
  int modes = 16;
  Continuation continuation{};
  /// If positive, the continuation is meant for a grid of this size, and other grids get the same in physical terms.
  int grid = 0;
  /// Whether the position along the axis, from 0 to 1, is one more input.
  bool coordinate = true;
};

struct FnoOptions {
  int inputs = 1;
  int outputs = 1;
  /// One to three.
  std::vector<FnoAxis> axes{{}};
  int width = 32;
  int layers = 4;
  Activation activation = Activation::kGelu;
  /// Gate each mode by a learned function of its wavenumber and the sample's scale (arXiv:2507.18813).
  bool scale_informed = false;
  std::uint64_t seed = kNoSeed;
  OptionalDtype dtype{};
};

struct KanoOptions {
  /// From the position, in [-1, 1), and the wavenumber over `bandwidth`, to the symbol's real and imaginary parts.
  KanOptions symbol{.shape = {{2}, {2, {2}}, {2}}, .grid = {10}, .edges = {.base = KanBase::kNone}};
  /// If there is one, this KAN of (Op a, a) is added to Op a.
  std::optional<KanOptions> activation{};
  /// In periods over the domain.
  double bandwidth = 64;
  /// Of both KANs, whatever their own options say.
  OptionalDtype dtype{};
};

/// Each throws InputError for a wrong option.
void validate(const Continuation& continuation);
void validate(const FnoOptions& options);
void validate(const KanoOptions& options);

/// A complex weight counts twice.
std::int64_t parameter_count(const FnoOptions& options);
std::int64_t parameter_count(const KanoOptions& options);

namespace detail {
using NetworkOptions = std::variant<KanOptions, MlpOptions, FnoOptions, KanoOptions, SplineOptions>;
}  // namespace detail

}  // namespace ansatz
