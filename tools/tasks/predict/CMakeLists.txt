ansatz_sources(ansatz_tools GLUE UNIT training
  fit_predictor.cpp
  grid_predictor.cpp
  model.cpp
  operator_predictor.cpp
  pinn_predictor.cpp
  predictor.cpp
  vtk.cpp
)
