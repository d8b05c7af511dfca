#include <ansatz/trainers/optim/gram.h>

#include <ATen/ATen.h>

#include <algorithm>

namespace ansatz::detail {

// LibTorch has no symmetric rank-k update, so the triangle is covered by strips of general products.
void add_gram(const at::Tensor& transposed, const at::Tensor& residuals, const at::Tensor& normal) {
  const std::int64_t n = transposed.size(0);
  // Narrow strips make slow products, and wide ones compute much of the lower triangle too. All are whole vectors.
  constexpr std::int64_t kStripUnit = 48;
  const std::int64_t strip = kStripUnit * std::clamp<std::int64_t>(n / 4 / kStripUnit, 2, 5);
  for (std::int64_t begin = 0; begin < n; begin += strip) {
    const std::int64_t end = std::min(begin + strip, n);
    normal.slice(0, 0, end)
        .slice(1, begin, end)
        .addmm_(transposed.slice(0, 0, end), transposed.slice(0, begin, end).t());
  }
  normal.select(1, n).addmv_(transposed, residuals);
}

}  // namespace ansatz::detail
