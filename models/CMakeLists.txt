ansatz_library(models)
target_link_libraries(ansatz_models PUBLIC ansatz::core ansatz::cuda ansatz::torch PRIVATE ansatz_highway)
ansatz_sources(ansatz_models
  kan/banded_least_squares.cpp
  kan/edge_kernels.cpp
  kan/fused_kan.cpp
  kan/fused_layer.cpp
  kan/fused_nodes.cpp
  kan/knots.cpp
  kan/layout.cpp
  kan/programs.cpp
  kan/refit.cpp
  kan/sample_summary.cpp
  kan_options.cpp
  mlp/activation_kernels.cpp
  mlp/activation_programs.cpp
  mlp/dense_kernels.cpp
  mlp/fused_mlp.cpp
  mlp/initialization.cpp
  mlp/layout.cpp
  spline/basis.cpp
  spline/cpu_backward.cpp
  spline/cpu_forward.cpp
  spline/initialization.cpp
  spline/pieces.cpp
  TORCH
  kan.cpp
  kan/conversion.cpp
  kan/tensor_kan.cpp
  kan_layer.cpp
  mlp.cpp
  mlp/tensor_mlp.cpp
  spline/cuda_check.cpp
  spline/cuda_op.cpp
  spline/spline_op.cpp
)
# TORCH_LIBRARY_IMPL expands to __COUNTER__, which Clang 22 reports as an extension.
set_source_files_properties(spline/spline_op.cpp PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:Clang>:-Wno-c2y-extensions>)
