#pragma once

#include <ansatz/trainers/loop/network_spec.h>
#include <ansatz/trainers/pinn/pose/tabulated.h>
#include <ansatz/trainers/problem/problem.h>

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace ansatz::detail {

struct Field {
  std::string name;
  /// The user's own formula, or the one built from the field's description.
  Formula formula;
  /// Stands for the field in the scope.
  Expr symbol;
  bool built = false;
  std::optional<double> growth;
  double scale = 1;
  /// Where the search starts.
  std::optional<Expr> guess{};
  /// If it is a part of a complex field: that one's name, and `re` or `im`.
  std::string whole{};
  std::string part{};

  /// Under which the file describes it.
  [[nodiscard]] const std::string& written_name() const { return whole.empty() ? name : whole; }
  /// Of a formula for that.
  [[nodiscard]] Expr own_part(const Formula& value, Scope& scope) const;
};

/// The form of a solution: a problem with the `networks` and `fields` of an experiment.
///
/// All that is learned is one flat vector: each network's parameters in turn, then the learned parameters' free
/// variables. In expanded expressions, a call's tag is the position of its network.
class Ansatz final : public Problem {
 public:
  /// Throws InputError. Fills the defaults into the document.
  Ansatz(const Config& document, std::uint64_t seed);

  [[nodiscard]] const std::vector<NetworkSpec>& networks() const { return networks_; }
  [[nodiscard]] const std::vector<Field>& fields() const { return fields_; }
  /// The splines that hold a table are among the networks, but are never trained. Null for the others.
  [[nodiscard]] const Tabulated* table(std::size_t network) const { return uses_[network % uses_.size()].table.get(); }
  [[nodiscard]] bool is_trained(int tag) const override { return tag >= 0 && table(tag) == nullptr; }
  [[nodiscard]] double nonlocal_resolution() const { return nonlocal_resolution_; }
  /// The networks that formulas name come first. As many again follow for each `correct` stage, its level.
  [[nodiscard]] std::size_t own_networks() const { return uses_.size(); }
  [[nodiscard]] int level_of(std::size_t network) const { return static_cast<int>(network / uses_.size()); }
  [[nodiscard]] int levels() const { return static_cast<int>(corrections_.size()) + 1; }
  [[nodiscard]] bool has_only_splines() const {
    return !networks_.empty() && std::ranges::all_of(networks_, &NetworkSpec::spline);
  }
  /// After a change of grid. Programs must then be compiled again.
  void update_network(std::size_t network, NetworkSpec spec) { networks_[network] = std::move(spec); }

  /// For an ansatz that spells out the fields of another: takes over their growth and scale, by which terms are
  /// weighted.
  void describe_fields_as(const Ansatz& original);

  /// Where a network's parameters start in the flat vector. One past the last network are the learned parameters.
  [[nodiscard]] std::int64_t offset(std::size_t network) const;
  [[nodiscard]] std::int64_t size() const { return offset(networks_.size()) + std::ssize(learned()); }

  /// The field whose symbol, or a derivative of it, this is; or null.
  [[nodiscard]] const Field* field_of(Expr e) const;

  /// An expression with formal derivatives, in which the user's own formulas stand for their fields.
  Expr spelled_formally(Expr e);

  /// The values at the flat vector x of the learned parameters, and of all parameters.
  [[nodiscard]] std::vector<double> learned_values(std::span<const double> x) const;
  [[nodiscard]] std::vector<std::pair<std::string, double>> parameter_values(std::span<const double> x) const;

  /// A document, with every field a formula, from which the same ansatz is read.
  [[nodiscard]] std::string description() const;
  /// Gives a field this formula in a document.
  static void write_formula(const Field& field, const std::string& text, Json& document);

 private:
  struct NetworkUse {
    std::string name;
    Config config;
    int inputs = 0;
    int outputs = 0;
    int outputs_reserved = 0;
    /// The arguments of each call.
    std::vector<std::vector<Expr>> calls{};
    std::shared_ptr<const Tabulated> table{};
  };

  void declare_network(const std::string& name, const Config& config);
  Expr call_network(std::size_t network, const std::vector<Expr>& arguments, int output);
  void read_tables(const Config& document);
  std::vector<Config> declare_fields(const Config& fields);
  void read_fields(const Config& document);
  void read_guess(const Config& guess, Field& field);
  std::size_t network_for(const std::string& field, const Config& config);
  void resolve_networks(std::uint64_t seed);
  void read_corrections(const Config& document);
  Expr expansion_of(const std::string& symbol) override;

  Config document_;
  std::vector<NetworkUse> uses_;
  /// By name, the call of each table's spline.
  std::map<std::string, std::string> table_calls_;
  /// For each level after the first, the description of its networks.
  std::vector<Config> corrections_;
  double nonlocal_resolution_ = 1;
  std::vector<NetworkSpec> networks_;
  std::vector<Field> fields_;
  /// Empty while a field is being expanded.
  std::map<std::string, std::optional<Expr>> expansions_;
};

}  // namespace ansatz::detail
