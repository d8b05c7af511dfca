// Which term would help most if it were inserted into a formula? A term T enters the output, to first order, as
// g T, where g is the sensitivity of the place. Its worth is the share of the residual that g T explains once both
// are made orthogonal to all that refitting could already do. That takes a few dot products, and no fit.
#pragma once

#include <ansatz/models/symbolic/fitter.h>

namespace ansatz::detail::algebra {

/// A term with its values on the rows.
struct Feature {
  Tree term;
  std::vector<double> values;
  double cost = 0;
};

/// The terms that are tried everywhere.
struct Dictionary {
  explicit Dictionary(const Sample& sample);

  /// The simplest monomials first, then powers of differences, then waves.
  std::vector<Feature> features;
  std::size_t monomials = 0;
  /// Factors by which a promising term may grow.
  std::vector<Feature> atoms;
};

class Screen {
 public:
  /// Leaves the fitter inspecting the tree.
  Screen(const Dictionary& dictionary, const Tree& tree, Fitter& fitter);

  /// The best terms for a place, best first. Each has its least-squares coefficient, which its values leave out.
  std::vector<Feature> best(Values sensitivity, std::size_t count, bool with_waves = true);

  [[nodiscard]] double work() const { return work_; }

 private:
  struct Verdict {
    double worth = -kInfinity;
    double coefficient = 0;
  };

  Verdict assess(Values values, double cost);
  Feature grown(Feature feature, Verdict& verdict);

  const Dictionary& dictionary_;
  /// The terms and the factors of the tree itself.
  std::vector<Feature> own_terms_;
  std::vector<Feature> own_atoms_;
  /// An orthonormal basis of the derivatives, and the residual's part outside it.
  Columns basis_;
  std::vector<double> residual_;
  double residual_square_ = 0;
  Values sensitivity_;
  std::vector<double> scratch_;
  double work_ = 0;
};

}  // namespace ansatz::detail::algebra
