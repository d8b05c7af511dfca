ansatz_sources(ansatz_trainers UNIT splines
  axis_map.cpp
  cell_basis.cpp
  jet_form.cpp
  mesh.cpp
  mesh_cuts.cpp
  remesh.cpp
  samples.cpp
  sites.cpp
  sum_factorization.cpp
)
