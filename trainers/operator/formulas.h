// The names that an operator's formulas may use. Its input channels are the functions and then the ranged parameters;
// its output channels are the fields.
#pragma once

#include <ansatz/core/expr/scope.h>
#include <ansatz/core/json/config.h>
#include <ansatz/data/geometry/domain.h>

#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

class OperatorFormulas {
 public:
  /// A call with this tag gives the input functions. Any other tag marks the network, mirrored along the axes whose
  /// bits are set.
  static constexpr int kFunctionsTag = -1;

  struct Axis {
    std::string name;
    Expr variable;
    Interval interval;
    bool periodic = false;
  };
  struct Ranged {
    std::string name;
    Expr variable;
    Interval range;
    /// To train this one member of the family.
    std::optional<double> value;
  };
  struct Named {
    std::string name;
    Expr value;
  };

  /// Reads `domain`, `periodic`, `parameters`, `define`, `functions` and `fields`.
  explicit OperatorFormulas(const Config& document);

  [[nodiscard]] Scope& scope() { return scope_; }
  [[nodiscard]] int channels() const { return static_cast<int>(functions.size() + ranged.size()); }
  /// Throws InputError at `place` if there is no such coordinate.
  [[nodiscard]] std::size_t axis_named(const std::string& name, const Config& place) const;

  std::vector<Axis> axes;
  std::vector<Ranged> ranged;
  std::vector<Named> functions;
  std::vector<Named> fields;

 private:
  void read_domain(const Config& document);
  void read_ranges(const Config& parameters);
  Expr read_field(const Config& config, int channel);
  Expr channel_of(int tag, int channel);

  Graph graph_;
  Scope scope_{graph_};
};

/// The variables of the axes.
std::vector<Expr> variables_of(const std::vector<OperatorFormulas::Axis>& axes);

}  // namespace ansatz::detail
