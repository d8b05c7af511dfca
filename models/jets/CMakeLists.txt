ansatz_sources(ansatz_models
  TORCH
  tensor_tape.cpp
)
