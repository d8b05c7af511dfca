#include <ansatz/trainers/pinn/mesh/mesh_cuts.h>

#include <ansatz/core/threads.h>

#include <set>

namespace ansatz::detail {

MeshCuts::MeshCuts(std::shared_ptr<const Partition> partition, std::vector<Chart> charts, MeshAxes axes)
    : partition_(std::move(partition)), charts_(std::move(charts)), axes_(std::move(axes)) {
  std::size_t count = 1;
  for (const AxisMesh& axis : axes_) count *= axis.cells();
  cells_.resize(count);
  parallel_each(std::ssize(cells_), [&](std::int64_t k) { cells_[k] = cell(static_cast<int>(k), partition_->box()); });
}

bool MeshCuts::serves(const MeshAxes& axes) const {
  return std::ranges::equal(axes, axes_, {}, &AxisMesh::breaks, &AxisMesh::breaks);
}

MeshCuts::Cell MeshCuts::cell(int index, const Box& box) const {
  std::vector<Box> boxes{box};
  for (std::size_t a = 0; a < box.size(); index /= axes_[a++].cells()) {
    const int own = index % axes_[a].cells();
    const std::vector<Chart::Span> spans =
        box[a].is_point() ? std::vector{Chart::Span{box[a].evenly(0), box[a].evenly(0)}}
                          : charts_[a].preimages({axes_[a].breaks[own], axes_[a].breaks[own + 1]}, box[a]);
    for (Box part : std::exchange(boxes, {})) {
      for (const auto& [from, to] : spans) {
        part[a] = box[a].part(from, to);
        boxes.push_back(part);
      }
    }
  }
  Cell found;
  std::set<int> pieces;
  for (Box& part : boxes) {
    const CutCell& cut = found.parts.emplace_back(*partition_, std::move(part));
    pieces.insert(cut.pieces().begin(), cut.pieces().end());
    found.is_whole = found.is_whole && cut.is_whole();
  }
  found.pieces.assign(pieces.begin(), pieces.end());
  found.is_whole = found.is_whole && pieces.size() == 1;
  return found;
}

}  // namespace ansatz::detail
