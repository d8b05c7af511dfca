ansatz_sources(ansatz_models
  TORCH
  cuda_op.cpp
  spline_op.cpp
  SEPARATE
  basis.cpp
  cpu_backward.cpp
  cpu_forward.cpp
  pieces.cpp
)
ansatz_sources(ansatz_models GLUE UNIT modules
  TORCH
  cuda_check.cpp
  plain_op.cpp
)
