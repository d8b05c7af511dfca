// The `data` of a fit: a formula, a random field, a table or an image. docs/data.md describes the keys.
#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/data/tables/dataset.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

/// All sets have the same variables, with the same categories.
struct FitData {
  Dataset train;
  /// Free of noise, if the data are synthetic.
  std::optional<Dataset> test;
  std::vector<std::string> warnings;
  /// Fresh points with the noise of `train`, where they cost nothing: for a formula or a random field.
  std::optional<Dataset> validation;
};

/// Reads the document's `data`, and for a formula its `parameters` and `define`. Defaults are written into it.
FitData read_fit_data(const Config& document, std::uint64_t seed);

}  // namespace ansatz::detail
