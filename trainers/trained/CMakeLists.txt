ansatz_sources(ansatz_trainers GLUE UNIT operator
  TORCH
  function_scaling.cpp
  table_scaling.cpp
  trained_module.cpp
)
