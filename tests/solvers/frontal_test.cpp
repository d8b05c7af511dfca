#include <ansatz/solvers/linalg/frontal.h>
#include <ansatz/solvers/linalg/householder.h>

#include <solvers/plain_matrices.h>

#include <gmock/gmock.h>
#include <numbers>
#include <numeric>

namespace ansatz::detail {
namespace {

// Cells with an unknown at each corner. Those on the left side are absent, and those on the right may be kept.
struct CellGrid {
  int columns;
  int rows;
  int smallest;
  bool keeps;

  [[nodiscard]] int unknowns() const { return columns * (rows + 1); }
  [[nodiscard]] int unknown(int x, int y) const { return x == 0 ? -1 : y * columns + x - 1; }

  [[nodiscard]] std::vector<int> corners(int cell) const {
    const auto [y, x] = std::div(cell, columns);
    return {unknown(x, y), unknown(x + 1, y), unknown(x, y + 1), unknown(x + 1, y + 1)};
  }

  [[nodiscard]] std::vector<int> kept() const {
    std::vector<int> list;
    for (int y = 0; keeps && y <= rows; ++y) list.push_back(unknown(columns, y));
    return list;
  }

  [[nodiscard]] std::shared_ptr<const Dissection> plan() const {
    std::vector<std::vector<int>> leaves(columns * rows);
    for (int cell = 0; cell < columns * rows; ++cell) leaves[cell] = corners(cell);
    std::vector<bool> marks(unknowns());
    for (const int k : kept()) marks[k] = true;
    return std::make_shared<Dissection>(std::vector{columns, rows}, leaves, marks, smallest);
  }
};

constexpr std::array<CellGrid, 7> kCellGrids{{{1, 1, 1, false},
                                              {1, 1, 1, true},
                                              {1, 6, 1, false},
                                              {7, 1, 2, true},
                                              {5, 3, 1, true},
                                              {9, 11, 4, false},
                                              {13, 7, 16, true}}};

TEST(Dissection, TakesEachLeafAndEliminatesEachUnknownOnce) {
  for (const CellGrid& grid : kCellGrids) {
    const std::shared_ptr<const Dissection> plan = grid.plan();
    std::vector<int> leaves(grid.columns * grid.rows);
    std::vector<int> eliminated(grid.unknowns());
    for (const Dissection::Front& front : plan->fronts()) {
      for (const int unknown : front.unknowns) EXPECT_EQ(eliminated[unknown], 0);
      for (int k = 0; k < front.inner; ++k) ++eliminated[front.unknowns[k]];
      for (const Dissection::Member& member : front.members) {
        if (member.is_leaf) ++leaves[member.index];
        EXPECT_TRUE(member.is_leaf || plan->fronts()[member.index].height < front.height);
      }
    }
    const Dissection::Front& root = plan->fronts().back();
    EXPECT_EQ(std::vector(root.unknowns.begin() + root.inner, root.unknowns.end()), grid.kept());
    for (const int unknown : grid.kept()) ++eliminated[unknown];
    EXPECT_THAT(leaves, ::testing::Each(1));
    EXPECT_THAT(eliminated, ::testing::Each(1));
  }
}

// A band would take 16 times the work on a grid twice as wide.
TEST(Dissection, WorkGrowsLikeTheCubeOfTheSide) {
  const auto work = [](int side) {
    const std::shared_ptr<const Dissection> plan = CellGrid{side, side, 1, false}.plan();
    double sum = 0;
    for (const Dissection::Front& front : plan->fronts()) sum += front.inner * std::pow(front.size(), 2);
    return sum;
  };
  EXPECT_NEAR(std::log2(work(64) / work(32)), 3, 0.25);
}

// A matrix for each cell, and their sum.
template <class Scalar>
struct Assembly {
  template <class Draw>
  Assembly(const CellGrid& grid, const Draw& draw) : whole(Dense<Scalar>::Zero(grid.unknowns(), grid.unknowns())) {
    for (int cell = 0; cell < grid.columns * grid.rows; ++cell) {
      const Dense<Scalar>& part = parts.emplace_back(draw());
      const std::vector<int> corners = grid.corners(cell);
      for (int k = 0; k < 16; ++k) {
        if (corners[k / 4] >= 0 && corners[k % 4] >= 0) whole(corners[k / 4], corners[k % 4]) += part(k / 4, k % 4);
      }
    }
  }

  [[nodiscard]] typename Frontal<Scalar>::Leaves leaves() const {
    return [this](int cell) -> const Dense<Scalar>& { return parts[cell]; };
  }

  std::vector<Dense<Scalar>> parts;
  Dense<Scalar> whole;
};

template <class Scalar>
class FrontalFactors : public ::testing::Test {
 protected:
  Assembly<Scalar> assemble(const CellGrid& grid) {
    return {grid, [this] {
              Dense<Scalar> part = random_symmetric<Scalar>(4, random);
              for (int k = 0; k < 4; ++k) part(k, k) += 32;
              return part;
            }};
  }

  static Dense<Scalar> rows_of(const Dense<Scalar>& x, const std::vector<int>& rows) {
    return tabulate(std::ssize(rows), x.cols(), [&](Index i, Index j) { return x(rows[i], j); });
  }

  RandomStream random{3};
};
TYPED_TEST_SUITE(FrontalFactors, Scalars, );

TYPED_TEST(FrontalFactors, CondenseLoadsAndRecoverTheSolution) {
  for (const CellGrid& grid : kCellGrids) {
    const Assembly<TypeParam> matrix = this->assemble(grid);
    const std::vector<int> kept = grid.kept();
    for (const auto& [threaded, columns] : {std::pair(false, 1), {true, 5}}) {
      const Frontal<TypeParam> factors(grid.plan(), matrix.leaves(), threaded);
      const Dense<TypeParam> solution = random_matrix<TypeParam>(grid.unknowns(), columns, this->random);
      Dense<TypeParam> x = times(matrix.whole, solution);
      factors.forward(x);
      EXPECT_LT(largest_difference(times(factors.schur(), this->rows_of(solution, kept)), this->rows_of(x, kept)),
                1e-12);
      for (const int k : kept) std::copy_n(&solution(k, 0), columns, &x(k, 0));
      factors.backward(x);
      EXPECT_LT(largest_difference(x, solution), 1e-13) << grid.columns << " x " << grid.rows;
    }
  }
}

// Boxes of leaves, each with unknowns of its own, one shared with each neighbour, and one shared by all.
class RowsInABox : public ::testing::TestWithParam<std::pair<std::vector<int>, int>> {
 protected:
  RowsInABox() {
    const auto& [shape, own] = GetParam();
    leaves.assign(std::reduce(shape.begin(), shape.end(), 1, std::multiplies()), {0});
    for (int leaf = 0; leaf < std::ssize(leaves); ++leaf) {
      for (int k = 0; k < own; ++k) leaves[leaf].push_back(unknowns++);
      for (int stride = 1; const int side : shape) {
        if (leaf / stride % side > 0) leaves[leaf].push_back(leaves[leaf - stride].emplace_back(unknowns++));
        stride *= side;
      }
    }
    plan = std::make_shared<Dissection>(shape, leaves, std::vector<bool>(unknowns), 1);
    for (const std::vector<int>& leaf : leaves)
      rows.push_back(random_matrix<double>(2 * std::ssize(leaf), std::ssize(leaf), random));
  }

  // The error of solving J'J x = b, where b is made row by row.
  double error_of(const Frontal<double>& factor) {
    const Dense<double> solution = random_matrix<double>(unknowns, 1, random);
    Dense<double> x = Dense<double>::Zero(unknowns, 1);
    for (std::size_t k = 0; k < leaves.size(); ++k) {
      for (Index i = 0; i < rows[k].rows(); ++i) {
        double value = 0;
        for (Index j = 0; j < rows[k].cols(); ++j) value += rows[k](i, j) * solution(leaves[k][j], 0);
        for (Index j = 0; j < rows[k].cols(); ++j) x(leaves[k][j], 0) += rows[k](i, j) * value;
      }
    }
    for (int k = 0; k < unknowns; ++k) x(k, 0) += kDamping * solution(k, 0);
    return largest_difference(factor.solve(x), solution);
  }

  static constexpr double kDamping = 0.25;
  RandomStream random{5};
  int unknowns = 1;
  std::vector<std::vector<int>> leaves;
  std::vector<Dense<double>> rows;
  std::shared_ptr<const Dissection> plan;
};

TEST_P(RowsInABox, GiveTheSameFactorAsTheirProducts) {
  const std::vector<double> diagonal(unknowns, kDamping);
  const auto add = [&](int leaf, const std::vector<int>& places, Dense<double>& front) {
    scatter_add(product(rows[leaf].transpose(), rows[leaf]), places, front);
  };
  EXPECT_LT(error_of(Frontal<double>::of_sum(plan, add, diagonal)), 1e-12);
  EXPECT_LT(error_of(Frontal<double>::of_rows(plan, [&](int leaf) { return rows[leaf]; }, diagonal)), 1e-12);
  EXPECT_TRUE(Frontal<double>::of_sum(plan, add, diagonal).is_positive());
  EXPECT_FALSE(Frontal<double>::of_sum(plan, add, std::vector(unknowns, -1e4)).is_positive());
}

INSTANTIATE_TEST_SUITE_P(Shapes, RowsInABox,
                         ::testing::Values(std::pair(std::vector{1}, 330), std::pair(std::vector{7}, 0),
                                           std::pair(std::vector{2, 2}, 110), std::pair(std::vector{3, 4, 2}, 5),
                                           std::pair(std::vector{2, 1, 3, 2}, 1)));

// Lauchli's matrix: its product rounds to a singular one.
TEST(Householder, KeepsWhatTheNormalEquationsLose) {
  constexpr double kTiny = 1e-12;
  const Dense<double> rows = tabulate(3, 2, [](Index i, Index j) { return i == 0 ? 1 : (i == j + 1 ? kTiny : 0); });
  EXPECT_NEAR(std::abs(triangle_of(rows)(1, 1)) / kTiny, std::numbers::sqrt2, 1e-7);
}

TYPED_TEST(FrontalFactors, RestrictAHermitianFormToTheirExtensions) {
  const CellGrid grid{6, 5, 2, true};
  const std::vector<int> kept = grid.kept();
  const Frontal<TypeParam> factors(grid.plan(), this->assemble(grid).leaves());
  const Assembly<TypeParam> form(grid, [this] {
    const Dense<TypeParam> root = random_matrix<TypeParam>(4, 4, this->random);
    return times(adjoint_of(root), root);
  });
  Dense<TypeParam> extensions =
      tabulate(grid.unknowns(), std::ssize(kept), [&](Index i, Index j) { return TypeParam(i == kept[j] ? 1 : 0); });
  factors.backward(extensions);
  EXPECT_LT(
      largest_difference(factors.restrict(form.leaves()), times(adjoint_of(extensions), times(form.whole, extensions))),
      1e-13);
}

}  // namespace
}  // namespace ansatz::detail
