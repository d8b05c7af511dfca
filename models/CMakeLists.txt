ansatz_library(models)
target_link_libraries(ansatz_models PUBLIC ansatz::core ansatz::cuda ansatz::torch PRIVATE ansatz_highway)
ansatz_sources(ansatz_models
  kan_options.cpp
  mlp/activation_kernels.cpp
  mlp/activation_programs.cpp
  mlp/dense_kernels.cpp
  mlp/fused_mlp.cpp
  mlp/initialization.cpp
  mlp/layout.cpp
  spline/pieces.cpp
  TORCH
  mlp.cpp
  mlp/tensor_mlp.cpp
)
