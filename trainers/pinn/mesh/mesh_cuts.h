// How a partition divides the cells of a mesh. It depends on the breaks alone, so meshes of all degrees share it.
#pragma once

#include <ansatz/data/geometry/cut_cell.h>
#include <ansatz/trainers/pinn/mesh/axis_mesh.h>
#include <ansatz/trainers/pinn/pose/chart.h>

namespace ansatz::detail {

class MeshCuts {
 public:
  MeshCuts(std::shared_ptr<const Partition> partition, std::vector<Chart> charts, MeshAxes axes);

  [[nodiscard]] const Partition& partition() const { return *partition_; }
  [[nodiscard]] bool serves(const MeshAxes& axes) const;

  struct Cell {
    /// Several if a chart is folded.
    std::vector<CutCell> parts;
    /// In increasing order.
    std::vector<int> pieces;
    bool is_whole = true;
  };

  [[nodiscard]] const Cell& cell(int index) const { return cells_[index]; }
  /// Only its part in a box, which may be a face.
  [[nodiscard]] Cell cell(int index, const Box& box) const;

 private:
  std::shared_ptr<const Partition> partition_;
  std::vector<Chart> charts_;
  MeshAxes axes_;
  std::vector<Cell> cells_;
};

}  // namespace ansatz::detail
