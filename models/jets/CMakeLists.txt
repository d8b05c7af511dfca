ansatz_sources(ansatz_models GLUE UNIT modules
  TORCH
  tensor_tape.cpp
)
