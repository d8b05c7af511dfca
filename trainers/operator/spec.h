// An operator's network as an experiment file describes it.
#pragma once

#include <ansatz/models/operator_options.h>
#include <ansatz/trainers/operator/formulas.h>

#include <variant>

namespace ansatz::detail {

/// Of the data that an operator is trained on.
struct OperatorShape {
  int inputs = 0;
  int outputs = 0;
  std::vector<std::int64_t> grid;
};

struct OperatorSpec {
  OperatorShape shape;
  std::variant<FnoOptions, KanoOptions> options;
  /// For each axis: how values are differentiated and interpolated along it.
  std::vector<Continuation> continuations;

  [[nodiscard]] const FnoOptions* fno() const { return std::get_if<FnoOptions>(&options); }
  [[nodiscard]] std::int64_t parameters() const;
  /// For people.
  [[nodiscard]] std::string summary() const;
};

/// A size for all axes, or a list with one for each.
std::vector<std::int64_t> read_sizes(const Config& config, std::size_t dimensions, Range range);

/// Reads `model`, and fills in defaults that suit the document's loss. `formulas` is null without a domain.
OperatorSpec read_operator_spec(const Config& document, OperatorShape shape, const OperatorFormulas* formulas);

}  // namespace ansatz::detail
