ansatz_sources(ansatz_models GLUE UNIT modules
  description.cpp
  TORCH
  parts.cpp
  stored_module.cpp
)
