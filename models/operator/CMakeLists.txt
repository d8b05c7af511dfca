ansatz_sources(ansatz_models
  gap.cpp
  layout.cpp
  TORCH
  continuation.cpp
  truncated_transform.cpp
)
