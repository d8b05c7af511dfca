ansatz_sources(ansatz_trainers GLUE UNIT training
  faults.cpp
  line_integrals.cpp
  portable.cpp
  program.cpp
  solution.cpp
)
ansatz_sources(ansatz_trainers UNIT optim
  TORCH
  block_normal.cpp
  fused_evaluator.cpp
  model.cpp
  nonlocal_evaluator.cpp
  objective.cpp
  tensor_evaluator.cpp
)
