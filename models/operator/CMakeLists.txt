ansatz_sources(ansatz_models
  gap.cpp
  layout.cpp
  operator_options.cpp
)
ansatz_sources(ansatz_models GLUE UNIT modules
  TORCH
  continuation.cpp
  fno.cpp
  kano.cpp
  truncated_transform.cpp
)
