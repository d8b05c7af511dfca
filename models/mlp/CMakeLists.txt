ansatz_sources(ansatz_models
  activation_programs.cpp
  fused_mlp.cpp
  initialization.cpp
  layout.cpp
  SEPARATE
  activation_kernels.cpp
  dense_kernels.cpp
)
ansatz_sources(ansatz_models GLUE UNIT modules
  TORCH
  mlp.cpp
  tensor_mlp.cpp
)
