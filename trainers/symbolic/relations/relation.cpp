#include <ansatz/trainers/symbolic/relations/relation.h>

#include <ansatz/models/spline/pieces.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

namespace ansatz::detail {
namespace {

// A product absorbs a straight term only by a shift of less than this, or its factors would be huge, and cancel.
constexpr double kLargestShift = 100;

PlainEdge line(double slope) { return {.symbol = PlainSymbol{.function = "x", .c = slope}}; }

// One relation's share of a first layer.
class Wiring {
 public:
  Wiring(const Relation& relation, const std::vector<int>& columns, PlainLayer& layer, int sum)
      : relation_(relation), columns_(columns), layer_(layer), sum_(sum), absorbed_(relation.terms.size()) {
    layer.bias[sum] = relation.constant;
  }

  // w u v + p u + q v = w (u + q / w) (v + p / w) - p q / w, so a product can stand for two straight terms as well.
  void add_product(const RelationProduct& product, int subnode) {
    const std::array ends{product.first, product.second};
    std::array<double, 2> shifts{};
    const auto can_absorb = [&](int k) {
      const RelationTerm& term = relation_.terms[k];
      return term.slope && !absorbed_[k] && std::abs(*term.slope) < kLargestShift * std::abs(product.weight);
    };
    if (std::ranges::all_of(ends, can_absorb)) {
      for (int side = 0; side < 2; ++side) {
        shifts[1 - side] = relation_.terms[ends[side]].slope.value_or(0) / product.weight;
        absorbed_[ends[side]] = true;
      }
      layer_.bias[sum_] -= product.weight * shifts[0] * shifts[1];
    }
    for (int side = 0; side < 2; ++side) {
      const RelationTerm& term = relation_.terms[ends[side]];
      layer_.edges[input(term)][subnode + side] = line(1);
      layer_.bias[subnode + side] = shifts[side] - term.mean;
    }
  }

  void add_terms() {
    for (std::size_t k = 0; k < relation_.terms.size(); ++k) {
      const RelationTerm& term = relation_.terms[k];
      layer_.knots[input(term)] = term.knots;
      if (absorbed_[k]) continue;
      layer_.edges[input(term)][sum_] = term.slope ? line(*term.slope) : PlainEdge{.coefficients = term.coefficients};
      layer_.bias[sum_] -= term.slope.value_or(0) * term.mean;
    }
  }

 private:
  [[nodiscard]] std::size_t input(const RelationTerm& term) const {
    return std::ranges::find(columns_, term.column) - columns_.begin();
  }

  const Relation& relation_;
  const std::vector<int>& columns_;
  PlainLayer& layer_;
  int sum_;
  std::vector<bool> absorbed_;
};

}  // namespace

std::vector<int> Relation::columns() const {
  std::vector<int> result(terms.size());
  std::ranges::transform(terms, result.begin(), &RelationTerm::column);
  return result;
}

Columns Relation::gradient(const Columns& x) const {
  const std::size_t rows = x[0].size();
  Columns slopes;
  for (const RelationTerm& term : terms) {
    std::vector<double>& slope = slopes.emplace_back(rows, term.slope.value_or(term.deviation));
    if (term.slope || term.discrete) continue;
    const SplinePieces pieces(term.knots, kRelationDegree, SplineExtension::kLinear);
    std::array<double, kRelationDegree + 1> basis{};
    for (std::size_t row = 0; row < rows; ++row) {
      const int first = pieces.evaluate(x[term.column][row], 1, basis.data());
      slope[row] = std::inner_product(basis.begin(), basis.end(), term.coefficients.begin() + first, 0.0);
    }
  }
  for (const auto& [first, second, weight] : products) {
    for (std::size_t row = 0; row < rows; ++row) {
      slopes[first][row] += weight * (x[terms[second].column][row] - terms[second].mean);
      slopes[second][row] += weight * (x[terms[first].column][row] - terms[first].mean);
    }
  }
  return slopes;
}

PlainKan network_of(const std::vector<Relation>& relations, const std::vector<int>& columns) {
  const auto count = static_cast<int>(relations.size());
  KanNodes hidden(count);
  for (const Relation& relation : relations) hidden.products.insert(hidden.products.end(), relation.products.size(), 2);
  const auto grid = static_cast<int>(relations.at(0).terms[0].coefficients.size()) - kRelationDegree;
  PlainLayer first = PlainLayer::blank(static_cast<int>(columns.size()), hidden, grid, kRelationDegree);
  PlainLayer second = PlainLayer::blank(hidden.count(), count, 1, kRelationDegree);
  for (int k = 0, product = 0; k < count; ++k) {
    Wiring wiring(relations[k], columns, first, k);
    for (const RelationProduct& one : relations[k].products) {
      wiring.add_product(one, count + 2 * product);
      second.edges[count + product++][k] = line(one.weight);
    }
    wiring.add_terms();
    second.edges[k][k] = line(1);
  }
  PlainKan kan{.style = {.extension = SplineExtension::kLinear, .base = KanBase::kNone, .learn_spline_weight = false},
               .used_inputs = std::vector<bool>(columns.size(), true),
               .layers = {std::move(first)}};
  if (!hidden.products.empty()) kan.layers.push_back(std::move(second));
  return kan;
}

Columns pick(const Columns& x, const std::vector<int>& columns) {
  Columns picked(columns.size());
  std::ranges::transform(columns, picked.begin(), [&](int column) { return x.at(column); });
  return picked;
}

}  // namespace ansatz::detail
