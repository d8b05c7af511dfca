// Splines in the place of an ansatz's networks. Each output of each call becomes a spline in the charts of the
// coordinates on which the call depends. The rest of a field's formula stays, with its parity, growth and Taylor terms.
#pragma once

#include <ansatz/trainers/pinn/mesh/mesh.h>
#include <ansatz/trainers/pinn/pose/chart.h>
#include <ansatz/trainers/pinn/train/experiment.h>

#include <string>
#include <vector>

namespace ansatz::detail {

/// What is stored of a solution: splines for each piece, in each span of time.
struct SplineAnswer {
  struct Block {
    MeshAxes axes;
    /// By copy.
    std::vector<Coefficients> legendre;
  };
  struct Piece {
    /// Its value of each step.
    std::vector<double> pattern;
    /// Of each function.
    std::vector<int> copies;
  };

  /// In the order of time. Where they leave some of it out, the fields are NaN.
  std::vector<Block> blocks;
  std::size_t time_axis = 0;
  std::vector<Expr> steps;
  std::vector<Piece> pieces{};
  /// The free variables.
  std::vector<double> parameters;
};

class SplineFields {
 public:
  struct Function {
    /// A network's output, not differentiated.
    Expr output;
    /// The call that stands for the spline.
    Expr call;
    Extent extent;
    /// Along which axes the call is even.
    std::vector<bool> even;
  };

  /// The experiment must outlive this.
  explicit SplineFields(const PinnExperiment& experiment);

  [[nodiscard]] const PinnExperiment& experiment() const { return experiment_; }
  /// Why splines cannot be used here; or empty.
  [[nodiscard]] const std::string& obstacle() const { return obstacle_; }
  /// Whether the splines may do what the networks cannot, as where one is called at two places. A direction that is
  /// free for the splines then says nothing of the problem.
  [[nodiscard]] bool are_freer() const { return freer_; }
  /// Whether they can be the answer. They cannot if an equation calls a network itself.
  [[nodiscard]] bool can_replace() const { return obstacle_.empty() && !called_directly_; }

  [[nodiscard]] const std::vector<Function>& functions() const { return functions_; }
  [[nodiscard]] const std::vector<Chart>& charts() const { return charts_; }

  /// Expanded expressions with the splines in the place of the outputs, or else added to them.
  [[nodiscard]] std::vector<Expr> substituted(const std::vector<Expr>& roots, bool added) const;

  /// The same experiment, whose networks are these splines. Its model's point is the answer.
  [[nodiscard]] PinnExperiment experiment_of(const SplineAnswer& splines, const Config& document) const;

 private:
  void find_functions();
  void choose_charts();
  [[nodiscard]] const Function* function_of(Expr e) const;
  class Storer;

  [[nodiscard]] std::optional<std::string> spelled_out(Expr e, const std::vector<Expr>& splines) const;

  const PinnExperiment& experiment_;
  Ansatz& ansatz_;
  std::string obstacle_;
  bool freer_ = false;
  bool called_directly_ = false;
  std::vector<Function> functions_;
  std::vector<Chart> charts_;
};

}  // namespace ansatz::detail
