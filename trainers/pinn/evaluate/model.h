// An ansatz with its networks, and the file that holds one.
//
// Format "ansatz.pinn", version 1: the metadata "ansatz" is Ansatz::description(); the tensors are
// "networks.NAME.TENSOR" for each parameter and buffer, and "free.NAME" for each learned parameter's free variable.
// In version 2, a KAN may have removed and symbolic edges. In version 3, a network may be a spline, a field
// may be complex, and the domain may be a region.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/data/arrays/tensor_file.h>
#include <ansatz/models/kan/edit/plain_kan.h>
#include <ansatz/trainers/pinn/evaluate/program.h>
#include <ansatz/trainers/pinn/pose/ansatz.h>

#include <filesystem>
#include <memory>
#include <span>
#include <vector>

namespace at {
class Tensor;
}  // namespace at

namespace ansatz::detail {

class LiveNetwork;

using Networks = std::vector<std::shared_ptr<Network>>;

/// The networks give structure and buffers. The values of all that is learned are passed in, as the flat vector x.
class PinnModel {
 public:
  explicit PinnModel(std::shared_ptr<Ansatz> ansatz);

  [[nodiscard]] Ansatz& ansatz() const { return *ansatz_; }
  [[nodiscard]] Networks networks() const;
  /// Where training starts, or where the last change of structure left it.
  [[nodiscard]] std::vector<double> point() const;
  void move_to(std::span<const double> x);

  /// Moves each KAN's knots to its samples, given as columns. An untrained one starts again; others keep their
  /// function.
  void regrid(std::span<const double> x, const std::vector<Columns>& samples, const RegridOptions& options,
              bool untrained);

  /// Nothing unless it is a KAN.
  [[nodiscard]] std::optional<PlainKan> plain_kan(std::size_t network, std::span<const double> x) const;
  /// Moves to x, and puts a KAN of any shape in the place of a network.
  void replace(std::span<const double> x, std::size_t network, const PlainKan& kan);

  /// The tensors of the model file, and the structure of each KAN.
  [[nodiscard]] std::map<std::string, at::Tensor> snapshot(std::span<const double> x) const;
  void adopt(const std::map<std::string, at::Tensor>& tensors);

  /// Runs on the fused back end. `columns` are the coordinates, then the program's other columns.
  [[nodiscard]] Columns evaluate(const Program& program, std::span<const double> x, const Columns& columns) const;

  [[nodiscard]] TensorFile store(std::span<const double> x) const;

 private:
  std::shared_ptr<Ansatz> ansatz_;
  std::vector<std::shared_ptr<LiveNetwork>> networks_;
  std::vector<double> free_;
};

struct SavedPinn {
  std::unique_ptr<PinnModel> model;
  std::vector<double> x;
};

/// Throws InputError.
SavedPinn restore_pinn(const TensorFile& file);

}  // namespace ansatz::detail
