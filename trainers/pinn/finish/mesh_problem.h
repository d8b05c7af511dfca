// A problem as the spline solver sees it, whatever the mesh. Its unknowns are some functions, and then the free
// variables of the learned parameters.
#pragma once

#include <ansatz/trainers/pinn/mesh/samples.h>

#include <optional>

namespace ansatz::detail {

struct MeshTerm {
  enum class Role : std::uint8_t {
    kDomain,  ///< The equations or the energy.
    kCondition,
    kInterface,  ///< What holds on the walls between pieces.
    kHandover,   ///< Its rows are linear, and are to keep the values that they have at MeshProblem::carried.
    kData,
    kSmoothness,  ///< A high derivative of a function that data alone must fix.
    kFarField,    ///< That a function levels off at an infinite end. It decides only what nothing else does.
  };

  Role role;
  JetForm form;
  Box box;
  Columns data{};
  /// If it holds on walls.
  std::optional<Stretch> stretch{};
  /// Whether these data keep the ratios of their own weights.
  bool is_weighted = false;
};

PointSet points_of(const MeshTerm& term, Sites& sites);

struct MeshProblem {
  std::vector<Chart> charts;
  std::vector<Extent> extents;
  /// The highest derivative along each axis.
  std::vector<int> orders;
  MeshAxes first_mesh;
  /// For each axis, the ends at which a condition may force a layer.
  std::vector<std::array<bool, 2>> layer_ends;
  /// For each axis, the points of a dense look at the residual.
  std::vector<int> probe_points;
  /// The domain's comes first.
  std::vector<MeshTerm> terms;
  /// For each unknown, what gives its size: itself, with the network's output if it is a correction.
  JetForm levels;
  /// What the errors are measured of: the fields, and then the learned parameters. On an infinite domain those rows
  /// are zero outside the core, and the fields follow again, everywhere and without their growth.
  JetForm quantities;
  JetForm fields;
  std::vector<double> first_parameters;
  NonlocalNodes nodes;
  bool is_nonlocal = false;
  bool is_correction = false;

  /// Null if no wall cuts the box. `split` is as in Mesh.
  std::shared_ptr<const Partition> partition;
  std::vector<bool> split;
  /// In a window of time: the last window's state, continued into this one.
  std::optional<MeshFunctions> carried;
  /// The weight of smoothness beside that of the data.
  double smoothing = 0;

  [[nodiscard]] bool has(MeshTerm::Role role) const { return std::ranges::count(terms, role, &MeshTerm::role) > 0; }
  [[nodiscard]] bool has_energy() const { return terms[0].form.is_energy; }
  [[nodiscard]] bool has_data() const { return has(MeshTerm::Role::kData); }
  [[nodiscard]] bool is_linear() const;
  [[nodiscard]] std::shared_ptr<const Mesh> mesh_on(MeshAxes axes) const;
  /// Zero, with the first parameters, on the first mesh.
  [[nodiscard]] MeshFunctions start() const;

  /// Of the last mesh.
  mutable std::shared_ptr<const MeshCuts> cuts;
};

}  // namespace ansatz::detail
