// The peer of `ansatz-bench msfem`: a supernodal Cholesky factorisation in a nested-dissection order. It is a program
// of its own because LibTorch brings another BLAS. Loads are assembled outside the timing.
#include <ansatz/tools/bench/bench.h>
#include <ansatz/tools/bench/rough_medium.h>

#include <cholmod.h>
#include <fmt/format.h>

#include <array>
#include <cstdlib>
#include <utility>

namespace {

using ansatz::bench::kMediumCells;
constexpr int kSide = kMediumCells - 1;
constexpr int kUnknowns = kSide * kSide;

// The upper triangle, by columns: each node's neighbours below and to its left, and itself.
void assemble(const std::vector<double>& coefficient, cholmod_sparse& matrix) {
  auto* starts = static_cast<int*>(matrix.p);
  int count = 0;
  for (int node = 0; node < kUnknowns; ++node) {
    const int x = node % kSide;
    const int y = node / kSide;
    const auto a = [&](int i, int j) { return coefficient[(y + j) * kMediumCells + x + i]; };
    const auto add = [&](bool exists, int row, double value) {
      if (!exists) return;
      static_cast<int*>(matrix.i)[count] = row;
      static_cast<double*>(matrix.x)[count++] = value;
    };
    starts[node] = count;
    add(y > 0 && x > 0, node - kSide - 1, -a(0, 0) / 3);
    add(y > 0, node - kSide, -(a(0, 0) + a(1, 0)) / 6);
    add(y > 0 && x + 1 < kSide, node - kSide + 1, -a(1, 0) / 3);
    add(x > 0, node - 1, -(a(0, 0) + a(0, 1)) / 6);
    add(true, node, 2 * (a(0, 0) + a(1, 0) + a(0, 1) + a(1, 1)) / 3);
  }
  starts[kUnknowns] = count;
}

void dissect(int x, int y, int width, int height, std::vector<int>& order) {  // NOLINT(misc-no-recursion)
  if (width * height > 9 && width >= height) {
    dissect(x, y, width / 2, height, order);
    dissect(x + width / 2 + 1, y, width - width / 2 - 1, height, order);
    x += std::exchange(width, 1) / 2;
  } else if (width * height > 9) {
    dissect(x, y, width, height / 2, order);
    dissect(x, y + height / 2 + 1, width, height - height / 2 - 1, order);
    y += std::exchange(height, 1) / 2;
  }
  for (int k = 0; k < width * height; ++k) order.push_back((y + k / width) * kSide + x + k % width);
}

}  // namespace

int main() {
  using ansatz::bench::report;
  cholmod_common common;
  cholmod_start(&common);
  common.supernodal = CHOLMOD_SUPERNODAL;
  common.nmethods = 1;
  common.method[0].ordering = CHOLMOD_GIVEN;
  std::vector<double> coefficient = ansatz::bench::rough_medium(kMediumCells);
  cholmod_sparse* matrix =
      cholmod_allocate_sparse(kUnknowns, kUnknowns, 5UL * kUnknowns, 1, 1, 1, CHOLMOD_REAL, &common);
  assemble(coefficient, *matrix);
  std::vector<int> order;
  dissect(0, 0, kSide, kSide, order);
  cholmod_factor* factor = cholmod_analyze_p(matrix, order.data(), nullptr, 0, &common);
  report("factor", [&] { cholmod_factorize(matrix, factor, &common); }, "CHOLMOD");

  std::array<cholmod_dense*, 3> work{};
  const auto solve = [&](cholmod_dense* loads) {
    cholmod_solve2(CHOLMOD_A, factor, loads, nullptr, work.data(), nullptr, &work[1], &work[2], &common);
  };
  // A few columns at a time: CHOLMOD strides through all of them for each supernode.
  constexpr int kColumns = 10;
  cholmod_dense* batch = cholmod_ones(kUnknowns, kColumns, CHOLMOD_REAL, &common);
  const auto solve_batch = [&] {
    for (int done = 0; done < ansatz::bench::kBatchOfSources; done += kColumns) solve(batch);
  };
  report("batch", solve_batch, "CHOLMOD");
  cholmod_dense* one = cholmod_ones(kUnknowns, 1, CHOLMOD_REAL, &common);
  report("one", [&] { solve(one); }, "CHOLMOD");
  report(
      "change",
      [&] {
        ansatz::bench::change_locally(coefficient);
        assemble(coefficient, *matrix);
        cholmod_factorize(matrix, factor, &common);
        solve(one);
      },
      "CHOLMOD");
  fmt::print(stderr, "the factor has {:.2e} entries\n", common.lnz);
  return common.status == CHOLMOD_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
