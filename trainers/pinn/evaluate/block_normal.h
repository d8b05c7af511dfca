// The normal equations of several networks. An equation that involves k of m networks fills only k^2 of the m^2 blocks
// of J'J, so its rows are gathered without their zeros and multiplied in a smaller matrix.
#pragma once

#include <ansatz/trainers/pinn/evaluate/program.h>

#include <ATen/core/Tensor.h>

#include <vector>

namespace ansatz::detail {

class BlockNormal {
 public:
  /// The columns of held networks are left out.
  BlockNormal(const Program& program, const std::vector<bool>& held);

  [[nodiscard]] bool is_dense() const;

  /// Takes whole blocks of the program's rows.
  void add_rows(const at::Tensor& transposed, const at::Tensor& residuals);
  /// Adds all rows since the last call, as LeastSquares::add_normal_equations does.
  void flush(const at::Tensor& normal);

 private:
  struct Run {
    std::int64_t first;
    std::int64_t size;
    bool operator==(const Run&) const = default;
  };
  /// The outputs that involve the same runs of parameters.
  struct Group {
    std::vector<Run> runs;
    std::int64_t size = 0;
    std::vector<int> outputs;
    at::Tensor normal;
  };

  int outputs_;
  std::int64_t parameters_;
  std::vector<Group> groups_;
  at::Tensor gathered_;
};

}  // namespace ansatz::detail
