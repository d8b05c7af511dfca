ansatz_sources(ansatz_models UNIT mlp
  axis_splines.cpp
  fused_spline.cpp
)
ansatz_sources(ansatz_models GLUE UNIT modules
  TORCH
  spline.cpp
  tensor_spline.cpp
)
