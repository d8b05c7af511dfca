// The names that an operator's formulas may use. Its input channels are the functions and then the ranged parameters;
// its output channels are the fields.
#pragma once

#include <ansatz/trainers/problem/problem.h>

#include <string>
#include <vector>

namespace ansatz::detail {

class OperatorFormulas final : public Problem {
 public:
  /// In expanded expressions, a call with this tag gives the input functions. Any other tag marks the network, mirrored
  /// along the axes whose bits are set.
  static constexpr int kFunctionsTag = -2;

  /// A symbol, and its expansion.
  struct Named {
    std::string name;
    Expr value;
  };

  /// Reads a problem with `functions` and `fields`.
  explicit OperatorFormulas(const Config& document);

  [[nodiscard]] const std::vector<Named>& functions() const { return functions_; }
  [[nodiscard]] const std::vector<Named>& fields() const { return fields_; }
  [[nodiscard]] int channels() const { return static_cast<int>(functions_.size() + ranged().size()); }

 private:
  Expr expansion_of(const std::string& symbol) override;
  Expr read_field(const Config& config, int channel);
  Expr channel_of(int tag, int channel);

  std::vector<Named> functions_;
  std::vector<Named> fields_;
};

}  // namespace ansatz::detail
