#pragma once

#include <cstddef>

namespace ansatz::detail {

/// c += factor a b. The rows of b and c are contiguous; a may have any steps.
struct Product {
  std::ptrdiff_t rows;
  std::ptrdiff_t columns;
  std::ptrdiff_t depth;
  double factor;
  const double* a;
  std::ptrdiff_t a_row_step;
  std::ptrdiff_t a_column_step;
  const double* b;
  std::ptrdiff_t b_step;
  double* c;
  std::ptrdiff_t c_step;
};

void accumulate(const Product& product);

}  // namespace ansatz::detail
