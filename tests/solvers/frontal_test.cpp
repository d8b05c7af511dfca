#include <ansatz/solvers/linalg/frontal.h>

#include <solvers/plain_matrices.h>

#include <gmock/gmock.h>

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
    return std::make_shared<Dissection>(columns, rows, leaves, marks, smallest);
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
