#pragma once

#include <ansatz/core/expr/print.h>
#include <ansatz/core/expr/scope.h>
#include <ansatz/core/json/config.h>
#include <ansatz/trainers/loop/network_spec.h>
#include <ansatz/trainers/pinn/pose/coordinate.h>
#include <ansatz/trainers/problem/symbols.h>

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
  /// Stands for the field in the scope: the output of a call, so that equations keep their shape until expanded.
  Expr symbol;
  bool built = false;
  std::optional<double> growth;
  double scale = 1;
};

/// The form of a solution: `domain`, `periodic`, `parameters`, `define`, `networks` and `fields` of an experiment.
///
/// All that is learned is one flat vector: each network's parameters in turn, then the learned parameters' free
/// variables. In expanded expressions, a call's tag is the position of its network.
class Ansatz {
 public:
  /// Throws InputError. Fills the defaults into the document.
  Ansatz(const Config& document, std::uint64_t seed);
  Ansatz(const Ansatz&) = delete;
  Ansatz& operator=(const Ansatz&) = delete;

  [[nodiscard]] const std::vector<Coordinate>& coordinates() const { return coordinates_; }
  [[nodiscard]] const std::vector<Parameter>& parameters() const { return parameters_; }
  [[nodiscard]] const std::vector<Parameter>& learned() const { return learned_; }
  [[nodiscard]] const std::vector<NetworkSpec>& networks() const { return networks_; }
  [[nodiscard]] const std::vector<Field>& fields() const { return fields_; }
  [[nodiscard]] Box box() const;
  [[nodiscard]] double nonlocal_resolution() const { return nonlocal_resolution_; }
  /// The networks that formulas name come first. As many again follow for each `correct` stage, its level.
  [[nodiscard]] std::size_t own_networks() const { return uses_.size(); }
  [[nodiscard]] int level_of(std::size_t network) const { return static_cast<int>(network / uses_.size()); }
  [[nodiscard]] int levels() const { return static_cast<int>(corrections_.size()) + 1; }
  /// After a change of grid. Programs must then be compiled again.
  void update_network(std::size_t network, NetworkSpec spec) { networks_[network] = std::move(spec); }

  /// Where a network's parameters start in the flat vector. One past the last network are the learned parameters.
  [[nodiscard]] std::int64_t offset(std::size_t network) const;
  [[nodiscard]] std::int64_t size() const { return offset(networks_.size()) + std::ssize(learned_); }

  [[nodiscard]] Graph& graph() { return graph_; }
  [[nodiscard]] Scope& scope() { return scope_; }
  [[nodiscard]] std::vector<Expr> coordinate_variables() const;
  [[nodiscard]] std::vector<Expr> free_variables();

  /// Replaces the symbols of fields, and their derivatives, by formulas of the networks.
  Expr expand(Expr e);
  /// The field whose symbol, or a derivative of it, this is; or null.
  [[nodiscard]] const Field* field_of(Expr e) const;
  /// The names of the parameters, fields and derivatives that have been expanded.
  [[nodiscard]] const Labels& labels() const { return labels_; }
  /// The value at the start of training of an expression of the parameters alone.
  [[nodiscard]] std::optional<double> initial_value(Expr e);

  /// The values at the flat vector x of the learned parameters, and of all parameters.
  [[nodiscard]] std::vector<double> learned_values(std::span<const double> x) const;
  [[nodiscard]] std::vector<std::pair<std::string, double>> parameter_values(std::span<const double> x) const;

  /// A document, with every field a formula, from which the same ansatz is read.
  [[nodiscard]] std::string description() const;

 private:
  struct NetworkUse {
    std::string name;
    Config config;
    int inputs = 0;
    int outputs = 0;
    int outputs_reserved = 0;
  };

  void read_domain(const Config& document);
  void declare_network(const std::string& name, const Config& config);
  Expr call_network(std::size_t network, const std::vector<Expr>& arguments, int output);
  void read_fields(const Config& document);
  std::size_t network_for(const std::string& field, const Config& config);
  void resolve_networks(std::uint64_t seed);
  void read_corrections(const Config& document);
  Expr expand_field(const Field& field);

  Config document_;
  Graph graph_;
  Scope scope_{graph_};
  std::vector<Coordinate> coordinates_;
  std::vector<Parameter> parameters_;
  std::vector<Parameter> learned_;
  std::vector<NetworkUse> uses_;
  /// For each level after the first, the description of its networks.
  std::vector<Config> corrections_;
  double nonlocal_resolution_ = 1;
  std::vector<NetworkSpec> networks_;
  std::vector<Field> fields_;
  /// Empty while a field is being expanded.
  std::map<std::string, std::optional<Expr>> expansions_;
  Labels labels_;
};

}  // namespace ansatz::detail
