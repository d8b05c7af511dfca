// A problem as the spline solver sees it, whatever the mesh. Its unknowns are the functions of SplineFields, and then
// the free variables of the learned parameters.
#pragma once

#include <ansatz/trainers/pinn/finish/spline_fields.h>
#include <ansatz/trainers/pinn/mesh/samples.h>

#include <span>

namespace ansatz::detail {

struct MeshTerm {
  enum class Role : std::uint8_t {
    kDomain,  ///< The equations or the energy.
    kCondition,
    kData,
    kFarField,  ///< That a function levels off at an infinite end. It decides only what nothing else does.
  };

  Role role;
  JetForm form;
  Box box;
  Columns data{};
};

struct MeshProblem {
  std::vector<Chart> charts;
  std::vector<Extent> extents;
  /// The highest derivative along each axis.
  std::vector<int> orders;
  MeshAxes first_mesh;
  /// For each axis, the ends at which a condition may force a layer.
  std::vector<std::array<bool, 2>> layer_ends;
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

  [[nodiscard]] bool has_energy() const { return terms[0].form.is_energy; }
  [[nodiscard]] bool has_data() const { return std::ranges::count(terms, MeshTerm::Role::kData, &MeshTerm::role) > 0; }
  [[nodiscard]] std::shared_ptr<const Mesh> mesh_on(MeshAxes axes) const;
  /// Zero, with the first parameters, on the first mesh.
  [[nodiscard]] MeshFunctions start() const;
};

// Each takes the point of the experiment's model, and must not outlive the model.

/// The experiment's own problem, for splines in the place of its networks or, as a correction, beside them.
MeshProblem problem_of(const SplineFields& fields, std::span<const double> x, bool is_correction);

/// For the splines to match the networks.
MeshProblem fit_to_networks(const SplineFields& fields, std::span<const double> x);

/// For the fields to match those of the experiment's `start`.
MeshProblem fit_to_earlier_run(const SplineFields& fields, std::span<const double> x);

}  // namespace ansatz::detail
