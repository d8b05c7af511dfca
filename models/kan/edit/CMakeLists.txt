ansatz_sources(ansatz_models GLUE
  attribution.cpp
  compile.cpp
  edge_fit.cpp
  edge_shape.cpp
  growth.cpp
  kan_formula.cpp
  plain_kan.cpp
  pruning.cpp
  samples.cpp
  snapping.cpp
  spline_edges.cpp
)
ansatz_sources(ansatz_models GLUE UNIT modules
  TORCH
  kan_edits.cpp
  plain_module.cpp
)
