// An ansatz with its networks, and the file that holds one.
//
// Format "ansatz.pinn", version 1: the metadata "ansatz" is Ansatz::description(); the tensors are
// "networks.NAME.TENSOR" for each parameter and buffer, and "free.NAME" for each learned parameter's free variable.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/trainers/pinn/ansatz.h>
#include <ansatz/trainers/pinn/program.h>

#include <filesystem>
#include <memory>
#include <span>
#include <vector>

namespace ansatz::detail {

inline constexpr const char* kModelFile = "model.safetensors";

using Networks = std::vector<std::shared_ptr<Network>>;

/// The networks give structure and buffers. The values of all that is learned are passed in, as the flat vector x.
class PinnModel {
 public:
  explicit PinnModel(std::shared_ptr<Ansatz> ansatz);

  [[nodiscard]] Ansatz& ansatz() const { return *ansatz_; }
  [[nodiscard]] const Networks& networks() const { return networks_; }
  [[nodiscard]] std::vector<double> initial_point() const;

  /// Runs on the fused back end. `columns` are the coordinates, then the program's other columns.
  [[nodiscard]] Columns evaluate(const Program& program, std::span<const double> x, const Columns& columns) const;

  void save(const std::filesystem::path& file, std::span<const double> x) const;

 private:
  std::shared_ptr<Ansatz> ansatz_;
  Networks networks_;
};

struct SavedPinn {
  std::unique_ptr<PinnModel> model;
  std::vector<double> x;
};

SavedPinn load_pinn(const std::filesystem::path& file);

}  // namespace ansatz::detail
