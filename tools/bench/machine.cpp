// The two limits that the other benchmarks are measured against.
#include <ansatz/core/threads.h>
#include <ansatz/tools/bench/bench.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

namespace ansatz::bench {

void machine() {
  constexpr std::int64_t kSide = 2000;
  const at::Tensor factor = at::rand({kSide, kSide}, at::kDouble);
  at::Tensor product = at::empty_like(factor);
  const double gemm = report("gemm", [&] { at::mm_out(product, factor, factor); });
  fmt::print(stderr, "gemm: {:.1f} GFLOP/s in float64 on {} threads\n", 2e-9 * kSide * kSide * kSide / gemm,
             detail::thread_count());

  const at::Tensor memory = at::ones({50'000'000}, at::kDouble);
  const double rewrite = report("rewrite", [&] { memory.neg_(); });
  fmt::print(stderr, "rewrite: {:.1f} GB/s read and written back in place\n",
             1e-9 * static_cast<double>(memory.nbytes()) / rewrite);
}

}  // namespace ansatz::bench
